"""A predicted grid as a raster or a layer of points that carries its reference system."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from ..._util.hints import Client, FilePath, Polygons, Rasters, ReferenceSystem, Table
from ..._util.memory import check_memory
from ...errors import InputError, Message
from ...inputs.data.area_of_use import warn_if_misplaced
from ...inputs.data.columns import Level
from ...inputs.data.coordinates import has_geometry
from ...inputs.data.projection import read_crs
from ...inputs.files import as_frame, atomic_path, write_table
from ...inputs.files.netcdf import netcdf_bytes
from ...inputs.files.occupants import check_replaceable, remove_side_files
from ...inputs.files.vector import split_layer
from ...inputs.files.writing import VECTOR_ENDINGS, beside, check_writable, expanded
from ...inputs.gis.surroundings import Surroundings
from ...model.posterior import Posterior
from ...model.storage import holds_a_fit
from ..plots.cartography import site_coordinates
from ..predict.grid import grid_over, with_held
from ..predict.held import held_note
from ..predict.landscape import as_points, clipped_cells, placed, surroundings_of
from ..predict.prediction import LARGEST_IN_RASTERS, Wanted, refuse_overflow
from ..predict.user_points import Lattice, map_coordinates
from ..predict.windows import predicted_tiles
from .geotiff import write_geotiff, write_tiles

RASTER_ENDINGS = (".nc", ".tif", ".tiff")
ENDINGS = (*RASTER_ENDINGS, *VECTOR_ENDINGS, ".parquet")
_LEAST_FILLED = 0.001


class Encoded(NamedTuple):
    """For a caller such as R, whose columns reach the model encoded.

    `held` states the held values, and `shown` has the columns to write beside the predictions. With `around`,
    `complete` encodes each tile of its cells. `fitted` has the rasters that the fit was given.
    """

    held: str
    shown: pd.DataFrame | None = None
    around: Surroundings | None = None
    complete: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    fitted: Surroundings | None = None


def export(
    posterior: Posterior,
    path: FilePath,
    new: "Table | Rasters | None" = None,
    *,
    boundary: "Polygons | None" = None,
    threshold: float | None = None,
    scale: str = "mean",
    level: float = 0.95,
    crs: ReferenceSystem = None,
    extrapolation: bool = False,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
    progressbar: bool = True,
    values: Mapping[str, Level] | None = None,
    encoded: Encoded | None = None,
) -> None:
    """Write predictions at `new`, or `grid(None)`, as a raster (.tif, .nc) or points (.gpkg, .geojson, .parquet).

    `new` is a table or rasters, and is clipped to `boundary`. Rasters of any size go to a GeoTIFF in tiles.
    There is a layer for each column of `predict`, and with `threshold` one of `exceedance`. `crs` labels
    the coordinates of a fit that has no reference system.
    """
    # `values` are held in the default grid.
    ending = expanded(path).suffix.lower()
    if ending not in ENDINGS:
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(ENDINGS)}.")
    if holds_a_fit(expanded(path)):
        raise InputError(
            f"{path} is a saved fit, which the map would destroy. Choose another name, or delete it first."
        )
    if (system := _reference_system(posterior, crs)) is not None:
        warn_if_misplaced(site_coordinates(posterior), posterior.design.coords, posterior.design.crs or read_crs(crs))
    design, wanted = posterior.design, Wanted(level, threshold, scale, groups, extrapolation)
    wanted.check(posterior.family)
    check_writable(path)
    notes: dict[str, object] = {"formula": design.formula, "family": design.family, "level": level}
    if threshold is not None:
        notes |= {"threshold": threshold, "threshold_scale": scale}
    around = encoded.around if encoded and encoded.around else surroundings_of(posterior, new, boundary)
    _refuse_overwriting(path, boundary, around, design.surroundings, encoded and encoded.fitted)
    check_replaceable(expanded(path), is_map=True)
    if around is not None and around.is_raster and ending in (".tif", ".tiff"):
        complete = (
            encoded.complete if encoded and encoded.complete else partial(with_held, posterior, values=values or {})
        )
        if held := encoded.held if encoded else _held_beside(posterior, around, values or {}, groups):
            notes["held"] = held
        mesh = around.mesh()
        with closing(predicted_tiles(posterior, around, mesh, complete, wanted, cores, client, progressbar)) as tiles:
            write_tiles(path, mesh, wanted.names, tiles, system, notes)
        return
    if around is None:
        given = clipped_cells(posterior, as_frame(new), boundary)
    else:
        given = grid_over(posterior, around, None, values or {})
    cells = as_points(given)
    lattice = _lattice(posterior, cells, groups) if ending in RASTER_ENDINGS else None
    layers = wanted.table(posterior, cells, cores, client)
    if held := encoded.held if encoded else held_note(design, cells, groups):
        notes["held"] = held
    if ending in (".tif", ".tiff"):
        refuse_overflow(layers.to_numpy(), layers.index, LARGEST_IN_RASTERS)
    if lattice is not None:
        (_write_netcdf if ending == ".nc" else write_geotiff)(path, lattice, layers, system, notes)
        return
    if encoded and encoded.shown is not None:
        given = encoded.shown.loc[given.index]
    table = beside(with_shapes(posterior, given, system), layers)
    table.attrs = notes
    write_table(table, path)


def with_shapes(posterior: Posterior, cells: pd.DataFrame, crs: ReferenceSystem) -> pd.DataFrame:
    """The cells with their own geometry, or else as points."""
    import geopandas

    if has_geometry(cells):
        return cells if cells.crs or crs is None else cells.set_crs(crs)
    points = geopandas.points_from_xy(*placed(posterior, cells).T, crs=crs)
    return geopandas.GeoDataFrame(cells.rename(columns={"geometry": "geometry_input"}), geometry=points)


def _lattice(posterior: Posterior, cells: pd.DataFrame, groups: bool) -> Lattice:
    xy = map_coordinates(posterior, posterior.rows(cells, groups).xy)
    lattice = Lattice.find(xy, _LEAST_FILLED) if len(xy) else None
    if lattice is None:
        raise InputError(
            f"The rows do not form a regular grid in {posterior.design.coords!r}, so they make no raster. "
            + Message("Use a {grid()}, or write the predictions as a table or as points (.gpkg).")
        )
    # Eight layers or more, over the whole rectangle, and then their encoded copy.
    size = int((lattice.place.max(axis=0) + 1).prod())
    check_memory(100 * size, f"A raster of {size:,} cells", "Use larger cells, or export a part at a time.")
    return lattice


def _held_beside(posterior: Posterior, around: Surroundings, values: Mapping[str, Level], groups: bool) -> str:
    """The note of what is held, which is all that no raster gives."""
    covariates = [name for name in around.layers if name in posterior.data]  # another may only mark a window
    sample = with_held(posterior, posterior.data[[*around.coords, *covariates]].head(1), values)
    return held_note(posterior.design, sample.drop(columns=set(covariates) - values.keys()), groups)


def _refuse_overwriting(path: FilePath, boundary: "Polygons | None", *grounds: Surroundings | None) -> None:
    layers = [each for around in grounds if around for each in around.layers.items()]
    inputs = {layer.path: f"the raster for {name!r}" for name, layer in layers if layer.path}
    if isinstance(boundary, str | os.PathLike):
        inputs[split_layer(os.fspath(boundary))[0]] = "the boundary"
    for source, role in inputs.items():
        if expanded(source).resolve() == expanded(path).resolve():
            raise InputError(f"{path} is {role}, which the map would destroy. Choose another name.")


def _reference_system(posterior: Posterior, crs: ReferenceSystem) -> CRS | None:
    fitted = posterior.design.crs
    if crs is None:
        return None if fitted is None else CRS(fitted)
    given = CRS(read_crs(crs))
    if fitted is not None and not given.equals(fitted, ignore_axis_order=True):
        raise InputError(
            f"The fit is in {CRS(fitted).name!r}, and export does not reproject. "
            + Message("Leave {crs=} out: it only labels the coordinates of a fit that has none.")
        )
    return given


def _write_netcdf(path: FilePath, lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: dict) -> None:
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
    remove_side_files(expanded(path))
