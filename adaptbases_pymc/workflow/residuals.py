"""Residuals of three kinds."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data import Rows
from ..errors import one_of, whole_number
from ..fitting import Result

KINDS = ("quantile", "response", "pearson")


def residuals(result: Result, kind: str = "quantile", seed: int | None = None, new: Any = None) -> pd.Series:
    one_of("kind", kind, KINDS)
    rng = np.random.default_rng(result.arguments["seed"] if seed is None else whole_number("seed", seed, 0))
    rows = result.training if new is None else result.design.rows(new, response=True)
    assert rows.y is not None
    if kind == "quantile":
        # At one draw these are independent standard normals. Averaged over draws they would be too narrow,
        # because each row has pulled the field towards itself.
        values = quantile_residuals(result, rows, rng.integers(result.count, size=1), rng)[0]
    else:
        mean, variance = moments(result, rows)
        values = rows.y - mean
        if kind == "pearson":
            values = np.divide(values, np.sqrt(variance), out=np.full(len(mean), np.nan), where=variance > 0)
    return pd.Series(values, rows.index, name=f"{kind}_residual")


def moments(result: Result, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The posterior means of each response's expectation and of its variance."""
    mean, variance = np.empty((2, len(rows.index)))
    for chosen in result.field.chunks(rows.xy):
        each = result.response_distribution(rows, chosen).moments()
        mean[chosen], variance[chosen] = (moment.mean(axis=0) for moment in each)
    return mean, variance


def quantile_residuals(result: Result, rows: Rows, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dunn and Smyth's randomised residuals, shape (draw, row)."""
    assert rows.y is not None
    out = rng.random((len(draws), len(rows.y)))
    for chosen in result.field.chunks(rows.xy):
        below, mass, above = result.response_distribution(rows, chosen, draws).tails(rows.y[chosen])
        below, above = below + out[:, chosen] * mass, above + (1 - out[:, chosen]) * mass
        # Taken from the nearer tail, where a probability keeps its digits.
        tail = np.clip(np.minimum(below, above), np.finfo(float).tiny, 0.5)
        out[:, chosen] = np.where(below < above, 1, -1) * special.ndtri(tail)
    return out


def informative(rows: Rows) -> np.ndarray:
    """The rows that count in the likelihood."""
    assert rows.trials is not None
    return (rows.weights > 0) & (rows.trials > 0)


def spread_draws(result: Result, most: int) -> np.ndarray:
    """At most `most` draws, evenly spaced through all chains."""
    return np.unique(np.linspace(0, result.count - 1, most).astype(int))
