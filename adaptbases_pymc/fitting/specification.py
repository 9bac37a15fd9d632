"""From a design's rows to the regression that is sampled: standardising, the partition, the priors."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..data import Design, Rows
from ..errors import InputError
from ..families import FAMILIES
from ..layout import Layout, lay_out
from ..model.regression import Regression
from ..settings import Settings
from .glm import fit_glm

INTERCEPT = "Intercept"
_MOST_REGIONAL_COLUMNS, _MOST_REGIONAL_VALUES = 2000, 500_000_000


def regional_columns(X: np.ndarray, region: np.ndarray, regions: int) -> np.ndarray:
    """The block-diagonal design of region-specific coefficients."""
    blocks = np.zeros((len(X), regions, X.shape[1]))
    blocks[np.arange(len(X)), region] = X
    return blocks.reshape(len(X), regions * X.shape[1])


def regions_of(rows: Rows, layout: Layout) -> np.ndarray:
    """Each row's fixed region: its label if it has one, or else that of the nearest site."""
    return layout.partition.fixed_region(layout.square.inward(rows.xy)) if rows.labels is None else rows.labels


def _standardise(design: Design, rows: Rows) -> tuple[np.ndarray, np.ndarray, float]:
    """`rescale`, `shift` and `unit`, which free the priors from the units of covariates, offset and response."""
    X, y = rows.X, rows.y
    assert y is not None
    gaussian = design.family == "gaussian"
    level = (y - rows.offset).mean() if gaussian else -rows.offset.mean()
    unit = float((y - rows.offset).std() or y.std()) if gaussian else 1.0
    # The coefficients that give a column of ones, if any do: an intercept, or every level of a factor.
    size = np.sqrt((X**2).mean(axis=0))
    ones = linalg.lstsq((X / size).T @ (X / size), (X / size).sum(axis=0))[0] / size if X.shape[1] else size
    has_level = X.shape[1] > 0 and np.allclose(X @ ones, 1, atol=1e-6)
    if INTERCEPT not in design.names:
        return np.diag(unit / size), level * ones * has_level, unit
    ones = np.array([name == INTERCEPT for name in design.names], float)
    mean, sd = X.mean(axis=0) * (1 - ones), np.where(ones == 1, 1, X.std(axis=0))
    return unit * (np.eye(len(ones)) - np.outer(ones, mean)) / sd, level * ones, unit


def specify(design: Design, rows: Rows, layout: Layout, regional: bool) -> Regression:
    assert rows.y is not None and rows.trials is not None
    rescale, shift, unit = _standardise(design, rows)
    priors = layout.settings.priors
    parameters = [priors["intercept" if name == INTERCEPT else "coefficients"].parameters for name in design.names]
    mean, sd = np.array(parameters, float).reshape(-1, 2).T.copy()
    shared = Regression(
        *(design.family, layout, rows.xy, rows.X, rows.y, rows.trials, rows.weights, rows.offset),
        *(list(design.names), rescale, shift, unit, mean, sd),
    )
    if not regional:
        return shared
    count = layout.partition.regions
    if layout.partition.moving:
        raise InputError(
            'coefficients="regional" needs regions that stay put. Pass a column of labels as regions=, '
            'or partition="clustered".'
        )
    if count * len(design.names) > min(_MOST_REGIONAL_COLUMNS, _MOST_REGIONAL_VALUES / len(rows.X)):
        raise InputError(f"{count} regions of {len(design.names)} coefficients are too many. Use fewer of either.")
    return replace(
        shared,
        X=regional_columns(rows.X, regions_of(rows, layout), count),
        names=[f"{name}[{label}]" for label in design.label_levels or range(count) for name in design.names],
        rescale=np.kron(np.eye(count), rescale),
        shift=np.tile(shift, count),
        prior_mean=np.tile(mean, count),
        prior_sd=np.tile(sd, count),
    )


def plain_fit(design: Design, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The standardised coefficients and the residuals of the regression without a field."""
    assert rows.y is not None and rows.trials is not None
    rescale, shift, unit = _standardise(design, rows)
    X, offset = rows.X @ rescale / unit, (rows.offset + rows.X @ shift) / unit
    # Rounded, so that a change of units leaves the start, and so the draws, as they were.
    beta = fit_glm(design.family, X, offset, rows.y / unit, rows.trials, rows.weights).round(4)
    return beta, rows.y / np.maximum(rows.trials, 1) - FAMILIES[design.family].inverse_link(
        unit * (offset + X @ beta)
    ) * (rows.trials > 0)


def prepare(design: Design, rows: Rows, settings: Settings, regional: bool) -> tuple[Regression, np.ndarray]:
    """The regression, and where its standardised coefficients start."""
    beta, residuals = plain_fit(design, rows)
    layout = lay_out(rows.xy, settings, labels=rows.labels, residuals=residuals)
    return specify(design, rows, layout, regional), np.tile(beta, layout.partition.regions if regional else 1)
