"""Scores on held-out rows, for our fits and for any peer with the same methods."""

from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special, stats

from .._util.hints import Table
from ..families import FAMILIES, Distribution
from ..inputs.formula import Design


class Predictor(Protocol):
    @property
    def design(self) -> Design: ...

    def predict(self, new: Table) -> pd.DataFrame: ...

    def log_density(self, new: Table) -> np.ndarray: ...


def predictive_log_density(distribution: Distribution, y: np.ndarray) -> np.ndarray:
    """The log of each row's density, averaged over draws."""
    each = distribution.log_density(y)
    return special.logsumexp(each, axis=0) - np.log(len(each))


def pointwise(fit: Predictor, test: Table, **options: object) -> pd.DataFrame:
    """`predict(test, **options)` with `observed`, `trials`, `expected` (mean times trials) and `log_score`."""
    rows = fit.design.rows(test, response=True)
    table = fit.predict(test, **options)
    return table.assign(
        observed=rows.y,
        trials=rows.trials,
        expected=table["mean"].to_numpy() * rows.trials,
        log_score=fit.log_density(test),
    )


def auc(successes: np.ndarray, trials: np.ndarray, probability: np.ndarray) -> float:
    """The chance that a success was given a higher probability than a failure; ties count half."""
    group = stats.rankdata(probability, method="dense").astype(int) - 1
    wins, losses = np.bincount(group, successes), np.bincount(group, trials - successes)
    pairs = wins.sum() * losses.sum()
    return float(wins @ (np.cumsum(losses) - losses / 2) / pairs) if pairs else np.nan


def summarise(points: pd.DataFrame, family: str) -> dict[str, float]:
    """RMSE, mean log score (higher is better) and, for binary or binomial data, AUC."""
    if FAMILIES[family].per_area:
        return _per_point(points[points["trials"] > 0])
    scores = {
        "rmse": float(np.sqrt(np.mean((points["observed"] - points["expected"]) ** 2))),
        "log_score": float(points["log_score"].mean()),
    }
    if FAMILIES[family].binary:
        scores["auc"] = auc(*(points[name].to_numpy() for name in ("observed", "trials", "mean")))
    return scores


def _per_point(cells: pd.DataFrame) -> dict[str, float]:
    """The log score is that of the pattern over its number of points, so that the cells' size drops out."""
    count, area = cells["observed"].to_numpy(), cells["trials"].to_numpy()
    pattern = cells["log_score"].sum() + (special.gammaln(count + 1) - count * np.log(area)).sum()
    return {
        "rmse": float(np.sqrt(np.mean((count - cells["expected"]) ** 2))),
        "log_score": float(pattern / count.sum()) if count.any() else np.nan,
    }


def score(fit: Predictor, test: Table) -> dict[str, float]:
    """Score `fit` on rows that it has not seen."""
    return summarise(pointwise(fit, test), fit.design.family)
