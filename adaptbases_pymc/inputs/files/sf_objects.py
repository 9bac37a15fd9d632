"""The geometry of R's sf tables, from the objects that rdata parses."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError

if TYPE_CHECKING:
    from rdata.parser import RObject
    from shapely import Geometry


def _resolved(node: "RObject") -> "RObject":
    return node.referenced_object or node


def _attributes(node: "RObject") -> dict[str, "RObject"]:
    found, pair = {}, node.attributes
    while pair is not None and pair.tag is not None:
        found[_resolved(pair.tag).value.value.decode()] = pair.value[0]
        pair = pair.value[1]
    return found


def _classes(node: "RObject") -> list[str]:
    names = _attributes(node).get("class")
    return [] if names is None else [_resolved(name).value.decode() for name in names.value]


def is_geometry_column(node: object) -> bool:
    from rdata.parser import RObject

    return isinstance(node, RObject) and node.info.type.name == "VEC" and "sfc" in _classes(node)


def read_geometry_column(node: "RObject", convert: Callable[["RObject"], Any]) -> pd.api.extensions.ExtensionArray:
    from geopandas.array import from_shapely

    described = convert(_attributes(node)["crs"])
    # Before version 0.9, sf kept a PROJ string in place of WKT.
    texts = [np.ma.filled(described[key], None)[0] for key in ("wkt", "proj4string") if key in described]
    shapes = np.empty(len(node.value), object)
    shapes[:] = [_shape(each) for each in node.value]
    return from_shapely(shapes, crs=next((str(text) for text in texts if text), None))


def as_sf(frame: pd.DataFrame, attributes: Mapping[str, np.ndarray]) -> pd.DataFrame:
    import geopandas

    return geopandas.GeoDataFrame(frame, geometry=str(attributes["sf_column"][0]))


def _shape(node: "RObject") -> "Geometry":
    import shapely

    def line(matrix: "RObject") -> np.ndarray:
        return np.reshape(matrix.value, tuple(_attributes(matrix)["dim"].value), order="F")[:, :2]

    def polygon(rings: "RObject") -> "Geometry":
        lines = [line(ring) for ring in rings.value]
        return shapely.Polygon(lines[0], lines[1:]) if lines else shapely.Polygon()

    match kind := _classes(node)[1]:
        case "POINT":
            return shapely.Point(node.value[:2]) if np.isfinite(node.value[:2]).all() else shapely.Point()
        case "MULTIPOINT":
            return shapely.MultiPoint(line(node))
        case "LINESTRING":
            return shapely.LineString(line(node))
        case "POLYGON":
            return polygon(node)
        case "MULTIPOLYGON":
            return shapely.MultiPolygon([polygon(part) for part in node.value])
    raise InputError(f"The sf table holds shapes of type {kind}. Give points or polygons, as sf::st_cast() makes.")
