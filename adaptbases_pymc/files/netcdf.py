"""netCDF files, built in memory: HDF5 kills the process when a write to disk fails."""

import io
from collections.abc import Mapping

import h5netcdf
import xarray as xr
from xarray.backends import H5NetCDFStore


def netcdf_bytes(groups: Mapping[str, xr.Dataset]) -> bytes:
    """The file that holds each dataset under its name. "/" is the root."""
    buffer = io.BytesIO()
    # Not `to_netcdf`, which in older releases of xarray writes only netCDF-3 to a buffer.
    with h5netcdf.File(buffer, "w") as file:
        for name, dataset in groups.items():
            dataset.dump_to_store(H5NetCDFStore(file if name == "/" else file.create_group(name), mode="w"))
    return buffer.getvalue()
