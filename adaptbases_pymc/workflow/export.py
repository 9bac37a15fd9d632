"""A predicted grid as a netCDF or GeoTIFF file that carries its reference system."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from ..data import as_frame, atomic_path
from ..data.projection import read_crs
from ..errors import InputError
from ..fitting import Result
from .exceedance import exceedance
from .grid import grid
from .held import held_note
from .lattice import Lattice, map_coordinates

ENDINGS = (".nc", ".tif", ".tiff")
_LEAST_FILLED = 0.001


def export(
    result: Result,
    path: Any,
    new: Any = None,
    *,
    threshold: float | None = None,
    scale: str = "mean",
    level: float = 0.95,
    crs: Any = None,
    cores: int | None = None,
    client: Any = None,
    held: str | None = None,
) -> None:
    """`held` replaces the note of held values, for a caller such as R whose columns reach us encoded."""
    ending = Path(path).suffix.lower()
    if ending not in ENDINGS:
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(ENDINGS)}.")
    system = _reference_system(result, crs)
    cells = grid(result) if new is None else as_frame(new)
    xy = map_coordinates(result, result.design.rows(cells).xy)
    lattice = Lattice.find(xy, _LEAST_FILLED) if len(xy) else None
    if lattice is None:
        raise InputError(
            f"The rows do not form a regular grid in {result.design.coords!r}, so they make no raster. "
            "Use the fit's grid(), or write the predictions as a table."
        )
    with atomic_path(path) as temporary:
        layers = result.predict(cells, level=level, cores=cores, client=client)
        notes: dict[str, Any] = {"formula": result.design.formula, "family": result.design.family}
        notes["level"] = level
        if held := held_note(result.design, cells) if held is None else held:
            notes["held"] = held
        if threshold is not None:
            chance = exceedance(result, cells, threshold, scale=scale, cores=cores, client=client)
            layers["exceedance"] = chance.to_numpy()
            notes |= {"threshold": threshold, "threshold_scale": scale}
        (_write_netcdf if ending == ".nc" else _write_geotiff)(temporary, lattice, layers, system, notes)


def _reference_system(result: Result, crs: Any) -> CRS | None:
    fitted = result.design.crs
    if crs is None:
        return None if fitted is None else CRS(fitted)
    given = CRS(read_crs(crs))
    if fitted is not None and not given.equals(fitted, ignore_axis_order=True):
        raise InputError(
            f"The fit is in {CRS(fitted).name!r}, and export does not reproject. Leave crs= out: it only "
            "labels the coordinates of a fit that has none."
        )
    return given


def _write_netcdf(path: Path, lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: dict) -> None:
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
    encoding: dict[str, dict] = {name: {"zlib": True} for name in layers}
    dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding | {name: {"_FillValue": None} for name in "xy"})


def _write_geotiff(path: Path, lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: dict) -> None:
    import rasterio

    x, y = lattice.edges(0), lattice.edges(1)
    profile = {
        "width": len(x) - 1,
        "height": len(y) - 1,
        "count": layers.shape[1],
        "crs": crs.to_wkt() if crs else None,
        "transform": rasterio.Affine(lattice.step[0], 0, x[0], 0, -lattice.step[1], y[-1]),
    }
    storage = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "interleave": "band"}
    # A side file would keep the temporary name.
    with (
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, "w", "GTiff", **profile, **storage) as raster,
    ):
        for band, name in enumerate(layers, 1):
            raster.write(lattice.image(layers[name].to_numpy())[::-1].astype(np.float32), band)
            raster.set_band_description(band, name)
        raster.update_tags(**notes)
