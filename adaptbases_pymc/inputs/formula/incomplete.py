"""Rows with missing values."""

import numpy as np
import pandas as pd

from ...errors import InputError, Message
from ..data.columns import is_missing, name_rows
from ..data.doubts import doubt


def _gaps(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: is_missing(table[name]) for name in table.columns}


def refuse_incomplete(table: pd.DataFrame, fix: str) -> None:
    problems = [
        f"Column {name!r} has missing values in {name_rows(table.index, gaps)}."
        for name, gaps in _gaps(table).items()
        if gaps.any()
    ]
    if problems:
        raise InputError(Message(" ").join([*problems[:10], fix]))


def is_complete(table: pd.DataFrame) -> np.ndarray:
    return ~np.any(list(_gaps(table).values()), axis=0)


def drop_incomplete(table: pd.DataFrame) -> pd.DataFrame:
    if not (incomplete := ~is_complete(table)).any():
        return table
    causes = ", ".join(f"{name!r} ({rows.sum():,})" for name, rows in _gaps(table).items() if rows.any())
    if incomplete.all():
        raise InputError(f"Every row has a missing value, in {causes}. Leave out the emptiest columns.")
    doubt(f"Dropped {incomplete.sum():,} of {len(table):,} rows for missing values in {causes}.")
    return table[~incomplete]
