"""The response families: one row of facts for each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

# NumPy cannot draw counts much beyond this, which only a wild extrapolation reaches.
_LARGEST_COUNT = 1e14


@dataclass(frozen=True)
class Family:
    """`distribution(mean, trials, dispersion)` is a frozen SciPy distribution of the response.

    For binomial data the mean is the probability of one trial. `dispersion` is the Gaussian's standard
    deviation; for counts the variance is mean + (dispersion * mean)^2, and None means Poisson.
    """

    link: Callable[[np.ndarray], np.ndarray]
    inverse_link: Callable[[np.ndarray], np.ndarray]
    distribution: Callable[[np.ndarray, Any, Any], Any]


def _successes(mean: np.ndarray, trials: Any, dispersion: Any) -> Any:
    return stats.binom(np.asarray(trials).astype(np.int64), mean)


def _counts(mean: np.ndarray, trials: Any, dispersion: Any) -> Any:
    mean = np.minimum(mean, _LARGEST_COUNT)
    if dispersion is None:
        return stats.poisson(mean)
    # Below this the success probability rounds to 1, and the distribution is Poisson to 8 digits.
    shape = np.maximum(dispersion, 1e-4) ** -2.0
    return stats.nbinom(shape, shape / (shape + mean))


def _normal(mean: np.ndarray, trials: Any, dispersion: Any) -> Any:
    return stats.norm(mean, dispersion)


FAMILIES = {
    "bernoulli": Family(special.logit, special.expit, _successes),
    "binomial": Family(special.logit, special.expit, _successes),
    "poisson": Family(np.log, np.exp, _counts),
    "negative_binomial": Family(np.log, np.exp, _counts),
    "gaussian": Family(np.asarray, np.asarray, _normal),
}


def log_probability(distribution: Any, y: np.ndarray) -> np.ndarray:
    """The log mass or log density of `y`."""
    return distribution.logpmf(y) if hasattr(distribution.dist, "pmf") else distribution.logpdf(y)
