"""GDAL passes over a feature that departs from the GeoJSON standard without a word, so each is looked at first."""

import json
import re

import numpy as np
import pandas as pd

from ..data.columns import name_rows
from ..data.doubts import doubt

_SHAPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")
_SPELLINGS = {name.lower(): name for name in _SHAPES}
# Text or null in a list. Most files have none, and are spared a look at each vertex.
_NOT_A_NUMBER = re.compile(rb'\[\s*(?:"|null)|[\d\]]\s*,\s*(?:"[^"]*"|null)\s*[\],]')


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
