"""Successes in a known number of trials, or in one."""

import numpy as np
import pymc as pm
from scipy import special, stats

from ..geometry.compiled import inlined
from .base import Family, Parameters, Tensor, Tensors
from .distributions import Distribution, FromSciPy
from .links import LOGIT, Mean


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    value = y * mean.log + (trials - y) * mean.log_rest
    return value, y * mean.log_rise + (trials - y) * mean.log_rest_rise, -trials * mean.log_rise * mean.log_rest_rise


class Binomial(Family):
    name = "binomial"
    links = (LOGIT,)
    row_density = staticmethod(_row)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return -np.log1p(trials) - special.betaln(y + 1, trials - y + 1)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Binomial(name, trials.astype(int), logit_p=eta, observed=y.astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.binom(np.asarray(trials).astype(np.int64), self.link.inverse(eta)))


class Bernoulli(Binomial):
    name = "bernoulli"

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Bernoulli(name, logit_p=eta, observed=y.astype(int))
