"""netCDF files. They are built in memory, since HDF5 kills the process when a write to disk fails."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import h5netcdf
import xarray as xr
from xarray.backends import H5NetCDFStore

from ...errors import InputError

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}


def engine_for(path: str | Path) -> str | None:
    """xarray's reader for the file, if it is netCDF of a kind that one can read."""
    try:
        with open(path, "rb") as file:
            return _ENGINES.get(file.read(4))
    except OSError:
        return None


@contextmanager
def open_netcdf(path: str | Path, group: str | None = None) -> Iterator[xr.Dataset]:
    """Values as they are stored, and read only when they are asked for."""
    engine = engine_for(path)
    options = {"phony_dims": "sort", "group": group} if engine == "h5netcdf" else {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Duplicate dimension names")
            dataset = xr.open_dataset(path, engine=engine, decode_cf=False, cache=False, **options)  # type: ignore[arg-type]
    except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is a damaged or truncated netCDF file ({error}). Copy or save it again.") from None
    with dataset:
        yield dataset


def netcdf_bytes(groups: Mapping[str, xr.Dataset]) -> bytes:
    """The file that holds each dataset under its name. "/" is the root."""
    buffer = io.BytesIO()
    # Not `to_netcdf`, which in older releases of xarray writes only netCDF-3 to a buffer.
    with h5netcdf.File(buffer, "w") as file:
        for name, dataset in groups.items():
            dataset.dump_to_store(H5NetCDFStore(file if name == "/" else file.create_group(name), mode="w"))
    return buffer.getvalue()
