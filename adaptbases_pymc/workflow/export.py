"""A predicted grid as a netCDF or GeoTIFF file that carries its reference system."""

import os

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from ..data.projection import read_crs
from ..errors import InputError
from ..files import as_frame, atomic_path
from ..files.netcdf import netcdf_bytes
from ..files.writing import check_writable, expanded
from ..hints import Client, FilePath, ReferenceSystem, Table
from ..memory import check_memory
from ..posterior import Posterior
from ..storage import holds_a_fit
from .exceedance import exceedance
from .geotiff import write_geotiff
from .grid import grid
from .held import held_note
from .lattice import Lattice, map_coordinates
from .prediction import predict

ENDINGS = (".nc", ".tif", ".tiff")
_LEAST_FILLED = 0.001


def export(
    posterior: Posterior,
    path: FilePath,
    new: Table | None = None,
    *,
    threshold: float | None = None,
    scale: str = "mean",
    level: float = 0.95,
    crs: ReferenceSystem = None,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
    held: str | None = None,
) -> None:
    """`held` replaces the note of held values, for a caller such as R whose columns reach us encoded."""
    ending = expanded(path).suffix.lower()
    if ending not in ENDINGS:
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(ENDINGS)}.")
    if holds_a_fit(expanded(path)):
        raise InputError(
            f"{path} is a saved fit, which the map would destroy. Choose another name, or delete it first."
        )
    system = _reference_system(posterior, crs)
    cells = grid(posterior) if new is None else as_frame(new)
    xy = map_coordinates(posterior, posterior.rows(cells, groups).xy)
    lattice = Lattice.find(xy, _LEAST_FILLED) if len(xy) else None
    if lattice is None:
        raise InputError(
            f"The rows do not form a regular grid in {posterior.design.coords!r}, so they make no raster. "
            "Use the fit's grid(), or write the predictions as a table."
        )
    # Eight layers or more, over the whole rectangle, and then their encoded copy.
    size = int((lattice.place.max(axis=0) + 1).prod())
    check_memory(100 * size, f"A raster of {size:,} cells", "Use larger cells, or export a part at a time.")
    check_writable(path)
    layers = predict(posterior, cells, level=level, groups=groups, cores=cores, client=client)
    notes: dict[str, object] = {"formula": posterior.design.formula, "family": posterior.design.family, "level": level}
    if held := held_note(posterior.design, cells, groups) if held is None else held:
        notes["held"] = held
    if threshold is not None:
        chance = exceedance(posterior, cells, threshold, scale=scale, groups=groups, cores=cores, client=client)
        layers["exceedance"] = chance.to_numpy()
        notes |= {"threshold": threshold, "threshold_scale": scale}
    (_write_netcdf if ending == ".nc" else write_geotiff)(path, lattice, layers, system, notes)


def _reference_system(posterior: Posterior, crs: ReferenceSystem) -> CRS | None:
    fitted = posterior.design.crs
    if crs is None:
        return None if fitted is None else CRS(fitted)
    given = CRS(read_crs(crs))
    if fitted is not None and not given.equals(fitted, ignore_axis_order=True):
        raise InputError(
            f"The fit is in {CRS(fitted).name!r}, and export does not reproject. Leave crs= out: it only "
            "labels the coordinates of a fit that has none."
        )
    return given


def _write_netcdf(
    path: str | os.PathLike[str], lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: dict
) -> None:
    described = {axis.get("axis"): axis for axis in crs.cs_to_cf()} if crs else {}
    coords = {
        name: (name, lattice.middles(axis), described.get(name.upper(), {"axis": name.upper()}))
        for axis, name in enumerate("xy")
    }
    link = {"grid_mapping": "crs"} if crs else {}
    images = {name: (("y", "x"), lattice.image(layers[name].to_numpy()), link) for name in layers}
    dataset = xr.Dataset(images, coords, {"Conventions": "CF-1.8", **notes})
    if crs:
        dataset["crs"] = (), np.int32(0), crs.to_cf()
    for name in layers:
        dataset[name].encoding["zlib"] = True
    for name in "xy":
        dataset[name].encoding["_FillValue"] = None
    with atomic_path(path) as temporary:
        temporary.write_bytes(netcdf_bytes({"/": dataset}))
