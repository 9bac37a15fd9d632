"""Totals and means over cells. Each draw is summed on its own, so the intervals are joint."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._util.convergence import effective_size
from ..._util.hints import Client, Columns, PerRow, Table
from ..._util.memory import check_draws_fit
from ..._util.tables import check_level, describe
from ...errors import InputError, doubt, one_of
from ...inputs.data.columns import level_codes, listing, name_rows
from ...inputs.data.text_dates import date_example
from ...inputs.data.times import label_order
from ...inputs.files import as_frame
from ...inputs.formula import Rows
from ...inputs.gis.sizes import cell_weights, whole_column
from ...model.posterior import Posterior
from .fitted_times import for_each_time, names_in, time_ranks
from .held import held_note, warn_of_held_effort, warn_of_held_marks
from .landscape import as_points
from .prediction import check_finite, refuse_overflow
from .scope import scope, warn_of_gaps, weights_in_words
from .units import rounded

# Groups times draws: 400 MB, which summarising doubles.
_MOST_VALUES = 50_000_000
# They follow the columns of earlier releases, which scripts may read by position.
LATER_COLUMNS = ["median", "cv", "log_se", "ess"]
# The share of the draws that counts as a few, and the fewest draws that can show a tail.
_FEW, _FEWEST, _MANY = 0.01, 20, 100
_NORMAL_QUARTILES, _COLUMNS_AT_ONCE = 1.349, 1000


class Sums(NamedTuple):
    """`draws` has shape (kind, group, draw). `notes` are a table's `attrs`: what it covers, and what is held."""

    draws: np.ndarray
    notes: dict[str, str]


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
    words: str | None = None,
) -> pd.DataFrame:
    """`words` say what `area` holds, where the caller has worked it out."""
    check_request(statistic, level, threshold)
    frame = cells_of(new)
    words = words or weights_in_words(posterior, frame, area)
    frame, by, area = for_each_time(posterior, frame, by, area)
    group, labels = groups_of(posterior, frame, by)
    if len(labels) * posterior.count > _MOST_VALUES:
        raise InputError.of(
            "{by=} makes {:,} groups, and at most {:,} fit in memory. Total a part of them at a time, or use "
            "predict for single cells.",
            len(labels),
            _MOST_VALUES // posterior.count,
            by=by,
        )
    weights = cell_weights(frame, area)
    whole = np.bincount(group, weights) if statistic == "mean" else np.ones(len(labels))
    if not whole.all():
        raise InputError(
            f"The areas add up to 0 in {name_rows(labels, whole == 0)} of the result, so there is no "
            "mean. Remove those groups."
        )
    found = sums(posterior, frame, group, weights, words, cores, client, groups=groups, is_sum=statistic == "sum")
    draws = found.draws[0].T / whole
    # Groups that a caller has only numbered mean nothing to the user.
    warn_if_shaky(draws, None if any(str(name).startswith("(") for name in labels.names) else labels)
    table = total_table(draws, posterior.shape[0], labels, level, threshold)
    table.attrs = found.notes
    return table


def check_request(statistic: str, level: float, threshold: float | None) -> None:
    """Before the long part."""
    one_of("statistic", statistic, ("sum", "mean"))
    check_level(level)
    if threshold is not None:
        check_finite(threshold)


def cells_of(new: Table) -> pd.DataFrame:
    if len(frame := as_frame(new)) == 0:
        raise InputError("The new data has no rows to add up. Check any filter applied to it.")
    warn_of_gaps(frame)
    return frame


def sums(
    posterior: Posterior,
    cells: pd.DataFrame,
    group: np.ndarray,
    weights: np.ndarray,
    words: str | None,
    cores: int | None,
    client: Client,
    *,
    kinds: tuple[str, ...] = ("amount",),
    groups: bool = True,
    is_sum: bool = True,
) -> Sums:
    """Every total, index and change is added up here. `kinds` are the factors on the mean, as in `_chunk_sums`."""
    check_draws_fit(posterior.count, len(kinds) * (group.max() + 1))
    # Groups and areas travel with the rows, which reach each worker once.
    rows = replace(posterior.rows(as_points(cells), groups), index=pd.Index(group), weights=weights)
    warn_of_held_effort(posterior, cells)
    warn_of_held_marks(posterior, cells)
    notes = {"covers": scope(posterior, cells, rows, group, weights, words, is_sum)}
    if note := held_note(posterior.design, cells, groups):
        notes["held"] = note
    draws = np.zeros((len(kinds), group.max() + 1, posterior.count))
    with np.errstate(over="ignore", invalid="ignore"):
        for _, (present, part) in posterior.over_chunks(partial(_chunk_sums, kinds), rows, cores, client):
            draws[:, present] += part
    refuse_overflow(draws[0])
    return Sums(draws, notes)


@np.errstate(over="ignore", invalid="ignore")
def _chunk_sums(
    kinds: tuple[str, ...], posterior: Posterior, rows: Rows, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # The observation-level random effect has mean 1. A cell is no observation, so it takes that mean.
    mean = posterior.mean(posterior.structured_eta(rows, chosen)).T
    present, member = np.unique(rows.index[chosen], return_inverse=True)
    adder = sparse.csr_array((rows.weights[chosen], (member, np.arange(len(chosen)))))
    adder.eliminate_zeros()
    factors = {"east": rows.xy[chosen, :1], "north": rows.xy[chosen, 1:], "square": mean}
    return present, np.array([adder @ (mean if kind == "amount" else mean * factors[kind]) for kind in kinds])


def groups_of(posterior: Posterior, frame: pd.DataFrame, by: Columns | None) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the labels, and those labels. They are sorted, and times are in their true order."""
    if by is None:
        return np.zeros(len(frame), np.int64), pd.Index(["total"])
    columns = [whole_column(frame, name, "by") for name in names_in(by) or [by]]
    grouped = frame.groupby(columns, observed=True, sort=True)
    group, labels = grouped.ngroup().to_numpy(), grouped.size().index
    first = np.zeros(len(labels), np.int64)
    first[group] = np.arange(len(group))
    order = np.lexsort([_ranks(posterior, column.iloc[first]) for column in columns[::-1]])
    return np.argsort(order)[group], labels[order]


def _ranks(posterior: Posterior, column: pd.Series) -> np.ndarray:
    if column.name == posterior.design.time:
        return time_ranks(posterior, column)
    if date_example(column):
        return level_codes(column, label_order(column).labels)
    return pd.factorize(column, sort=True)[0]


def total_table(
    draws: np.ndarray, chains: int, labels: pd.Index, level: float, threshold: float | None
) -> pd.DataFrame:
    """`draws` has shape (draw, total), with one chain after another."""
    table = pd.DataFrame(describe(draws, level), labels)
    if threshold is not None:
        table["exceedance"] = (draws > threshold).mean(axis=0)
    parts = [draws[:, start : start + _COLUMNS_AT_ONCE] for start in range(0, len(labels), _COLUMNS_AT_ONCE)]
    return table.assign(
        median=np.median(draws, axis=0),
        cv=(table["sd"] / table["mean"].abs()).to_numpy(),
        log_se=np.log(np.where(draws > 0, draws, np.nan)).std(axis=0, ddof=min(1, len(draws) - 1)),
        ess=np.concatenate([effective_size(part.reshape(chains, -1, part.shape[1])) for part in parts]),
    )


def warn_if_shaky(draws: np.ndarray, labels: pd.Index | None = None) -> None:
    """A run stops once the bulk of its draws has settled, which says little of a total's tail under a log link."""
    if len(draws) < _FEWEST:
        return
    few, (low, median, high) = int(np.ceil(_FEW * len(draws))), np.quantile(draws, [0.25, 0.5, 0.75], axis=0)
    squares = np.sort((draws - median) ** 2, axis=0)
    sd, usual = draws.std(axis=0, ddof=1), (high - low) / _NORMAL_QUARTILES
    # Among few draws, the largest holds half of the squares by chance.
    led = (squares[-few:].sum(axis=0) > squares.sum(axis=0) / 2) & (sd > (1.5 if len(draws) >= _MANY else 3) * usual)
    if not (shaky := (led | (sd > 5 * usual)) & (sd > 1e-9 * abs(median))).any():
        return
    worst = int(np.argmax(np.where(shaky, sd / np.maximum(usual, 1e-12 * sd + np.finfo(float).tiny), 0)))
    values = draws[np.argsort(abs(draws[:, worst] - median[worst])), worst]
    rest, where = values[:-few], ""
    if len(shaky) > 1:
        where = f" in {shaky.sum():,} of {len(shaky):,} results"
        where += "" if labels is None else f", most of all for {listing([labels[worst]])}"
    decided = "mean and sd" if abs(rest.mean() - values.mean()) > 0.1 * abs(rest.mean()) else "sd"
    doubt(
        f"A few draws decide the total's {decided}{where}. Without the most extreme {few:,} of {len(draws):,}, the "
        f"mean goes from {rounded(values.mean())} to {rounded(rest.mean())} and the sd from {rounded(sd[worst])} to "
        f"{rounded(rest.std(ddof=1))}; the median is {rounded(median[worst])}. Report the median and the interval, "
        "and look for cells far from the sites or beyond the fitted covariates."
    )
