"""Points and polygons in GIS files, through GDAL. Only formats that hold their own data are handed to it."""

import io
import json
import re
import sqlite3
import tempfile
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from ...errors import InputError, doubt
from ..data import size_limits
from ..data.columns import listing, name_rows
from ..data.coordinates import has_geometry
from .choice import choose_table
from .geopackage import with_saved_edits

_LAYER = "|layername="
_SHAPEFILE, _ZIPPED, _GEOJSON, _GEOPACKAGE = "shapefile", "zipped shapefile", "GeoJSON", "GeoPackage"
_SIGNATURES = {
    rb"SQLite format 3\0.{52}GP": _GEOPACKAGE,
    rb"\0\0\x27\x0a": _SHAPEFILE,
    rb'(?:\xef\xbb\xbf)?\s*\{.*"type"\s*:\s*"(?i:Feature|FeatureCollection|(?:Multi)?(?:Point|Polygon))"': _GEOJSON,
    rb"fgb\x03": "FlatGeobuf",
}
_ENDINGS = {_GEOPACKAGE: ".gpkg", _GEOJSON: ".geojson", "FlatGeobuf": ".fgb"}
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")
_SPELLINGS = {name.lower(): name for name in _SHAPES}
# Text or null in a list. Most files have none, and are spared a look at each vertex.
_NOT_A_NUMBER = re.compile(rb'\[\s*(?:"|null)|[\d\]]\s*,\s*(?:"[^"]*"|null)\s*[\],]')


def split_layer(path: str, sheet: str | int | None = None) -> tuple[str, str | int | None]:
    """The file and the layer, from QGIS's spelling "sites.gpkg|layername=plots"."""
    name, mark, layer = path.partition(_LAYER)
    return name, layer if mark else sheet


def shapefiles_in(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if name.lower().endswith(".shp") and not name.startswith("__MACOSX")]


def vector_format(content: bytes) -> str | None:
    if content.startswith(b"PK\x03\x04"):
        return _ZIPPED if shapefiles_in(zipfile.ZipFile(io.BytesIO(content))) else None
    return next((kind for mark, kind in _SIGNATURES.items() if re.match(mark, content[:4000], re.DOTALL)), None)


def read_vector(content: bytes, name: str, layer: str | int | None, encoding: str | None) -> pd.DataFrame:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    kind = vector_format(content) or ""
    if kind == _GEOJSON:
        content = mended_geojson(content, name) or content
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        path = Path(folder, f"layer{_ENDINGS.get(kind, '.shp')}")
        try:
            if kind in _ENDINGS:
                path.write_bytes(content)
                if kind == _GEOPACKAGE:
                    with_saved_edits(name, path)
                found = pyogrio.list_layers(path)
                # QGIS keeps its styles in a table without shapes.
                layers = [title for title, shapes in found if shapes or title == layer] or [title for title, _ in found]
                layer = _choose_layer(layers, layer, name)
            else:
                parts = _zipped_parts(content, name, layer) if kind == _ZIPPED else _parts_beside(name)
                if absent := [ending for ending in _PARTS[:3] if ending not in parts]:
                    raise InputError(
                        f"The shapefile {name} lacks its {' and '.join(absent)}. Keep all its files together."
                    )
                for ending, part in parts.items():
                    path.with_suffix(ending).write_bytes(part)
                layer = None
            size_limits.check_rows(pyogrio.read_info(path, layer=layer, encoding=encoding)["features"], name)
            frame = pyogrio.read_dataframe(path, layer=layer, encoding=encoding)
        except (UnicodeError, LookupError):
            raise InputError.of(
                'The text in {} is in another encoding. Pass {encoding=}, such as "cp1252".', name
            ) from None
        except (DataSourceError, DataLayerError, ShapelyError, zipfile.BadZipFile, sqlite3.Error) as error:
            reason = str(error).replace(str(path), name).partition(";")[0]
            raise InputError(f"{name} is a damaged or truncated {kind} ({reason}). Copy or save it again.") from None
    if kind not in _ENDINGS:
        _compare_counts(parts, name)
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning):
        doubt(f"While reading {name}, GDAL says: {message}")
    # GDAL takes GeoJSON that names no system for degrees, even where its numbers cannot be.
    if kind == _GEOJSON and has_geometry(frame) and frame.crs is not None and frame.crs.is_geographic:
        shapes = frame.geometry[~(frame.geometry.isna() | frame.geometry.is_empty)]
        if len(shapes) and (shapes.bounds.abs().max(axis=1) > 360).mean() > 0.5:
            return frame.set_crs(None, allow_override=True)
    return frame


def _compare_counts(parts: dict[str, bytes], name: str) -> None:
    """Shapes and rows are matched by position, and GDAL stops at the end of the shorter file."""
    shapes, rows = (len(parts[".shx"]) - 100) // 8, int.from_bytes(parts[".dbf"][4:8], "little")
    if shapes != rows and shapes >= 0:
        doubt(
            f"The shapefile {name} has {shapes:,} shapes, but {rows:,} rows in its .dbf, so rows may be lost or lie "
            "at the wrong places. This happens when the .dbf is edited by itself. Restore it."
        )


def _choose_layer(titles: list[str], layer: str | int | None, name: str) -> str:
    if layer is None and len(titles) > 1:
        raise InputError(
            f"{name} holds several layers: {listing(titles, 20)}. Choose one by passing "
            f'"{name}{_LAYER}{titles[0]}", or with read_table(path, sheet="{titles[0]}").'
        )
    return choose_table(titles, layer, name, "layer")


def _parts_beside(name: str) -> dict[str, bytes]:
    path = Path(name).expanduser()
    siblings = (each for each in path.parent.iterdir() if each.stem == path.stem and each.suffix.lower() in _PARTS)
    return {each.suffix.lower(): each.read_bytes() for each in siblings}


def _zipped_parts(content: bytes, name: str, layer: str | int | None) -> dict[str, bytes]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    paths = [member[:-4] for member in shapefiles_in(archive)]
    stems = [PurePosixPath(path).name for path in paths]
    titles = stems if len(set(stems)) == len(stems) else paths
    chosen = paths[titles.index(_choose_layer(titles, layer, name))]
    members = (member for member in archive.namelist() if member[:-4] == chosen and member[-4:].lower() in _PARTS)
    return {member[-4:].lower(): archive.read(member) for member in members}


def mended_geojson(content: bytes, name: str) -> bytes | None:
    """`content` with features and numbers as the standard has them, or None if it is so. The rest is named.

    GDAL passes over a feature that departs from the GeoJSON standard without a word, so each is looked at first.
    """
    try:
        # Bytes that are not UTF-8 pass through untouched, for `encoding=`.
        document = json.loads(content.decode("utf-8-sig", "surrogateescape"), strict=False)
    except (ValueError, RecursionError):  # GDAL is more lenient, and says if it cannot read it either
        return None
    if not isinstance(document, dict) or not isinstance(entries := document.get("features"), list):
        return None
    has_text = _NOT_A_NUMBER.search(content) is not None
    if not has_text and all(isinstance(entry, dict) and entry.get("type") == "Feature" for entry in entries):
        return None
    found, numbers = [_features(entry) for entry in entries], pd.RangeIndex(1, len(entries) + 1)
    if has_text:
        unread = np.array([sum(not _mend_shape(feature.get("geometry")) for feature in each) for each in found]) > 0
        if unread.any():
            doubt(
                f"Among the features of {name}, counted from 1, {name_rows(numbers, unread)} had coordinates that are "
                "not numbers. Those points, or those parts of polygons, are lost. Correct the file."
            )
    if (lost := np.array([not each for each in found])).any():
        doubt(
            f"Among the features of {name}, counted from 1, {name_rows(numbers, lost)} "
            "held no geometry or properties, and could not be read. Correct the file."
        )
    document["features"] = [feature for each in found for feature in each]
    return json.dumps(document, ensure_ascii=False).encode("utf-8", "surrogateescape")


def _features(entry: object) -> list[dict]:
    """Files that were joined by hand hold lists or collections among their features."""
    if isinstance(entry, list):
        return [feature for each in entry for feature in _features(each)]
    if not isinstance(entry, dict):
        return []
    if "features" in entry and "geometry" not in entry:
        return _features(entry["features"])
    if (shape := _SPELLINGS.get(str(entry.get("type")).lower())) and "geometry" not in entry:
        return [{"type": "Feature", "properties": entry.get("properties", {}), "geometry": entry | {"type": shape}}]
    is_feature = entry.get("type") == "Feature" or "geometry" in entry or "properties" in entry
    return [entry | {"type": "Feature"}] if is_feature else []


def _mend_shape(shape: object) -> bool:
    """Turn coordinates that are written as text into numbers. Returns whether all are numbers then."""

    def mend(items: list) -> bool:
        whole = True
        for place, item in enumerate(items):
            if isinstance(item, list):
                whole &= mend(item)
            elif not isinstance(item, int | float):
                try:
                    items[place] = float(item)
                except (TypeError, ValueError):
                    whole = False
        return whole

    return not (isinstance(shape, dict) and isinstance(shape.get("coordinates"), list)) or mend(shape["coordinates"])
