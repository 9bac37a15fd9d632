"""Positive amounts with variance (dispersion * mean)^2."""

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import exp, inlined
from ..errors import Message
from .family import Amounts, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .predictive import Distribution, FromSciPy


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    shape, ratio = constants[0], y * exp(-mean.log)
    return -shape * (mean.log + ratio), shape * (ratio - 1), shape * ratio


class Gamma(Amounts):
    name = "gamma"
    parameters = (Parameter("dispersion", "HalfNormal(1)", 0.8),)
    remedies = Remedies(tails=Message('Fit with {family="lognormal"}.'))
    row_density = staticmethod(_row)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        shape = parameters["dispersion"] ** -2.0
        return (shape - 1) * np.log(y) + (shape * np.log(shape) - special.gammaln(shape))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        shape = parameters["dispersion"] ** -2
        return pm.Gamma(name, shape, shape * pm.math.exp(-eta), observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        shape = parameters["dispersion"] ** -2.0
        return FromSciPy(stats.gamma(shape, scale=np.exp(eta) / shape))
