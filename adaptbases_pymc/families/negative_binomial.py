"""Counts with variance mean + (dispersion * mean)^2."""

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import inlined, log1p
from ..errors import Message
from .family import LARGEST_COUNT, Counts, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .predictive import FromSciPy


@inlined
def negative_binomial_row(
    mean: Mean, y: float, trials: float, constants: tuple[float, ...]
) -> tuple[float, float, float]:
    shape = constants[0]
    share = mean.value / (shape + mean.value)
    value = y * mean.log - (y + shape) * log1p(mean.value / shape)
    return value, y - (y + shape) * share, (y + shape) * share * (1 - share)


class NegativeBinomial(Counts):
    name = "negative_binomial"
    remedies = Remedies(
        spread="Look for outliers, a missing covariate or a missing offset.",
        zeros=Message('Fit with {family="zero_inflated_negative_binomial"} or "hurdle_negative_binomial".'),
    )
    parameters = (Parameter("dispersion", "Gamma(0.5, 0.5)", 0.4),)
    row_density = staticmethod(negative_binomial_row)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        shape, count = parameters["dispersion"] ** -2.0, np.maximum(y, 1)
        # The beta function stays accurate where the shape is so large that the counts are Poisson.
        return np.where(y > 0, -special.betaln(count, shape) - np.log(count) - y * np.log(shape), 0)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.NegativeBinomial(name, pm.math.exp(eta), parameters["dispersion"] ** -2, observed=y.astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> FromSciPy:
        # Below this the success probability rounds to 1, and the distribution is Poisson to 8 digits.
        shape = np.maximum(parameters["dispersion"], 1e-4) ** -2.0
        return FromSciPy(stats.nbinom(shape, shape / (shape + np.minimum(np.exp(eta), LARGEST_COUNT))))
