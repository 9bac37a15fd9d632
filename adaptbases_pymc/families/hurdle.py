"""A row is 0 with the constant chance `zero_chance`, and otherwise a count that is known to be above 0.

eta is the log of the mean that the count would have if it could be 0.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
from scipy import stats

from .._util.compiled import inlined, log, log1p
from .._util.special import none_and_some
from ..errors import Message
from .family import Counts, Parameters, Remedies, Tensor, Tensors
from .links import LOG, Mean
from .negative_binomial import NegativeBinomial
from .poisson import Poisson
from .predictive import Distribution, WithZeros
from .zero_inflated import ZERO_CHANCE


@inlined
def _poisson(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    none, some = none_and_some(mean.value)
    expected = mean.value / some
    return y * mean.log - mean.value - log(some), y - expected, expected * max(1 - expected * none, 0.0)


@inlined
def _negative_binomial(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    shape = constants[0]
    rest, growth = shape / (shape + mean.value), log1p(mean.value / shape)
    none, some = none_and_some(shape * growth)
    # The slope is rest * (y - the expected count), so the expected curvature is rest^2 times the count's variance.
    expected = rest * mean.value / some
    value = y * mean.log - (y + shape) * growth - log(some)
    return value, rest * y - expected, expected * max(1 - expected * none, 0.0)


@dataclass(frozen=True)
class _AboveZero:
    """A SciPy Poisson or negative binomial, given that it is not 0."""

    frozen: stats.distributions.rv_frozen

    def log_density(self, y: np.ndarray) -> np.ndarray:
        return np.where(y > 0, self.frozen.logpmf(y) - np.log(self._some), -np.inf)

    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        some, none = self._some, self.frozen.pmf(0)
        last = np.maximum(y - 1, 0)
        below = np.where(none < 0.5, self.frozen.cdf(last) - none, some - self.frozen.sf(last))
        return np.where(y > 1, np.maximum(below, 0), 0) / some, np.exp(self.log_density(y)), self.frozen.sf(y) / some

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        (mean, variance), some = self.frozen.stats("mv"), self._some
        return mean / some, np.maximum(variance / some - (1 - some) * (mean / some) ** 2, 0)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Either count is a sum of jumps at random times. The first is made to come in time, and the rest are free."""
        rate = -self.frozen.logpmf(0)
        left = np.clip(1 + np.log1p(rng.random(rate.shape) * np.expm1(-rate)) / rate, 1e-12, 1)
        if len(self.frozen.args) == 1:
            return 1 + rng.poisson(left * rate)
        shape, chance = self.frozen.args
        return rng.logseries(np.minimum(1 - chance, 1 - 1e-15)) + rng.negative_binomial(left * shape, chance)

    @property
    def _some(self) -> np.ndarray:
        return -np.expm1(self.frozen.logpmf(0))


class _Hurdle(Counts):
    plain: ClassVar[Poisson | NegativeBinomial]

    @abstractmethod
    def _zero_rate(self, mean: np.ndarray, parameters: Parameters) -> np.ndarray:
        """Minus the log of the plain count's chance of 0."""

    def _floored(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        """Below this the count is all but surely 1, and SciPy would round its chance of being above 0 to nothing."""
        shape = np.maximum(parameters.get("dispersion", 1.0), 1e-4) ** -2.0
        return np.maximum(eta, np.log(1e-14 * shape))

    def obstacle(self, y: np.ndarray, trials: np.ndarray) -> str:
        return (
            Message('is never above 1, so there are no counts to map. Use {family="bernoulli"}.')
            if y.max() <= 1
            else ""
        )

    def explains(self, y: np.ndarray) -> np.ndarray:
        return y > 0

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return self.plain.constants(parameters)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        chance = parameters["zero_chance"]
        return np.where(y > 0, self.plain.log_normaliser(y, trials, parameters) + np.log1p(-chance), np.log(chance))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        counts = self.plain.distribution(self._floored(eta, parameters), trials, parameters)
        return WithZeros.by_chance(parameters["zero_chance"], _AboveZero(counts.frozen), False)

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        mean = np.exp(self._floored(eta, parameters))
        return (1 - parameters["zero_chance"]) * mean / -np.expm1(-self._zero_rate(mean, parameters))


class HurdlePoisson(_Hurdle):
    name = "hurdle_poisson"
    plain = Poisson(LOG)
    parameters = (ZERO_CHANCE,)
    remedies = Remedies(spread=Message('Fit with {family="hurdle_negative_binomial"}.'))
    row_density = staticmethod(_poisson)

    def _zero_rate(self, mean: np.ndarray, parameters: Parameters) -> np.ndarray:
        return mean

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.HurdlePoisson(name, 1 - parameters["zero_chance"], pm.math.exp(eta), observed=y.astype(int))


class HurdleNegativeBinomial(_Hurdle):
    name = "hurdle_negative_binomial"
    plain = NegativeBinomial(LOG)
    parameters = (*NegativeBinomial.parameters, ZERO_CHANCE)
    remedies = Remedies(spread=NegativeBinomial.remedies.spread)
    row_density = staticmethod(_negative_binomial)

    def _zero_rate(self, mean: np.ndarray, parameters: Parameters) -> np.ndarray:
        shape = parameters["dispersion"] ** -2.0
        return shape * np.log1p(mean / shape)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        kept, shape = 1 - parameters["zero_chance"], parameters["dispersion"] ** -2
        return pm.HurdleNegativeBinomial(name, kept, mu=pm.math.exp(eta), alpha=shape, observed=y.astype(int))
