"""The summary and prediction tables, made from draws. Peers use them too, so that columns agree."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError
from .convergence import effective_size, r_hat


def check_level(level: float) -> None:
    if isinstance(level, bool) or not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def describe(draws: np.ndarray, level: float = 0.95) -> dict[str, np.ndarray]:
    """Mean, sd and an equal-tailed interval for each column of `draws`, shape (draw, column)."""
    check_level(level)
    # NumPy's vectorised sort is several times quicker than the selection that np.quantile uses.
    ordered = np.array(draws.T, dtype=float, order="C")
    ordered.sort(axis=1)
    last = len(draws) - 1

    def quantile(probability: float) -> np.ndarray:
        below, share = divmod(probability * last, 1)
        return (1 - share) * ordered[:, int(below)] + share * ordered[:, min(int(below) + 1, last)]

    return {
        "mean": ordered.mean(axis=1),
        "sd": ordered.std(axis=1, ddof=min(1, last)),
        "lower": quantile((1 - level) / 2),
        "upper": quantile((1 + level) / 2),
    }


def coefficient_table(draws: np.ndarray, names: Sequence[str], level: float = 0.95) -> pd.DataFrame:
    """Summarise `draws`, shape (chain, draw, coefficient)."""
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], len(names))
    columns = describe(pooled, level) | {"ess": effective_size(draws), "r_hat": r_hat(draws)}
    return pd.DataFrame(columns, index=list(names))


def prediction_table(eta: np.ndarray, mean: np.ndarray, index: pd.Index, level: float = 0.95) -> pd.DataFrame:
    """Summarise draws of the linear predictor and of the expected response, shape (draw, row)."""
    response = describe(mean, level)
    linear = {f"eta_{name}": values for name, values in describe(eta, level).items()}
    return pd.DataFrame(response | linear, index=index)
