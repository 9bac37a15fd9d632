"""Successes in trials that share a chance, drawn for each row from the beta family."""

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import exp, inlined, kernel, log
from .._util.special import digamma_gap, log_rising
from ..errors import Message
from .beta import shape_graphs, shapes
from .binomial import Binomial
from .family import Parameter, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .predictive import Distribution, FromSciPy


@inlined
def _side(count: float, shape: float, shape_slope: float, log_shape: float, log_slope: float) -> tuple[float, float]:
    """log(shape (shape + 1) ... (shape + count - 1)) and its slope. The first factor may have rounded to 0."""
    more = count - 1 if count > 0 else 0.0
    value, slope = log_shape + log_rising(shape, more), log_slope + shape_slope * digamma_gap(shape + more, shape)
    return (value if count > 0 else 0.0), (slope if count > 0 else 0.0)


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    total, log_total = constants
    shape_slope = total * mean.slope
    wins = _side(y, total * mean.value, shape_slope, log_total + mean.log, mean.log_slope)
    losses = _side(trials - y, total * (1 - mean.value), -shape_slope, log_total + mean.log_rest, mean.log_rest_slope)
    # The expected curvature has no closed form. This is the binomial's, for as many trials as give the same variance.
    effective = trials * (total + 1) / (total + trials)
    return wins[0] + losses[0], wins[1] + losses[1], -effective * mean.log_slope * mean.log_rest_slope


@kernel
def _mass_below(y: np.ndarray, trials: np.ndarray, a: np.ndarray, b: np.ndarray, log_mass: np.ndarray) -> np.ndarray:
    """Walks down from each y, whose own log mass is given."""
    below = np.zeros(len(y))
    for i in range(len(y)):
        running = log_mass[i]
        for k in range(int(y[i]), 0, -1):
            running += log(k * (trials[i] - k + b[i]) / ((trials[i] - k + 1) * (a[i] + (k - 1))))
            below[i] += exp(running)
    return below


class _BetaBinomial(FromSciPy):
    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        # SciPy sums each element's masses in Python.
        columns = np.broadcast_arrays(y, *self.frozen.args, self.log_density(y))
        y, trials, a, b, log_mass = (np.array(each, float).ravel() for each in columns)
        found = (
            _mass_below(y, trials, a, b, log_mass),
            np.exp(log_mass),
            _mass_below(trials - y, trials, b, a, log_mass),
        )
        below, mass, above = (each.reshape(columns[0].shape) for each in found)
        return below, mass, above


class BetaBinomial(Binomial):
    name = "beta_binomial"
    parameters = (Parameter("dispersion", "HalfNormal(0.5)", 0.3),)
    remedies = Remedies(
        spread="Look for outliers, or a missing covariate.",
        zeros=Message('Fit presence apart, with {family="bernoulli"}.'),
    )
    row_density = staticmethod(_row)

    def obstacle(self, y: np.ndarray, trials: np.ndarray) -> str:
        if trials.max() <= 1:
            return Message(
                'has no row of more than one trial, so its dispersion cannot be learned. Use {family="binomial"}.'
            )
        return ""

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        total = float(parameters["dispersion"]) ** -2
        return total, float(np.log(total))

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        count = np.maximum(trials, 1)
        rising = special.gammaln(count) - special.betaln(count, parameters["dispersion"] ** -2.0)
        return super().log_normaliser(y, trials, parameters) - np.where(trials > 0, rising, 0)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        a, b = shape_graphs(self.link, eta, parameters)
        return pm.BetaBinomial(name, alpha=a, beta=b, n=trials.astype(int), observed=y.astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return _BetaBinomial(stats.betabinom(np.asarray(trials).astype(np.int64), *shapes(self.link, eta, parameters)))
