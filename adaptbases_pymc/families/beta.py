"""Shares strictly between 0 and 1. The beta distribution's two shapes add up to dispersion^-2."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import inlined
from .._util.special import digamma_gap, log_factorials, rough_trigamma
from ..errors import Message
from .family import Family, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import CHANCE_LINKS, ChanceLink, Mean
from .predictive import Distribution, FromSciPy
from .support import Refusal

# SciPy refuses a shape that has rounded to 0.
_LEAST_SHAPE = 1e-100


@inlined
def _row(mean: Mean, log_odds: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    # gamma(a) is written a! / a, since the link knows log(a) even where a has rounded to 0.
    total = constants[0]
    a, b, a_slope = total * mean.value, total * (1 - mean.value), total * mean.slope
    return (
        a * log_odds - log_factorials(a, b) + mean.log + mean.log_rest,
        a_slope * (log_odds - digamma_gap(a, b)) + mean.log_slope + mean.log_rest_slope,
        a_slope**2 * (rough_trigamma(a) + rough_trigamma(b)) + mean.log_slope**2 + mean.log_rest_slope**2,
    )


def shapes(link: ChanceLink, eta: np.ndarray, parameters: Parameters) -> list[np.ndarray]:
    return [np.maximum(np.exp(each) / parameters["dispersion"] ** 2, _LEAST_SHAPE) for each in link.logs(eta)]


def shape_graphs(link: ChanceLink, eta: Tensor, parameters: Tensors) -> list[Tensor]:
    return [pm.math.sigmoid(sign * link.log_odds(eta)) / parameters["dispersion"] ** 2 for sign in (1, -1)]


class Beta(Family):
    link: ChanceLink
    name = "beta"
    links = CHANCE_LINKS
    parameters = (Parameter("dispersion", "HalfNormal(1)", 0.4),)
    remedies = Remedies(tails=Message('Fit the logit of the share with {family="student_t"}.'))
    row_density = staticmethod(_row)

    def refusals(self, y: np.ndarray) -> Iterator[Refusal]:
        fix = Message(
            '{family="beta"} needs shares: divide percentages by 100. For amounts use {family="gamma"} or "gaussian".'
        )
        yield Refusal((y < 0) | (y > 1), "values outside 0 to 1", fix)
        fix = Message(
            '{family="beta"} needs shares strictly between them. If they come from counts, give those with '
            '{family="beta_binomial"} and {trials=}. Small shares with zeros suit {family="tweedie"}.'
        )
        yield Refusal((y == 0) | (y == 1), "values of exactly 0 or 1", fix)

    def statistic(self, y: np.ndarray) -> np.ndarray:
        return special.logit(y)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        total = parameters["dispersion"] ** -2.0
        return (total - 1) * np.log1p(-y) - np.log(y) + (special.gammaln(total) + 2 * np.log(total))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Beta(name, *shape_graphs(self.link, eta, parameters), observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.beta(*shapes(self.link, eta, parameters)))
