"""Layers from xarray objects, as xarray, rioxarray and the CF conventions describe them."""

import re
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..data.axis_names import are_longitude_and_latitude, hint_at_north_first
from ..data.no_data import HUGE
from ..errors import InputError
from .layers import Layer

# By the CF conventions, this unit means a longitude.
DEGREES_EAST = re.compile("degrees?_?(east|E)")
_UNEVEN = 0.02


def layers_of_arrays(source: xr.Dataset | xr.DataArray) -> Iterator[tuple[str, Layer]]:
    if isinstance(source, xr.DataArray):
        if source.name is None:
            raise InputError('A DataArray needs a name for the formula to use. Give it as {"elevation": array}.')
        arrays, source = [source], source.to_dataset()
    else:
        arrays = [array for array in source.data_vars.values() if array.ndim > 1]
        bounds = {each.attrs.get("bounds") for each in source.coords.values()}
        arrays = [array for array in arrays if array.name not in bounds]
    for array in arrays:
        yield str(array.name), _layer(array, source)


def flag_categories(attributes: Mapping[Hashable, object] | Mapping[str, str]) -> dict[int, str]:
    """CF's labels. GDAL gives the codes as text, such as "{1,2,3}"."""
    codes, labels = attributes.get("flag_values"), attributes.get("flag_meanings")
    if codes is None or not isinstance(labels, str):
        return {}
    numbers = re.findall(r"-?[\d.]+", codes) if isinstance(codes, str) else np.ravel(np.asarray(codes)).tolist()
    if len(numbers) != len(labels.split()):
        raise InputError(f"A raster has {len(numbers)} flag_values but these flag_meanings: {labels!r}. Correct them.")
    return {int(float(code)): label for code, label in zip(numbers, labels.split(), strict=True)}


def _layer(array: xr.DataArray, dataset: xr.Dataset) -> Layer:
    array = array.squeeze([dim for dim, size in array.sizes.items() if size == 1], drop=True)
    if array.ndim != 2:
        raise InputError(
            f"The raster {array.name!r} has the dimensions {array.dims}, but needs two. Choose one slice with .sel()."
        )
    north, east = map(str, array.dims)
    if array[north].attrs.get("axis") == "X" or hint_at_north_first((east, north)):
        north, east = east, north
    (west, across), (top, down) = _axis(array, east), _axis(array, north)
    values, categories = _decoded(array.transpose(north, east))
    crs = _system(array, dataset)
    in_degrees = DEGREES_EAST.fullmatch(str(array[east].attrs.get("units"))) or are_longitude_and_latitude(
        (east, north)
    )
    if crs is None and in_degrees:
        crs = "EPSG:4326"
    return Layer(Affine(across, 0, west, 0, down, top), (len(values), values.shape[1]), crs, categories, values)


def _axis(array: xr.DataArray, dim: str) -> tuple[float, float]:
    """The first cell's outer edge, and the step."""
    if dim not in array.coords or array[dim].dtype.kind not in "iuf":
        raise InputError(f"The raster {array.name!r} has no numeric coordinates along {dim!r}. Assign them.")
    middles = array[dim].to_numpy().astype(float)
    step = (middles[-1] - middles[0]) / (len(middles) - 1)
    if not np.abs(middles - np.linspace(middles[0], middles[-1], len(middles))).max() < _UNEVEN * abs(step):
        raise InputError(f"The raster {array.name!r} is unevenly spaced along {dim!r}. Put it on a regular grid.")
    return middles[0] - step / 2, step


def _decoded(array: xr.DataArray) -> tuple[np.ndarray, dict[int, str]]:
    """Whatever is still among the attributes has not been applied."""
    if array.dtype.kind in "OU":
        codes, labels = pd.factorize(array.to_numpy().ravel(), sort=True)
        return np.where(codes < 0, np.nan, codes).reshape(array.shape), dict(enumerate(map(str, labels)))
    if array.dtype.kind not in "biuf":
        raise InputError(f"The raster {array.name!r} holds {array.dtype} values. Give numbers or labels.")
    stored, attributes = array.to_numpy(), array.attrs
    values = stored.astype(float)
    values[np.abs(values) >= HUGE] = np.nan
    for key in ("_FillValue", "missing_value", "nodata"):
        if attributes.get(key) is not None:
            fill = np.asarray(attributes[key], stored.dtype if stored.dtype.kind == "f" else float)
            values[np.isin(stored, fill)] = np.nan
    return values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0), flag_categories(attributes)


def _system(array: xr.DataArray, dataset: xr.Dataset) -> str | None:
    names = (array.attrs.get("grid_mapping"), array.encoding.get("grid_mapping"), "spatial_ref", "crs")
    try:
        for name in names:
            if name in dataset.variables:
                return CRS.from_cf(dataset[name].attrs).to_wkt()
        given = array.attrs.get("crs", dataset.attrs.get("crs"))
        return None if given is None else CRS.from_user_input(given).to_wkt()
    except CRSError as error:
        raise InputError(f"The reference system of the raster {array.name!r} is not known ({error}).") from None
