"""The paper's quick guide to K: a plain regression on the covariates, the global basis and the clusters."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from ..data import Design, Rows
from ..errors import InputError
from ..families import FAMILIES, log_probability
from ..fitting.glm import fit_glm
from ..fitting.specification import plain_fit
from ..layout import lay_out
from ..settings import Settings
from ..threads import one_blas_thread
from .residuals import informative

_MOST_VALUES = 250_000_000


def criteria(shared: tuple[Design, Rows, Settings], regions: int) -> dict[str, float]:
    """AIC, BIC and adjusted R-squared with `regions` clusters, of which `formed` survive the merging."""
    design, rows, settings = shared
    assert rows.y is not None and rows.trials is not None
    with one_blas_thread():
        layout = lay_out(rows.xy, replace(settings, regions=regions), residuals=plain_fit(design, rows)[1])
        xy, formed = layout.square.inward(rows.xy), layout.partition.regions
        if len(xy) * (rows.X.shape[1] + len(layout.levels.keys) + formed) > _MOST_VALUES:
            raise InputError(f"{len(xy):,} rows are too many for the elbow method. Give it a random sample.")
        counted = informative(rows)
        clusters = layout.partition.fixed_region(xy)[:, None] == np.arange(formed)
        # The clusters span the intercept, so the covariates can be centred.
        columns = [rows.X - rows.X.mean(axis=0), layout.levels.matrix(xy)[0].toarray(), clusters]
        X = _orthogonal(np.hstack(columns)[counted])
        y, trials, weights, offset = (part[counted] for part in (rows.y, rows.trials, rows.weights, rows.offset))
        mean = _fitted_mean(design.family, X, offset, y, trials, weights)
    n, rank = X.shape
    log_likelihood, parameters = _log_likelihood(design.family, mean, y, trials, weights)
    parameters += rank
    flat = trials * (weights @ y) / (weights @ trials)
    unexplained = (weights @ (y - mean * trials) ** 2) / (weights @ (y - flat) ** 2)
    return {
        "formed": formed,
        "aic": 2 * parameters - 2 * log_likelihood,
        "bic": np.log(n) * parameters - 2 * log_likelihood,
        "adjusted_r2": 1 - unexplained * (n - 1) / (n - rank) if n > rank else np.nan,
    }


def _orthogonal(X: np.ndarray) -> np.ndarray:
    """Uncorrelated columns of unit size with the span of `X`, one for each parameter that can be fitted."""
    size = np.sqrt((X**2).mean(axis=0))
    X /= np.where(size > 0, size, 1)
    variances, directions = np.linalg.eigh(X.T @ X / len(X))
    kept = variances > 1e-10 * variances.max()
    return X @ (directions[:, kept] / np.sqrt(variances[kept]))


def _fitted_mean(
    family: str, X: np.ndarray, offset: np.ndarray, y: np.ndarray, trials: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    if family == "gaussian":
        root = np.sqrt(weights)
        return offset + X @ np.linalg.lstsq(X * root[:, None], (y - offset) * root)[0]
    # Starts the search at the overall mean, whatever the units of the offset.
    offset = offset - offset.mean() + FAMILIES[family].link(y.sum() / trials.sum())
    return FAMILIES[family].inverse_link(offset + X @ fit_glm(family, X, offset, y, trials, weights))


def _log_likelihood(
    family: str, mean: np.ndarray, y: np.ndarray, trials: np.ndarray, weights: np.ndarray
) -> tuple[float, int]:
    """At the best dispersion for these means, and the number of parameters that this adds."""

    def at(dispersion: float | None) -> float:
        return float(weights @ log_probability(FAMILIES[family].distribution(mean, trials, dispersion), y))

    if family == "gaussian":
        return at(np.sqrt(np.average((y - mean) ** 2, weights=weights))), 1
    if family == "negative_binomial":
        return -optimize.minimize_scalar(lambda u: -at(np.exp(u)), bounds=(-7, 4), method="bounded").fun, 1
    return at(None), 0


def elbow(aic: pd.Series) -> int:
    """The candidate after which AIC falls more slowly than it does on average over the whole range."""
    regions, fall = aic.index.to_numpy(), aic.iloc[0] - aic.to_numpy()
    if fall.max() <= 0:
        return int(regions[0])
    lead = fall / fall.max() - (regions - regions[0]) / (regions[-1] - regions[0])
    return int(regions[lead.argmax() if lead.max() > 0 else fall.argmax()])
