"""Totals and means over cells. Each draw is summed on its own, so the intervals are joint."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse

from ..data.columns import as_numbers, column_name, is_missing, name_rows, no_such_column, refuse_rows
from ..errors import InputError, one_of
from ..files import as_frame
from ..formula import Rows
from ..hints import Client, Columns, PerRow, Table
from ..posterior import Posterior
from ..tables import describe
from .held import held_note, warn_of_held_effort

# Groups times draws: 400 MB, which summarising doubles.
_MOST_VALUES = 50_000_000


def total(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None = None,
    area: PerRow | None = None,
    statistic: str = "sum",
    level: float = 0.95,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    one_of("statistic", statistic, ("sum", "mean"))
    describe(np.zeros((2, 1)), level)  # refuses a bad level before the long part
    frame = as_frame(new)
    if len(frame) == 0:
        raise InputError("The new data has no rows to add up. Check any filter applied to it.")
    group, labels = _groups(frame, by)
    if len(labels) * posterior.count > _MOST_VALUES:
        raise InputError(
            f"by={by!r} makes {len(labels):,} groups, and at most {_MOST_VALUES // posterior.count:,} fit "
            "in memory. Total a part of them at a time, or use predict for single cells."
        )
    weights = _areas(frame, area)
    if statistic == "mean":
        whole = np.bincount(group, weights)
        if not whole.all():
            raise InputError(
                f"The areas add up to 0 in {name_rows(labels, whole == 0)} of the result, so there is no "
                "mean. Remove those groups."
            )
        weights = weights / whole[group]
    # Groups and areas travel with the rows, which reach each worker once.
    rows = replace(posterior.rows(frame, groups), index=pd.Index(group), weights=weights)
    warn_of_held_effort(posterior, frame)
    sums = np.zeros((len(labels), posterior.count))
    for _, (present, part) in posterior.over_chunks(_group_sums, rows, cores, client):
        sums[present] += part
    table = pd.DataFrame(describe(sums.T, level), index=labels)
    if note := held_note(posterior.design, frame, groups):
        table.attrs["held"] = note
    return table


def _group_sums(posterior: Posterior, rows: Rows, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = posterior.mean(posterior.eta(rows, chosen))
    present, member = np.unique(rows.index[chosen], return_inverse=True)
    return present, sparse.csr_array((rows.weights[chosen], (member, np.arange(len(chosen))))) @ mean.T


def _column(frame: pd.DataFrame, name: object, argument: str) -> pd.Series:
    name = column_name(argument, name)
    if name not in frame.columns:
        raise no_such_column(name, f"{argument}=", frame.columns)
    if (frame.columns == name).sum() > 1:
        raise InputError(f"The data has more than one column named {name!r}. Rename or drop the others.")
    if (gaps := is_missing(frame[name])).any():
        raise InputError(
            f"Column {name!r} has missing values in {name_rows(frame.index, gaps)}. Fill them in, or remove those rows."
        )
    return frame[name]


def _groups(frame: pd.DataFrame, by: Columns | None) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the sorted labels, and those labels."""
    if by is None:
        return np.zeros(len(frame), np.int64), pd.Index(["total"])
    names = by if isinstance(by, list | tuple) and by else [by]
    grouped = frame.groupby([_column(frame, name, "by") for name in names], observed=True, sort=True)
    return grouped.ngroup().to_numpy(), grouped.size().index


def _areas(frame: pd.DataFrame, area: PerRow | None) -> np.ndarray:
    if area is None:
        return np.ones(len(frame))
    if isinstance(area, Real) and not isinstance(area, bool):
        if not 0 < float(area) < np.inf:
            raise InputError(f"area must be positive and finite, not {area!r}.")
        return np.full(len(frame), float(area))
    if not isinstance(area, str):
        aligned = not isinstance(area, pd.Series) or area.index.equals(frame.index)
        if np.shape(area) != (len(frame),) or not aligned:
            raise InputError(
                f"area must be a column's name, a number, or a value for each of the {len(frame):,} rows "
                "(a Series needs their index)."
            )
        frame, area = pd.DataFrame({"area": np.asarray(area)}, frame.index), "area"
    column = _column(frame, area, "area")
    values = as_numbers(column)
    refuse_rows(column, values < 0, "negative areas", "Give each cell's size, or 0 to leave it out.")
    return values
