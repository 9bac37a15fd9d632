"""Any kind of table as a pandas DataFrame."""

import os
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ...errors import InputError
from ..data import size_limits
from .reading import read_table
from .undefined_systems import without_undefined_system


def as_frame(data: Table) -> pd.DataFrame:
    """Return `data` as a DataFrame with text column names, leaving the original untouched.

    `data` is a pandas, polars or Arrow table, a GeoDataFrame, a dict of columns, or the path of a file.
    """
    frame = read_table(data) if isinstance(data, str | os.PathLike) else without_undefined_system(_convert(data))
    size_limits.check_rows(len(frame))
    # An accent is one character or two, depending on the system that typed it.
    names = [unicodedata.normalize("NFC", str(name)) for name in frame.columns]
    if names == list(frame.columns):
        return frame.copy(deep=False)
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("The table has several levels of column names. Flatten them to one.")
    return frame.rename(columns=dict(zip(frame.columns, names, strict=True)))


def _convert(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    library = type(data).__module__.partition(".")[0]
    parts = data.values() if isinstance(data, Mapping) else [data]
    if any(type(each).__module__.startswith("xarray") and getattr(each, "ndim", 0) > 1 for each in parts):
        raise InputError.of(
            "A table is needed here, not rasters. Make one of their cells by giving {grid()} the argument {rasters=}."
        )
    if library == "polars" and hasattr(data, "collect"):
        data = data.head(size_limits.MAX_ROWS + 1).collect()
    if library in ("polars", "pyarrow") and hasattr(data, "columns"):
        size_limits.check_rows(len(data))
        return data.to_pandas()
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (ValueError, TypeError) as error:
            raise InputError(f"The columns do not make a table: {error}. Give lists of one length.") from None
    raise InputError(
        "The data must be a pandas or polars table, a GeoDataFrame, a dict of columns or the path of a file, "
        f"not {type(data).__name__}."
    )
