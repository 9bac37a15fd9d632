"""Counts that are replaced by 0 with the constant chance `zero_chance`. eta is the log of their mean before that."""

from typing import ClassVar

import numpy as np
import pymc as pm

from .._util.compiled import exp, inlined, log
from ..errors import Message
from .family import Counts, Family, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import LOG, Mean
from .negative_binomial import NegativeBinomial, negative_binomial_row
from .poisson import Poisson, poisson_row
from .predictive import Distribution, WithZeros

ZERO_CHANCE = Parameter("zero_chance", "Uniform(0, 1)", 0.2, (0, 1))


@inlined
def _inflated(plain: tuple[float, float, float], y: float, chance: float) -> tuple[float, float, float]:
    """A zero's slope and curvature are the count's, times the probability that the count made it."""
    by_count = (1 - chance) * exp(plain[0])
    share = 1.0 if y > 0 else by_count / (chance + by_count)
    return (plain[0] if y > 0 else log(chance + by_count)), share * plain[1], share * plain[2]


@inlined
def _poisson(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    return _inflated(poisson_row(mean, y, trials, constants), y, constants[1])


@inlined
def _negative_binomial(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    return _inflated(negative_binomial_row(mean, y, trials, constants), y, constants[1])


class _ZeroInflated(Counts):
    plain: ClassVar[Family]

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return *self.plain.constants(parameters), float(parameters["zero_chance"])

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.where(
            y > 0, self.plain.log_normaliser(y, trials, parameters) + np.log1p(-parameters["zero_chance"]), 0
        )

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return WithZeros.by_chance(parameters["zero_chance"], self.plain.distribution(eta, trials, parameters), True)

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        return (1 - parameters["zero_chance"]) * np.exp(eta)


class ZeroInflatedPoisson(_ZeroInflated):
    name = "zero_inflated_poisson"
    plain = Poisson(LOG)
    parameters = (ZERO_CHANCE,)
    remedies = Remedies(spread=Message('Fit with {family="zero_inflated_negative_binomial"}.'))
    row_density = staticmethod(_poisson)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.ZeroInflatedPoisson(name, 1 - parameters["zero_chance"], pm.math.exp(eta), observed=y.astype(int))


class ZeroInflatedNegativeBinomial(_ZeroInflated):
    name = "zero_inflated_negative_binomial"
    plain = NegativeBinomial(LOG)
    parameters = (*NegativeBinomial.parameters, ZERO_CHANCE)
    remedies = Remedies(spread=NegativeBinomial.remedies.spread)
    row_density = staticmethod(_negative_binomial)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        kept, shape = 1 - parameters["zero_chance"], parameters["dispersion"] ** -2
        return pm.ZeroInflatedNegativeBinomial(name, kept, mu=pm.math.exp(eta), alpha=shape, observed=y.astype(int))
