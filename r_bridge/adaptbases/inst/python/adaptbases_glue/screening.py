"""Python's checks for no-data codes and text dates, on the columns as the R user wrote them."""

import re

import numpy as np
import pandas as pd

from adaptbases_pymc.data.no_data import NaValues, NoData
from adaptbases_pymc.data.suspect_codes import warn_of_codes
from adaptbases_pymc.data.text_dates import warn_of_dates

_ADVICE = re.compile(r"pass na_values=\{(?P<column>.*): \[?(?P<codes>[^\]}]*)\]?\} to .*", re.DOTALL)


def declared(table: pd.DataFrame, na_values: NaValues) -> dict[str, np.ndarray]:
    """Where each column holds a declared code."""
    blanked = NoData(na_values).blank(table)
    return {name: (blanked[name].isna() & table[name].notna()).to_numpy() for name in table}


def fitted(table: pd.DataFrame, labels: list[str], bare: list[str]) -> dict[str, np.ndarray]:
    warn_of_dates(table, bare)
    return {name: np.array(tail) for name, tail in warn_of_codes(table, labels).items()}


def new(table: pd.DataFrame, labels: list[str] | None, tails: dict[str, list[float]]) -> None:
    warn_of_codes(table, labels or (), tails or {})


def is_of_a_code(message: str) -> bool:
    return _ADVICE.search(message) is not None


def in_r_words(message: str) -> str:
    message = _ADVICE.sub(r"set it to NA, or fit with na_values = list(\g<column> = c(\g<codes>)).", message)
    return message.replace("or write C(", "or write factor(")
