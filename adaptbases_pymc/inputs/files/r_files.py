"""Data frames in R's own files, read without R."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, Message
from ..data import size_limits
from .choice import choose_table
from .sf_objects import as_sf, is_geometry_column, read_geometry_column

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
