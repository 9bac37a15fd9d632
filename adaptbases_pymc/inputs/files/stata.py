"""Stata's .dta files."""

import io
import re

import pandas as pd

from ...errors import InputError, doubt
from ..data import size_limits


def is_stata(content: bytes) -> bool:
    """Files before Stata 13 begin with a version, a byte order and a 1."""
    return re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0\x01]", content) is not None


def read_stata(content: bytes, name: str) -> pd.DataFrame:
    try:
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False, preserve_dtypes=False)
    except MemoryError:
        raise
    except Exception as error:  # pandas has no error class of its own for a bad file
        raise InputError(f"{name} is a damaged or truncated Stata file ({error}). Save it again.") from None
    size_limits.check_rows(len(frame))
    for column, labelled in _labelled(content, name, list(frame.columns)).items():
        # Surveys label only the special codes of a measurement, which must not become a level for each number.
        if all(isinstance(level, str) for level in labelled.cat.categories):
            frame[column] = labelled
    for column in frame.columns:
        if not isinstance(frame[column].dtype, pd.CategoricalDtype) and frame[column].dtype.kind == "O":
            frame[column] = frame[column].mask(frame[column] == "")
    return frame


def _labelled(content: bytes, name: str, columns: list[str]) -> dict[str, pd.Series]:
    """Those of `columns` that have value labels, as categories."""
    try:
        frame = pd.read_stata(io.BytesIO(content), columns=columns, order_categoricals=False, convert_dates=False)
    except ValueError:  # one label for two values; halving finds the column
        if len(columns) > 1:
            half = len(columns) // 2
            return _labelled(content, name, columns[:half]) | _labelled(content, name, columns[half:])
        doubt(f"Column {columns[0]!r} of {name} has one label for several values, so it is read as numbers.")
        return {}
    return {column: frame[column] for column in columns if isinstance(frame[column].dtype, pd.CategoricalDtype)}
