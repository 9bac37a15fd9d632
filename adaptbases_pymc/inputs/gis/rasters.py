"""Named layers, from GeoTIFF and netCDF files and from xarray objects."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

import xarray as xr
from pyproj import CRS

from ..._util.hints import Rasters
from ...errors import InputError
from ..data.columns import listing
from ..data.coordinates import is_undefined
from ..files.netcdf import engine_for
from ..files.writing import expanded
from .arrays import layers_of_arrays, layers_of_netcdf
from .cf_axes import DEGREES_EAST, NoAxesError
from .class_tables import band_categories
from .layers import Layer, open_raster

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_ENDINGS = (".tif", ".tiff", ".nc", ".nc4", ".asc", ".img", ".grd", ".bil")


def is_raster(source: object) -> "TypeGuard[Rasters]":
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        source = list(source.values())
    if isinstance(source, list | tuple):
        # A column of text is a list too, and may hold the names of pictures.
        return bool(source) and all(not isinstance(each, list | tuple) and is_raster(each) for each in source)
    if isinstance(source, str | os.PathLike):
        return os.fspath(source).lower().endswith(_ENDINGS)
    return isinstance(source, xr.Dataset | Layer) or (isinstance(source, xr.DataArray) and source.ndim > 1)


def read_rasters(source: Rasters) -> dict[str, Layer]:
    """A layer that is known by two names is the same object under both."""
    named = [(unicodedata.normalize("NFC", name), layer) for name, layer in _named_layers(source)]
    if not named:
        raise InputError(
            "The rasters hold no layer on a regular grid. Give GeoTIFF or netCDF files, or xarray objects."
        )
    claims, layers = Counter(name for name, _ in named), dict[str, Layer]()
    # Files from one program often share a band's name, and are then known by their own.
    told_apart = {layer for name, layer in named if claims[name] == 1}
    for name, layer in named:
        if claims[name] == 1 or layer not in told_apart:
            if name in layers:
                raise InputError(f'Two rasters are named {name!r}. Name them yourself, as in {{"{name}_1": ...}}.')
            layers[name] = layer
    return layers


def _named_layers(source: object) -> Iterator[tuple[str, Layer]]:
    if isinstance(source, xr.Dataset | xr.DataArray):
        stack = f"array {id(source)}"
        yield from ((name, replace(layer, stack=stack)) for name, layer in layers_of_arrays(source))
    elif isinstance(source, Mapping):
        for name, each in source.items():
            if isinstance(each, Layer):
                yield str(name), replace(each)
                continue
            found = read_rasters(each.rename(name) if isinstance(each, xr.DataArray) else each)
            if len(set(found.values())) > 1 and name not in found:
                raise InputError(
                    f"The raster for {name!r} has several layers: {listing(found, 12)}. Give it without a name, "
                    "and use those in the formula."
                )
            yield str(name), replace(found.get(name) or next(iter(found.values())), stack="")
    elif isinstance(source, list | tuple):
        for each in source:
            yield from _named_layers(each)
    elif isinstance(source, str | os.PathLike):
        yield from layers_of_file(expanded(source).absolute())
    else:
        raise InputError(
            f"A raster must be a GeoTIFF or netCDF file or an xarray object, not {type(source).__name__}. Give "
            "several as a list, or as a mapping from the names in the formula."
        )


def layers_of_file(path: Path) -> list[tuple[str, Layer]]:
    if engine_for(path) is None:
        return list(_through_gdal(path))
    try:
        found = list(layers_of_netcdf(path))
    except NoAxesError:
        # GDAL may know from attributes of its own where the cells lie.
        with suppress(InputError):
            if found := list(_through_gdal(path)):
                return found
        raise
    if len(found) == 1 and _is_filler(found[0][0], path):
        found = [(path.stem, found[0][1])]
    if found:
        return [(name, replace(layer, stack=str(path))) for name, layer in found]
    try:
        return list(_through_gdal(path))
    except InputError:
        raise InputError(
            f"{path} holds no variable on a grid. If one is in a group, give xarray.open_dataset(path, group=...)."
        ) from None


def _through_gdal(path: Path) -> Iterator[tuple[str, Layer]]:
    with open_raster(str(path)) as raster:
        if raster.driver != "netCDF":
            # A file of one layer is known by its own name too, since its band is often just "Band 1".
            for layer, description in zip(_bands(raster, path, None), raster.descriptions, strict=True):
                if raster.count == 1:
                    names = [description, path.stem]
                else:
                    is_own = description and raster.descriptions.count(description) == 1
                    names = [description if is_own else None]
                names = [name for name in dict.fromkeys(names) if name and not _is_filler(name, path)]
                yield from ((name, layer) for name in names or [f"{path.stem}_{layer.band}"])
            return
        variables = [name.rpartition(":")[2] for name in raster.subdatasets] or [raster.tags(1)["NETCDF_VARNAME"]]
    for variable in variables:
        with open_raster(str(path), variable) as raster:
            if len(variables) > 1 and raster.transform.is_identity:  # such as the bounds of an axis
                continue
            for layer in _bands(raster, path, variable):
                name = variable if raster.count == 1 else f"{variable}_{layer.band}"
                yield path.stem if len(variables) == 1 and _is_filler(name, path) else name, layer


def _is_filler(name: str, path: Path) -> bool:
    return name != path.stem and re.fullmatch(r"(?i)(band|lyr|layer)[ ._]?1?", name) is not None


def _bands(raster: "DatasetReader", path: Path, variable: str | None) -> list[Layer]:
    if raster.transform.is_identity:
        raise InputError(f"{path} does not say where its cells lie. Save it with its coordinates, on a regular grid.")
    crs = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None
    if crs is not None and is_undefined(CRS(crs)):
        crs = None
    if crs is None and any(map(DEGREES_EAST.fullmatch, raster.tags().values())):
        crs = "EPSG:4326"
    return [
        Layer(raster.transform, raster.shape, crs, categories, None, str(path), variable, band, stack=str(path))
        for band, categories in enumerate(band_categories(raster, path), 1)
    ]
