"""The paper's quick guide to K: a plain regression on the covariates, the global basis and the clusters."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from .._util.threads import one_blas_thread
from ..errors import InputError, Message
from ..families import Family, family_for
from ..field.layout import lay_out
from ..field.priors import POSITIVE, Prior
from ..field.settings import Settings
from ..inputs.formula import Design, Rows
from ..model.assembly import plain_fit
from ..model.glm import fit_glm, starting_likelihood
from ..workflow.predict.residuals import informative

_MOST_VALUES = 250_000_000


def criteria(shared: tuple[Design, Rows, Settings], regions: int) -> dict[str, float]:
    """AIC, BIC and adjusted R-squared with `regions` clusters, of which `formed` survive the merging."""
    design, rows, settings = shared
    assert rows.y is not None and rows.trials is not None
    if family_for(design.family).presence:
        raise InputError(
            f"The elbow method fits one predictor, and {design.family!r} has two. " + Message('Pass {method="cv"}.')
        )
    with one_blas_thread():
        layout = lay_out(rows.xy, replace(settings, regions=regions), residuals=plain_fit(design, rows, settings)[1])
        xy, formed = layout.square.inward(rows.xy), layout.partition.regions
        if len(xy) * (rows.X.shape[1] + len(layout.levels.keys) + formed) > _MOST_VALUES:
            raise InputError(f"{len(xy):,} rows are too many for the elbow method. Give it a random sample.")
        counted = informative(rows)
        clusters = layout.partition.fixed_region(xy)[:, None] == np.arange(formed)
        # The clusters span the intercept, so the covariates can be centred.
        columns = [rows.X - rows.X.mean(axis=0), layout.levels.matrix(xy)[0].toarray(), clusters]
        X = _orthogonal(np.hstack(columns)[counted])
        y, trials, weights, offset = (part[counted] for part in (rows.y, rows.trials, rows.weights, rows.offset))
        family = family_for(design.family, design.link).for_data(settings, y, offset)
        eta = _fitted_eta(family, X, offset, y, trials, weights)
    n, rank = X.shape
    log_likelihood, best = _best_log_likelihood(family, eta, y, trials, weights)
    mean, parameters = family.mean(eta, best), len(best)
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


def _fitted_eta(
    family: Family, X: np.ndarray, offset: np.ndarray, y: np.ndarray, trials: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    # Starts the search at the overall mean, whatever the units of the offset.
    offset = (offset - offset.mean() + family.link.forward(y.sum() / trials.sum())) / family.eta_unit
    return family.eta_unit * (offset + X @ fit_glm(starting_likelihood(family, y, trials, weights), X, offset))


def _best_log_likelihood(
    family: Family, eta: np.ndarray, y: np.ndarray, trials: np.ndarray, weights: np.ndarray
) -> tuple[float, dict[str, np.ndarray]]:
    """At the family's best parameters for this eta, and those parameters."""

    def named(logs: np.ndarray) -> dict[str, np.ndarray]:
        return {each.name: value for each, value in zip(family.parameters, np.exp(logs), strict=True)}

    def cost(logs: np.ndarray) -> float:
        return -float(weights @ family.distribution(eta, trials, named(logs)).log_density(y))

    logs = np.log([each.start for each in family.parameters])
    if family.parameters:
        limits = [
            np.clip(Prior.parse(each.name, each.prior, POSITIVE).log_form()[4:], -12, 6) for each in family.parameters
        ]
        logs = optimize.minimize(cost, logs, method="Nelder-Mead", bounds=limits, options={"xatol": 1e-6}).x
    return -cost(logs), named(logs)


def elbow(aic: pd.Series) -> int:
    """The candidate after which AIC falls more slowly than it does on average over the whole range."""
    regions, fall = aic.index.to_numpy(), aic.iloc[0] - aic.to_numpy()
    if fall.max() <= 0:
        return int(regions[0])
    lead = fall / fall.max() - (regions - regions[0]) / (regions[-1] - regions[0])
    return int(regions[lead.argmax() if lead.max() > 0 else fall.argmax()])
