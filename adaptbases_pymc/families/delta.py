"""Amounts with zeros, in two parts: whether there is any, and how much there is if so.

A delta family is its positive family, which leaves the zeros to `presence`. That part's eta comes in among the
parameters, with a value for each row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pymc as pm

from ..errors import Message
from . import support
from .binomial import Bernoulli
from .family import PRESENCE, Amounts, Parameters, Predictor, Remedies, Tensor, Tensors
from .gamma import Gamma
from .links import CHANCE_LINKS, LOG, LOGIT, ChanceLink, Link
from .lognormal import Lognormal
from .predictive import Distribution, WithZeros


@dataclass(frozen=True)
class _Delta(Amounts):
    presence_link: ChanceLink = LOGIT

    links = CHANCE_LINKS
    positive: ClassVar[Amounts]

    @classmethod
    def with_link(cls, link: Link) -> Self:
        assert isinstance(link, ChanceLink)
        return cls(LOG, presence_link=link)

    @property
    def predictors(self) -> dict[str, Predictor]:
        return {PRESENCE: Predictor(Bernoulli(self.presence_link), lambda y: 1.0 * (y > 0))}

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        return support.amounts(y)

    def obstacle(self, y: np.ndarray, trials: np.ndarray) -> str:
        if y.all():
            return Message("has no zeros, so there is no presence to map. Use {family=}.", family=self.positive.name)
        return Message('has only one value besides 0. Use {family="bernoulli"}.') if np.ptp(y[y > 0]) == 0 else ""

    def explains(self, y: np.ndarray) -> np.ndarray:
        return y > 0

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.where(y > 0, self.positive.log_normaliser(np.where(y > 0, y, 1), trials, parameters), 0)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        some, none = self.presence_link.logs(parameters[PRESENCE])
        return WithZeros(none, some, self.positive.distribution(eta, trials, parameters), False)

    def reported_eta(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        lift = np.log(self.positive.mean(np.zeros(()), parameters))
        return eta + lift + self.presence_link.logs(parameters[PRESENCE])[0]

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.exp(eta)


class DeltaGamma(_Delta, Gamma):
    name = "delta_gamma"
    positive = Gamma(LOG)
    remedies = Remedies(tails=Message('Fit with {family="delta_lognormal"}.'))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        some, shape = self.presence_link.graph(parameters[PRESENCE]), parameters["dispersion"] ** -2
        return pm.HurdleGamma(name, some, alpha=shape, beta=shape * pm.math.exp(-eta), observed=y)


class DeltaLognormal(_Delta, Lognormal):
    name = "delta_lognormal"
    positive = Lognormal(LOG)
    remedies = Remedies(
        tails=Message('Fit with {family="delta_gamma"} if the extremes are small values, or look for outliers.')
    )

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        some = self.presence_link.graph(parameters[PRESENCE])
        return pm.HurdleLogNormal(name, some, mu=eta, sigma=parameters["dispersion"], observed=y)
