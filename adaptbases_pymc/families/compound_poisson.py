"""The Tweedie distribution: a Poisson number of gamma lumps, added up.

Its density at y > 0 is a series over the number of lumps. The terms form one smooth peak whose place does not depend
on the mean, so only those near it are summed; and where the peak is wide, every so many stand for their neighbours.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy import special

from .._util.compiled import exp, inlined, kernel, log
from .family import LARGEST_COUNT, Tensor

# Terms are left out once their log is this far below the peak's.
_DEPTH = 30.0
# A bell curve summed at this many points to a standard deviation is right to 1e-14.
_POINTS_PER_SD = 1.3
_TABLE, _GRAPH_TERMS = 256, 80


@kernel
def _fill_series(log_y: np.ndarray, dispersion: np.ndarray, power: np.ndarray, out: np.ndarray) -> None:
    """`log_y` is in rising order, and `out` is (draw, row).

    The series is a polynomial in z, a power of y. A run of near values shares its coefficients, scaled to the first.
    """
    weights, ratio = np.empty(_TABLE), np.empty(len(log_y))
    for draw in range(len(out)):
        up, down = 2 - power[draw], power[draw] - 1
        shape, depth = up / down, _DEPTH * down
        log_up, log_down = math.log(dispersion[draw] * up), math.log(dispersion[draw] * down)
        weights[:], start = np.nan, 0
        while start < len(log_y):
            log_z, peak = shape * (log_y[start] - log_down) - log_up, max(exp(up * log_y[start] - log_up), 1.0)
            # How far log(peak) may grow within the run: little enough that no power of `ratio` overflows.
            growth = min(0.25, 200 * down / (4 * math.sqrt(peak * depth) + depth + 4), 2 / math.sqrt(peak))
            stop = max(np.searchsorted(log_y, log_y[start] + growth / up), start + 1)
            highest, middle = peak * math.exp(growth), np.floor(peak)
            first = max(np.floor(peak - math.sqrt(2 * peak * depth) - 1), 1.0)
            last = highest + math.sqrt(2 * highest * depth) + 2 * depth / 3 + 2
            stride = max(np.floor(math.sqrt(peak * down) / _POINTS_PER_SD), 1.0)
            top = max(_log_term(middle, log_z, shape, weights), _log_term(middle + 1, log_z, shape, weights))
            run, total = log_y[start:stop], out[draw, start:stop]
            for i in range(len(run)):
                ratio[i], total[i] = exp(stride * shape * (run[i] - run[0])), 0.0
            for j in range(int((last - first) / stride), -1, -1):
                coefficient = stride * exp(_log_term(first + j * stride, log_z, shape, weights) - top)
                for i in range(len(run)):
                    total[i] = total[i] * ratio[i] + coefficient
            for i in range(len(run)):
                total[i] = top + first * shape * (run[i] - run[0]) + log(total[i]) - run[i]
            start = stop


@inlined
def _log_term(lumps: float, log_z: float, shape: float, weights: np.ndarray) -> float:
    """`weights` remembers the part that is free of z, and is NaN where that is not yet known."""
    weight = weights[int(lumps)] if lumps < _TABLE else np.nan
    if np.isnan(weight):
        weight = -math.lgamma(lumps + 1) - math.lgamma(lumps * shape)
        if lumps < _TABLE:
            weights[int(lumps)] = weight
    return lumps * log_z + weight


def log_series(y: np.ndarray, dispersion: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The part of the log density that is free of the mean. The parameters are numbers, or columns of draws."""
    order = np.argsort(y, kind="stable")  # which is quick where they are in order already, as the sampler's are
    order = order[np.count_nonzero(y == 0) :]
    draws = np.size(dispersion)
    found, table = np.empty((draws, len(order))), np.zeros((draws, len(y)))
    _fill_series(np.log(y[order]), np.array(dispersion, float).ravel(), np.array(power, float).ravel(), found)
    table[:, order] = found
    return table if np.ndim(dispersion) else table[0]


def log_density_graph(y: Tensor, eta: Tensor, dispersion: Tensor, power: Tensor) -> Tensor:
    up, down = 2 - power, power - 1
    log_y = pt.log(pt.switch(y > 0, y, 1.0))
    log_z = up / down * (log_y - pt.log(dispersion * down)) - pt.log(dispersion * up)
    peak = pt.maximum(pt.exp(up * log_y) / (dispersion * up), 1.0)
    reach = pt.sqrt(2 * peak * _DEPTH * down) + 1
    first = disconnected_grad(pt.maximum(pt.floor(peak - reach), 1.0))
    stride = disconnected_grad(pt.ceil((peak + reach + _DEPTH * down - first) / _GRAPH_TERMS))
    lumps = first[..., None] + stride[..., None] * np.arange(_GRAPH_TERMS)
    terms = lumps * log_z[..., None] - pt.gammaln(lumps + 1) - pt.gammaln(lumps * (up / down)[..., None])
    top = disconnected_grad(terms.max(axis=-1))
    series = top + pt.log(stride * pt.exp(terms - top[..., None]).sum(axis=-1)) - log_y
    found = pt.switch(y > 0, series, 0.0) - (pt.exp(up * eta) / up + y * pt.exp(-down * eta) / down) / dispersion
    return pt.switch((y >= 0) & (up > 0) & (down > 0) & (dispersion > 0), found, -np.inf)


@dataclass(frozen=True)
class CompoundPoisson:
    eta: np.ndarray
    dispersion: np.ndarray
    power: np.ndarray

    @property
    def _lumps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their expected number, and the shape and scale of each."""
        up, down = 2 - self.power, self.power - 1
        return (
            np.exp(up * self.eta) / (self.dispersion * up),
            up / down,
            self.dispersion * down * np.exp(down * self.eta),
        )

    def log_density(self, y: np.ndarray) -> np.ndarray:
        rate, _, scale = self._lumps
        return log_series(y, self.dispersion, self.power) - rate - y / scale

    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        y, rate, shape, scale = np.broadcast_arrays(y, *self._lumps)
        some, near = y > 0, np.zeros(y.shape)
        upper = y > rate * shape * scale
        for side, rows in ((special.gammaincc, upper), (special.gammainc, some & ~upper)):
            near[rows] = _tail(side, y[rows] / scale[rows], rate[rows], shape[rows])
        none, rest = np.exp(-rate), np.maximum(-np.expm1(-rate) - near, 0)
        return some * (none + np.where(upper, rest, near)), ~some * none, np.where(upper, near, rest)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        return np.exp(self.eta), self.dispersion * np.exp(self.power * self.eta)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        rate, shape, scale = self._lumps
        return rng.gamma(rng.poisson(np.minimum(rate, LARGEST_COUNT)) * shape, scale)


def _tail(side: np.ufunc, y: np.ndarray, rate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The chance of one lump or more, and a sum on the `side` of y away from the mean. y is in the lumps' scale."""
    peak = np.clip(np.exp((np.log(rate) + shape * np.log(y / shape)) / (1 + shape)), 1, LARGEST_COUNT)
    reach = np.sqrt(2 * peak * _DEPTH) + 1
    lumps, last = np.maximum(np.floor(peak - reach), 1), peak + reach + 2 * _DEPTH / 3
    stride, total = np.maximum(np.floor(np.sqrt(peak / (1 + shape)) / _POINTS_PER_SD), 1), np.zeros(len(y))
    while (rows := np.flatnonzero(lumps <= last)).size:
        j = lumps[rows]
        chance = np.exp(j * np.log(rate[rows]) - rate[rows] - special.gammaln(j + 1))
        total[rows] += stride[rows] * chance * side(j * shape[rows], y[rows])
        lumps += stride
    return total


def draw(
    eta: np.ndarray, dispersion: np.ndarray, power: np.ndarray, rng: np.random.Generator, size: tuple[int, ...] | None
) -> np.ndarray:
    """As PyMC asks for them."""
    return CompoundPoisson(eta if size is None else np.broadcast_to(eta, size), dispersion, power).draw(rng)
