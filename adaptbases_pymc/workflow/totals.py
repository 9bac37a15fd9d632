"""Totals and means over cells. Each draw is summed on its own, so the intervals are joint."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..data.columns import name_rows
from ..errors import InputError, one_of
from ..files import as_frame
from ..formula import Rows
from ..gis.sizes import read_areas, whole_column
from ..hints import Client, Columns, PerRow, Table
from ..posterior import Posterior
from ..tables import describe
from .exceedance import check_finite
from .held import held_note, warn_of_held_effort
from .times import for_each_time

# Groups times draws: 400 MB, which summarising doubles.
_MOST_VALUES = 50_000_000


def total(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None = None,
    area: PerRow | None = None,
    statistic: str = "sum",
    threshold: float | None = None,
    level: float = 0.95,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    one_of("statistic", statistic, ("sum", "mean"))
    describe(np.zeros((2, 1)), level)  # refuses a bad level before the long part
    if threshold is not None:
        check_finite(threshold)
    frame = as_frame(new)
    if len(frame) == 0:
        raise InputError("The new data has no rows to add up. Check any filter applied to it.")
    frame, by, area = for_each_time(posterior, frame, by, area)
    group, labels = groups_of(frame, by)
    if len(labels) * posterior.count > _MOST_VALUES:
        raise InputError(
            f"by={by!r} makes {len(labels):,} groups, and at most {_MOST_VALUES // posterior.count:,} fit "
            "in memory. Total a part of them at a time, or use predict for single cells."
        )
    weights = read_areas(frame, area)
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
    if threshold is not None:
        table["exceedance"] = (sums > threshold).mean(axis=1)
    if note := held_note(posterior.design, frame, groups):
        table.attrs["held"] = note
    return table


def _group_sums(posterior: Posterior, rows: Rows, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = posterior.mean(posterior.eta(rows, chosen))
    present, member = np.unique(rows.index[chosen], return_inverse=True)
    return present, sparse.csr_array((rows.weights[chosen], (member, np.arange(len(chosen))))) @ mean.T


def groups_of(frame: pd.DataFrame, by: Columns | None) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the sorted labels, and those labels."""
    if by is None:
        return np.zeros(len(frame), np.int64), pd.Index(["total"])
    names = by if isinstance(by, list | tuple) and by else [by]
    grouped = frame.groupby([whole_column(frame, name, "by") for name in names], observed=True, sort=True)
    return grouped.ngroup().to_numpy(), grouped.size().index
