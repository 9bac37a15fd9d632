"""Python's checks for no-data codes and text dates, on the columns as the R user wrote them."""

import numpy as np
import pandas as pd

from .._util.hints import NaValues
from ..inputs.data import novelty
from ..inputs.data.no_data import NoData
from ..inputs.data.suspect_codes import warn_of_codes
from ..inputs.data.text_dates import date_example, warn_of_dates
from ..inputs.data.time_labels import in_time_order, season_start


def declared(table: pd.DataFrame, na_values: NaValues) -> dict[str, np.ndarray]:
    """Where each column holds a declared code."""
    blanked = NoData(na_values).blank(table)
    return {name: (blanked[name].isna() & table[name].notna()).to_numpy() for name in table}


def fitted(table: pd.DataFrame, labels: list[str], bare: list[str]) -> dict[str, np.ndarray]:
    warn_of_dates(table, bare)
    return {name: np.array(tail) for name, tail in warn_of_codes(table, labels).items()}


def new(
    table: pd.DataFrame,
    labels: list[str] | None,
    tails: dict[str, list[float]],
    ranged: list[str] | None,
    smoothed: list[str] | None,
) -> np.ndarray:
    """Returns how far each row extrapolates."""
    own = warn_of_codes(table, labels or (), tails or {})
    novelty.warn_of_ranges(table, tails or {}, own, ranged or (), smoothed or ())
    return novelty.extrapolation(table, tails or {}, ranged or ())


def times(labels: list[str]) -> dict[str, object]:
    """The positions, from 1, of R's labels in their true order; whether that is sure; and their kind."""
    order, starts = in_time_order(labels), list(map(season_start, labels))
    found = {"order": np.array([labels.index(str(label)) + 1 for label in order.labels]), "sure": order.is_sure}
    return found | {"seasons": all(starts), "dates": date_example(pd.Series(labels)) is not None}


ACTIONS = (declared, fitted, new, times)
