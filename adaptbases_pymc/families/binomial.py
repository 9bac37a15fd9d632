"""Successes in a known number of trials, or in one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import inlined
from ..errors import Message
from . import support
from .family import Family, Parameters, Remedies, Tensor, Tensors
from .links import CHANCE_LINKS, ChanceLink, Mean
from .predictive import Distribution, FromSciPy


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    value = y * mean.log + (trials - y) * mean.log_rest
    return (
        value,
        y * mean.log_slope + (trials - y) * mean.log_rest_slope,
        -trials * mean.log_slope * mean.log_rest_slope,
    )


def _log_choose(y: np.ndarray, trials: np.ndarray) -> np.ndarray:
    return -np.log1p(trials) - special.betaln(y + 1, trials - y + 1)


@dataclass(frozen=True)
class _Successes(FromSciPy):
    """Keeps the logs of the chance and of one minus it, since under cloglog the chance rounds to 1 from eta = 3.6."""

    logs: tuple[np.ndarray, np.ndarray]

    def log_density(self, y: np.ndarray) -> np.ndarray:
        trials = self.frozen.args[0]
        return _log_choose(y, trials) + y * self.logs[0] + (trials - y) * self.logs[1]


class Binomial(Family):
    link: ChanceLink
    name = "binomial"
    links = CHANCE_LINKS
    whole = binary = needs_trials = True
    remedies = Remedies(
        spread=Message(
            'The trials in a row are not independent. Fit with {family="beta_binomial"}, or add covariates.'
        ),
        zeros=Message('Fit with {family="beta_binomial"}, or fit presence apart.'),
    )
    row_density = staticmethod(_row)

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        return support.counts(y, Message('Give the number of successes, not a proportion, or use {family="beta"}.'))

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return _log_choose(y, trials)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Binomial(name, trials.astype(int), logit_p=self.link.log_odds(eta), observed=y.astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return _Successes(stats.binom(np.asarray(trials).astype(np.int64), self.link.inverse(eta)), self.link.logs(eta))


class Bernoulli(Binomial):
    name = "bernoulli"
    needs_trials = False
    remedies = Remedies()

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        fix = Message(
            '{family="bernoulli"} needs 0/1, TRUE/FALSE or yes/no. Recode them; for counts use '
            '{family="poisson"}, or {family="binomial"} with {trials=}.'
        )
        yield support.Refusal((y != 0) & (y != 1), "values other than 0 and 1", fix)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Bernoulli(name, logit_p=self.link.log_odds(eta), observed=y.astype(int))
