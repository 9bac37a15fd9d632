"""Python's checks for no-data codes and text dates, on the columns as the R user wrote them."""

import numpy as np
import pandas as pd

from ..data.no_data import NaValues, NoData
from ..data.suspect_codes import warn_of_codes
from ..data.text_dates import warn_of_dates


def declared(table: pd.DataFrame, na_values: NaValues) -> dict[str, np.ndarray]:
    """Where each column holds a declared code."""
    blanked = NoData(na_values).blank(table)
    return {name: (blanked[name].isna() & table[name].notna()).to_numpy() for name in table}


def fitted(table: pd.DataFrame, labels: list[str], bare: list[str]) -> dict[str, np.ndarray]:
    warn_of_dates(table, bare)
    return {name: np.array(tail) for name, tail in warn_of_codes(table, labels).items()}


def new(table: pd.DataFrame, labels: list[str] | None, tails: dict[str, list[float]]) -> None:
    warn_of_codes(table, labels or (), tails or {})


ACTIONS = (declared, fitted, new)
