"""Residuals of three kinds."""

import numpy as np
import pandas as pd
from scipy import special

from ..._util.hints import Table
from ...errors import one_of, whole_number
from ...inputs.formula import Rows
from ...model.posterior import ALL, Posterior

KINDS = ("quantile", "response", "pearson")


def residuals(
    posterior: Posterior, kind: str = "quantile", seed: int | None = None, new: Table | None = None
) -> pd.Series:
    """The "quantile", "response" or "pearson" residual of each fitted row.

    Quantile residuals are randomised and taken at one draw, so they are standard normal if the model
    holds. `seed` is by default the fit's own.
    """
    one_of("kind", kind, KINDS)
    draw, rng = one_draw(posterior, seed)
    rows = posterior.training if new is None else posterior.design.rows(new, response=True)
    assert rows.y is not None
    if kind == "quantile":
        values = quantile_residuals(posterior, rows, draw, rng)[0]
    else:
        mean, variance = moments(posterior, rows)
        values = rows.y - mean
        if kind == "pearson":
            values = np.divide(values, np.sqrt(variance), out=np.full(len(mean), np.nan), where=variance > 0)
    if posterior.family.per_area:
        values = np.where(informative(rows), values, np.nan)
    return pd.Series(values, rows.index, name=f"{kind}_residual")


def generator(posterior: Posterior, seed: int | None) -> np.random.Generator:
    return np.random.default_rng(posterior.plan["seed"] if seed is None else whole_number("seed", seed, 0))


def one_draw(posterior: Posterior, seed: int | None = None) -> tuple[np.ndarray, np.random.Generator]:
    """The draw at which the fitted rows are judged, and a generator for any further noise.

    Given one draw the responses are independent, with the model's distribution. Against the average of all draws they
    would look too good, because each row has pulled the field towards itself.
    """
    rng = generator(posterior, seed)
    return rng.integers(posterior.count, size=1), rng


def moments(posterior: Posterior, rows: Rows, draws: np.ndarray | slice = ALL) -> tuple[np.ndarray, np.ndarray]:
    """The posterior means of each response's expectation and of its variance."""
    mean, variance = np.empty((2, len(rows.index)))
    for chosen in posterior.field.chunks(rows.xy):
        each = posterior.response_distribution(rows, chosen, draws).moments()
        mean[chosen], variance[chosen] = (moment.mean(axis=0) for moment in each)
    return mean, variance


def quantile_residuals(posterior: Posterior, rows: Rows, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dunn and Smyth's randomised residuals, shape (draw, row)."""
    assert rows.y is not None
    out = rng.random((len(draws), len(rows.y)))
    for chosen in posterior.field.chunks(rows.xy):
        below, mass, above = posterior.response_distribution(rows, chosen, draws).tails(rows.y[chosen])
        below, above = below + out[:, chosen] * mass, above + (1 - out[:, chosen]) * mass
        # Taken from the nearer tail, where a probability keeps its digits.
        tail = np.clip(np.minimum(below, above), np.finfo(float).tiny, 0.5)
        out[:, chosen] = np.where(below < above, 1, -1) * special.ndtri(tail)
    return out


def by_site(xy: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each place once, in order of first use. Its quantile residuals are pooled so as to stay standard normal."""
    site = pd.factorize(xy[:, 0] + 1j * xy[:, 1])[0]
    return xy[np.unique(site, return_index=True)[1]], np.bincount(site, values) / np.sqrt(np.bincount(site))


def informative(rows: Rows) -> np.ndarray:
    """The rows that count in the likelihood."""
    assert rows.trials is not None
    return (rows.weights > 0) & (rows.trials > 0)


def spread_draws(posterior: Posterior, most: int) -> np.ndarray:
    """At most `most` draws, evenly spaced through all chains."""
    return np.unique(np.linspace(0, posterior.count - 1, most).astype(int))
