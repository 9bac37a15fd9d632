"""Named layers, from GeoTIFF and netCDF files and from xarray objects."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard
from xml.etree import ElementTree

import xarray as xr

from ..data.columns import listing
from ..errors import InputError
from ..files.writing import expanded
from ..hints import Rasters
from .arrays import DEGREES_EAST, flag_categories, layers_of_arrays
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
    layers: dict[str, Layer] = {}
    for name, layer in _named_layers(source):
        if (name := unicodedata.normalize("NFC", name)) in layers:
            raise InputError(f'Two rasters are named {name!r}. Name them yourself, as in {{"{name}_1": ...}}.')
        layers[name] = layer
    if not layers:
        raise InputError(
            "The rasters hold no layer on a regular grid. Give GeoTIFF or netCDF files, or xarray objects."
        )
    return layers


def _named_layers(source: object) -> Iterator[tuple[str, Layer]]:
    if isinstance(source, xr.Dataset | xr.DataArray):
        yield from layers_of_arrays(source)
    elif isinstance(source, Mapping):
        for name, each in source.items():
            found = {name: each} if isinstance(each, Layer) else read_rasters(_named(each, name))
            if len(found) > 1 and name not in found:
                raise InputError(
                    f"The raster for {name!r} has several layers: {listing(found, 12)}. Give it without a name, "
                    "and use those in the formula."
                )
            yield str(name), found.get(name) or next(iter(found.values()))
    elif isinstance(source, list | tuple):
        for each in source:
            yield from _named_layers(each)
    elif isinstance(source, str | os.PathLike):
        yield from _layers_of_file(expanded(source).absolute())
    else:
        raise InputError(
            f"A raster must be a GeoTIFF or netCDF file or an xarray object, not {type(source).__name__}. Give "
            "several as a list, or as a mapping from the names in the formula."
        )


def _named(source: Rasters, name: str) -> Rasters:
    return source.rename(name) if isinstance(source, xr.DataArray) else source


def _layers_of_file(path: Path) -> Iterator[tuple[str, Layer]]:
    with open_raster(str(path)) as raster:
        if raster.driver != "netCDF":
            # A file of one layer is known by its own name too, since its band is often just "Band 1".
            for band, description in enumerate(raster.descriptions, 1):
                names = [description or f"{path.stem}_{band}"] if raster.count > 1 else [description, path.stem]
                layer = _band(raster, path, None, band)
                yield from ((name, layer) for name in dict.fromkeys(names) if name and not _is_filler(name, path))
            return
        variables = [name.rpartition(":")[2] for name in raster.subdatasets] or [raster.tags(1)["NETCDF_VARNAME"]]
    for variable in variables:
        with open_raster(str(path), variable) as raster:
            if len(variables) > 1 and raster.transform.is_identity:  # such as the bounds of an axis
                continue
            for band in raster.indexes:
                name = variable if raster.count == 1 else f"{variable}_{band}"
                lone_band = len(variables) == 1 and _is_filler(name, path)
                yield path.stem if lone_band else name, _band(raster, path, variable, band)


def _is_filler(name: str, path: Path) -> bool:
    return name != path.stem and re.fullmatch(r"(?i)(band|lyr|layer)[ ._]?1?", name) is not None


def _band(raster: "DatasetReader", path: Path, variable: str | None, band: int) -> Layer:
    if raster.transform.is_identity:
        raise InputError(f"{path} does not say where its cells lie, or they are uneven. Save it on a regular grid.")
    crs = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None
    if crs is None and any(map(DEGREES_EAST.fullmatch, raster.tags().values())):
        crs = "EPSG:4326"
    categories = flag_categories(raster.tags(band)) or _side_categories(path, band)
    return Layer(raster.transform, raster.shape, crs, categories, None, str(path), variable, band)


def _side_categories(path: Path, band: int) -> dict[int, str]:
    """The labels that GDAL, QGIS, terra and stars keep beside a raster, which rasterio does not read."""
    side = Path(f"{path}.aux.xml")
    try:
        root = ElementTree.parse(side).find(f"PAMRasterBand[@band='{band}']") if side.is_file() else None
        if root is None:
            return {}
        if names := root.findall("CategoryNames/Category"):
            return {code: name.text for code, name in enumerate(names) if name.text}
        fields = root.findall("GDALRasterAttributeTable/FieldDefn")
        texts = [place for place, each in enumerate(fields) if each.findtext("Type") == "2"]
        if not texts:
            return {}
        codes = [place for place, each in enumerate(fields) if (each.findtext("Name") or "").lower() in ("value", "id")]
        codes += [place for place, each in enumerate(fields) if each.findtext("Usage") == "5"]
        codes += [place for place, each in enumerate(fields[:1]) if each.findtext("Type") != "2"]
        rows = root.findall("GDALRasterAttributeTable/Row")
        return {
            int(float(row[codes[0]].text or "")) if codes else number: label
            for number, row in enumerate(rows)
            if (label := row[texts[0]].text)
        }
    except (ElementTree.ParseError, ValueError, IndexError) as error:
        raise InputError(f"The categories in {side} are damaged ({error}). Save the raster again.") from None
