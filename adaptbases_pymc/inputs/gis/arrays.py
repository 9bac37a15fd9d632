"""Layers from xarray objects and netCDF files. One reading serves both, so that they give the same cells."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from ...errors import InputError
from ..data.coordinates import is_undefined
from ..files.netcdf import open_netcdf
from .cf_axes import map_dimensions, read_axis, read_system, system_of_axes
from .cf_values import array_values
from .class_tables import flag_categories
from .layers import Layer, open_raster


def layers_of_arrays(source: xr.Dataset | xr.DataArray) -> Iterator[tuple[str, Layer]]:
    if isinstance(source, xr.DataArray):
        if source.name is None:
            raise InputError('A DataArray needs a name for the formula to use. Give it as {"elevation": array}.')
        arrays, source = [source], source.to_dataset()
    else:
        arrays = _maps_in(source)
    for array, layer in _placed(arrays, source):
        if array.size > layer.size:
            raise InputError(
                f"The raster {array.name!r} has the dimensions {array.dims}, but needs two. Choose one slice with "
                ".sel()."
            )
        # The path is only so that no export replaces the file.
        path = str(array.encoding.get("source") or source.encoding.get("source") or "")
        yield str(array.name), replace(_in_memory(array, layer), path=path if os.path.isfile(path) else "")


def layers_of_netcdf(path: Path) -> Iterator[tuple[str, Layer]]:
    """Their values stay in the file. Any further dimensions, such as time, are numbered as GDAL's bands are."""
    with open_netcdf(path) as dataset:
        for array, layer in _placed([each for each in _maps_in(dataset) if each.dtype.kind != "S"], dataset, path):
            name, count = str(array.name), array.size // layer.size
            layer = replace(layer, path=str(path), variable=name)
            if array.dtype.kind in "OU" and count == 1:
                layer = _in_memory(array, layer)
            for band in range(1, count + 1):
                yield name if count == 1 else f"{name}_{band}", replace(layer, band=band)


def _maps_in(dataset: xr.Dataset) -> list[xr.DataArray]:
    """Without the variables that describe others."""
    notes = (str(each.attrs.get(key, "")) for each in dataset.variables.values() for key in ("bounds", "coordinates"))
    described = {name for note in notes for name in note.split()}
    return [array for name, array in dataset.data_vars.items() if array.ndim > 1 and name not in described]


def _placed(
    arrays: list[xr.DataArray], dataset: xr.Dataset, path: Path | None = None
) -> list[tuple[xr.DataArray, Layer]]:
    """The arrays that are maps, each with a layer that lacks only its values. `path` is their file."""
    found, unplaced, systems = [], [], dict[tuple, CRS | None]()
    for array in arrays:
        try:
            north, east = map_dimensions(array, dataset)
            # Building a system from CF's parameters is slow.
            key = (east, *(str((array.encoding | array.attrs).get(name)) for name in ("grid_mapping", "crs")))
            if key not in systems:
                systems[key] = _system(array, dataset, north, east, path)
            crs = systems[key]
            y, x = (read_axis(str(array.name), dim, dataset, crs, dim == east) for dim in (north, east))
        except InputError as error:  # such as a mean for each latitude and month
            unplaced.append(error)
            continue
        layer = Layer(
            Affine(x.step, 0, x.edge, 0, y.step, y.edge),
            (array.sizes[north], array.sizes[east]),
            None if crs is None else "EPSG:4326" if crs == "EPSG:4326" else crs.to_wkt(),
            flag_categories(array.attrs),
            dimensions=(north, east),
            reversed_axes=(y.is_reversed, x.is_reversed),
            lines=(x.lines, y.lines),
        )
        found.append((array, layer))
    if unplaced and not found:
        raise unplaced[0]
    return found


def _system(array: xr.DataArray, dataset: xr.Dataset, north: str, east: str, path: Path | None) -> CRS | None:
    """GDAL knows projections and spellings that pyproj does not, but it can only be asked about a file."""
    try:
        if (crs := read_system(array, dataset, north, east)) is not None or path is None:
            return crs
    except InputError:
        if path is None:
            raise
    with suppress(InputError), open_raster(str(path), str(array.name)) as raster:
        if raster.crs and not is_undefined(crs := CRS(raster.crs.to_wkt(version="WKT2_2019"))):
            return crs
    return system_of_axes(dataset, north, east)


def _in_memory(array: xr.DataArray, layer: Layer) -> Layer:
    array = layer.window_of(array, slice(0, layer.shape[0]), slice(0, layer.shape[1]))
    if array.dtype.kind in "OU":
        text = array.to_numpy().ravel().astype(object)
        codes, labels = pd.factorize(np.where(text == "", None, text), sort=True)  # type: ignore[call-overload]
        values = np.where(codes < 0, np.nan, codes).reshape(array.shape)
        layer = replace(layer, categories=dict(enumerate(map(str, labels))))
    elif array.dtype.kind in "biuf":
        values = array_values(array)
    else:
        raise InputError(f"The raster {array.name!r} holds {array.dtype} values. Give numbers or labels.")
    return replace(layer, values=layer.north_up(values))
