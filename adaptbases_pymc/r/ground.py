"""Rasters, shapes and cells as they cross between R and Python."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from ..api import Fit, posterior_of
from ..errors import InputError, doubt
from ..inputs.data.columns import is_text
from ..inputs.data.coordinates import is_undefined
from ..inputs.data.no_data import HUGE
from ..inputs.files.netcdf import netcdf_bytes
from ..inputs.gis import stored
from ..inputs.gis.layers import Layer
from ..inputs.gis.rasters import layers_of_file
from ..inputs.gis.surroundings import Surroundings
from ..workflow.predict.grid import GAPS
from ..workflow.predict.held import mark_unchosen
from .packing import unpack

# What R's `pack_source` makes, or a path, or a table.
Source: TypeAlias = Mapping[str, Any] | str | pd.DataFrame


def from_r(source: Source | None) -> Any:
    """Polygons, rasters or None."""
    if not isinstance(source, Mapping):
        return source
    if "wkb" in source:
        import geopandas

        shapes = geopandas.GeoSeries.from_wkb(list(source["wkb"]), crs=source.get("crs"))
        table = source.get("table")
        return geopandas.GeoDataFrame(
            None if table is None else table.reset_index(drop=True), geometry=shapes
        ).set_axis(range(1, len(shapes) + 1))
    return [_raster(unpack(each)) for each in source["rasters"]]


def _raster(item: Mapping[str, Any]) -> Any:
    if "path" in item:
        return {item["name"]: item["path"]} if item["name"] else item["path"]
    rows, columns = map(int, item["shape"])
    categories = {int(code): label for code, label in zip(item["codes"], item["labels"], strict=True)}
    values = np.where(np.abs(item["values"]) < HUGE, item["values"], np.nan).reshape(rows, columns)
    across, _, west, _, down, north = item["transform"]
    if down > 0:  # as stars may have it. A point on an edge goes south, as in a file.
        values, north, down = values[::-1], north + rows * down, -down
    crs = None if (crs := item.get("crs")) is None or is_undefined(CRS(crs)) else crs
    layer = Layer(Affine(across, 0, west, 0, down, north), (rows, columns), crs, categories, values)
    if opened := item.get("netcdf"):
        layer = _read_again(layer, item["file"], opened)
    return {item["name"]: replace(layer, path=item.get("file") or "", stack=item["stack"])}


def cells_from_r(fit: Fit, cells: pd.DataFrame, gaps: list[float] | None) -> pd.DataFrame:
    """Cells to add up, with what their grid remembers. R warns of held values itself, in its own terms."""
    mark_unchosen(posterior_of(fit), cells, cells.columns)
    cells.attrs |= {GAPS: gaps} if gaps else {}
    return cells


def _read_again(layer: Layer, path: str, opened: Mapping[str, Any]) -> Layer:
    """The cells of the netCDF file that terra read as `layer`. See R's `as_opened`."""
    try:
        found = [each for _, each in layers_of_file(Path(path)) if each.band == opened["band"]]
    except InputError as error:
        doubt(f"terra may have misread {path}. " + str(error))
        return layer
    found = [each for each in found if opened.get("variable") in (None, each.variable)]
    if len(found) != 1 or found[0].size != layer.size:
        if found and opened.get("variable"):
            doubt(
                f"terra has read the dimensions of {path} in another order than they are stored. Give the file's path."
            )
        return layer
    (again,) = found
    # A system that was set by hand goes with terra's coordinates, and ours may have gone from km to metres.
    if opened["own_system"] and not 0.1 < abs(again.transform.determinant / layer.transform.determinant) < 10:
        return layer
    crs = layer.crs if opened["own_system"] or again.crs is None else again.crs
    return replace(again.loaded(), crs=crs, categories=layer.categories)


def table_for_r(table: pd.DataFrame) -> dict[str, object]:
    """Labels go as codes from 1, so that their order and their gaps arrive."""
    labelled = {name: pd.Categorical(table[name]) for name in table if is_text(table[name])}
    codes = {name: np.where(each.codes < 0, np.nan, each.codes + 1) for name, each in labelled.items()}
    levels = {name: np.array(each.categories, str) for name, each in labelled.items()}
    return {"table": table.assign(**codes), "levels": levels, "index": table.index}


def to_bytes(around: Surroundings) -> bytearray:
    return bytearray(netcdf_bytes(stored.to_datasets(around)))


def from_bytes(saved: bytearray) -> Surroundings:
    with xr.open_datatree(io.BytesIO(saved), engine="h5netcdf") as tree:
        around = stored.from_datasets({name: node.to_dataset().load() for name, node in tree.children.items()})
    assert around is not None
    return around
