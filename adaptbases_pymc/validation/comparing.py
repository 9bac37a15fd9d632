"""Ranking fits to the same rows, by how well each predicts a row that it has not seen."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..api import Fit, posterior_of
from ..errors import ConvergenceWarning, InputError, Message, doubt
from ..inputs.data.columns import listing, name_rows
from ..model.mixing import mixing_of
from ..model.posterior import Posterior
from ..workflow.checks.loo import HIGH_K, Pointwise, loo
from ..workflow.predict.residuals import informative

# Below this gap in elpd, its standard error is itself unreliable.
_LEAST_GAP = 4
_SAME_ROWS = "Fit each to the same rows, dropping beforehand any that one of them cannot use."


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits to the same rows by leave-one-out cross-validation, as in `compare({"with": one, "without": other})`.

    There is a row for each fit, the best first. Columns: `elpd`, the expected log predictive density, and its `se`;
    `elpd_diff`, the gap to the best, and its paired `se_diff`; `p`, the effective number of parameters; and `high_k`,
    the rows whose estimate is unreliable. `.attrs["note"]` says how to read it, and when to cross-validate instead.
    """
    if not isinstance(fits, Mapping) or len(fits) < 2 or not all(isinstance(each, Fit) for each in fits.values()):
        raise InputError('compare takes two or more fits by name, as in compare({"with": one, "without": other}).')
    posteriors = {name: posterior_of(each) for name, each in fits.items()}
    first = next(iter(posteriors))
    orders = {name: _aligned(posteriors[first], each, f"{first!r} and {name!r}") for name, each in posteriors.items()}
    estimates = {name: loo(each) for name, each in posteriors.items()}
    found = {name: Pointwise.of(estimate) for name, (estimate, _) in estimates.items()}
    ranked = sorted(found, key=lambda name: -found[name].elpd)
    best = found[ranked[0]].each[orders[ranked[0]]]
    rows = []
    for name in ranked:
        each, gaps = found[name], found[name].each[orders[name]] - best
        spread, high = np.sqrt(len(gaps) * gaps.var()), int(estimates[name][1].sum())
        rows.append((each.elpd, each.se, gaps.sum(), spread, each.p, high))
    table = pd.DataFrame(rows, pd.Index(ranked, name="fit"), ["elpd", "se", "elpd_diff", "se_diff", "p", "high_k"])
    _warn_of_doubts(table, posteriors, len(best))
    table.attrs["note"] = _verdict(table)
    return table


def _aligned(first: Posterior, other: Posterior, names: str) -> np.ndarray:
    """For each of the first fit's counted rows, its place among the other's."""
    one, two = (each.training.take(np.flatnonzero(informative(each.training))) for each in (first, other))
    if len(one.index) != len(two.index):
        raise InputError(
            f"{names} were fitted to different rows: {len(one.index):,} and {len(two.index):,}. {_SAME_ROWS}"
        )
    records = [np.column_stack([np.asarray(each) for each in (r.y, r.trials, r.weights)]) for r in (one, two)]
    # Coordinates can be matched only where they are the same columns. Otherwise the rows' labels must serve.
    if (first.design.coords, first.design.crs) == (other.design.coords, other.design.crs):
        places = [each.data[list(each.design.coords)][informative(each.training)] for each in (first, other)]
        records = [np.column_stack([xy.to_numpy(float), record]) for xy, record in zip(places, records, strict=True)]
    elif set(one.index) != set(two.index):
        raise InputError(f"{names} were fitted to different rows: their labels and coordinates differ. {_SAME_ROWS}")
    orders = [np.arange(len(one.index))]
    if two.index.is_unique and set(one.index) == set(two.index):
        orders.insert(0, two.index.get_indexer(one.index))
    for order in orders:
        if not (differs := (records[0] != records[1][order]).any(axis=1)).any():
            return order
    raise InputError(
        f"{names} were fitted to different rows: the response, trials, weights or location differ in "
        f"{name_rows(one.index, differs)}. {_SAME_ROWS} A transformed response cannot be compared with a plain one."
    )


def _warn_of_doubts(table: pd.DataFrame, posteriors: Mapping[str, Posterior], rows: int) -> None:
    if high := {name: count for name, count in table["high_k"].items() if count}:
        counts = ", ".join(f"{count:,} in {name!r}" for name, count in high.items())
        doubt(
            f"Of {rows:,} rows, some sway their fit too much for this estimate (Pareto k above {HIGH_K}): {counts}. "
            "It flatters such fits. "
            + Message("Unless the gap is large, use {cross_validate()} with the same folds and seed.")
        )
    if len({_measure(each) for each in posteriors.values()}) > 1:
        message = Message(
            "Some of these families give a response a probability where others give it a density, which depends "
            "on its unit. Their elpd cannot be compared. Use the RMSE from {cross_validate()}."
        )
        doubt(message)
    if slow := [name for name, each in posteriors.items() if mixing_of(each).faults]:
        message = Message(
            "The chains of {} have not converged, so the ranking may change. See {check()}.", listing(slow)
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _measure(posterior: Posterior) -> tuple[bool, bool]:
    """Whether every response has a probability, and whether any zeros do."""
    family = posterior.family
    return family.whole, not family.signed and bool(np.any(posterior.training.y == 0))


def _verdict(table: pd.DataFrame) -> str:
    rest = table[1:]
    close = list(rest.index[-rest["elpd_diff"] < np.maximum(2 * rest["se_diff"], _LEAST_GAP)])
    lead = f"is not clearly better than {listing(close)}" if close else "leads by more than two standard errors"
    doubt = (
        Message(" Some rows have a high Pareto k, so confirm it with {cross_validate()}.")
        if table["high_k"].any()
        else ""
    )
    return Message(
        "{!r} {}.{} This measures prediction among the sites. For unsurveyed areas, use {cross_validate()} with "
        "blocks.",
        *(table.index[0], lead, doubt),
    )
