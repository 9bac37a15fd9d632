"""Data frames and sf tables in R's own files, read without R."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError, Message
from ..data import size_limits
from .choice import choose_table

if TYPE_CHECKING:
    from rdata.parser import RObject
    from shapely import Geometry

_WORKSPACES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
R_SIGNATURES = (*_WORKSPACES, b"X\n\0\0\0", b"A\n2\n1", b"A\n2\n2", b"A\n3\n1", b"A\n3\n2")


def read_r(content: bytes, name: str, sheet: str | int | None, encoding: str | None) -> pd.DataFrame:
    import rdata

    class DataOnly(rdata.conversion.SimpleConverter):
        """A saved workspace often holds functions too, on which rdata's own converter fails."""

        def _convert_next(self, data: Any) -> Any:
            is_code = isinstance(data, rdata.parser.RObject) and data.info.type.name in (
                "CLO",
                "ENV",
                "BCODE",
            )
            if is_geometry_column(data):
                return read_geometry_column(data, self._convert_next)
            return None if is_code else super()._convert_next(data)

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": _data_frame,
        "sf": lambda columns, attributes: as_sf(_data_frame(columns, attributes), attributes),
        "factor": _factor,
        "ordered": _factor,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(_floats(seconds), unit="s", utc=True),
    }
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")  # most are about classes, such as a tibble's, that do not matter
            parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(_WORKSPACES) else ".rds")
            converter = DataOnly(
                constructors, default_encoding=encoding or "utf-8", force_default_encoding=bool(encoding)
            )
            found = converter.convert(parsed)
    except (MemoryError, InputError):
        raise
    except Exception as error:  # rdata has no error class of its own for a bad file
        raise InputError(
            f"{name} is damaged, or holds R objects that cannot be read ({error!r}). "
            "In R, save the data frame alone with saveRDS()."
        ) from None
    if any("decod" in str(warning.message) for warning in caught):
        raise InputError(
            f"The text in {name} is in an unknown encoding. " + Message('Pass {encoding=}, such as "cp1252".')
        )
    objects = found if isinstance(found, Mapping) else {"data": found}
    frames = {str(key): value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    frame = frames[choose_table(list(frames), sheet, name, "data frame")]
    size_limits.check_rows(len(frame))
    return frame


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    labels = attributes["row.names"]
    # R stores the automatic row names 1 to n as (NA, -n).
    automatic = np.ma.is_masked(labels) or len(labels) == 0
    count = abs(int(labels[1])) if np.ma.is_masked(labels) else len(labels)
    frame = pd.DataFrame(index=pd.RangeIndex(count))
    for name, values in columns.items():
        if getattr(values, "ndim", 1) == 2:
            matrix = np.asanyarray(values)  # as scale() and cbind() leave in a data frame
            for j in range(matrix.shape[1]):
                frame[str(name) if matrix.shape[1] == 1 else f"{name}.{j + 1}"] = _vector(matrix[:, j])
        else:
            frame[str(name)] = _vector(values)
    return frame.set_axis(pd.RangeIndex(1, count + 1) if automatic else pd.Index(labels.tolist()))


def _vector(values: Any) -> Any:
    if isinstance(values, pd.api.extensions.ExtensionArray | pd.DatetimeIndex):
        return values
    if isinstance(values, list):
        return pd.Series(values, dtype=object)
    values = np.asanyarray(values)
    if values.dtype.kind == "f":
        return _floats(values)
    if values.dtype.kind in "bi" and np.ma.is_masked(values):
        return pd.Series(values.tolist(), dtype="boolean" if values.dtype.kind == "b" else "Int64")
    return pd.Series(values.tolist()) if values.dtype.kind in "OU" else np.array(values)


def _floats(values: Any) -> np.ndarray:
    numbers = np.ma.filled(np.asanyarray(values).astype(float), np.nan)
    # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
    return np.where(np.isnan(numbers), np.nan, numbers)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    levels = np.array([None, *attributes["levels"].tolist()], dtype=object)
    values = levels[np.nan_to_num(np.ma.filled(np.asanyarray(codes), 0)).astype(int)]
    known = [level for level in levels if level is not None]
    return pd.Categorical(values, known, ordered="ordered" in attributes["class"])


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
