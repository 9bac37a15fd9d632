"""The priors as PyMC random variables, each with its normalised log density and a way to draw from it."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import special, stats

from ..field.free_priors import LENGTH_SPREAD, MEDIAN_LENGTH, TURN_SCALE
from ..field.levels import FINEST_EXCESS
from ..field.priors import DAMPING, Prior, ScalePrior
from ..field.square import SIDE

_NATIVE = {
    "HalfNormal": pm.HalfNormal,
    "Exponential": pm.Exponential,
    "Gamma": pm.Gamma,
    "LogNormal": pm.LogNormal,
    "Uniform": pm.Uniform,
}


def _custom(
    name: str,
    start: np.ndarray,
    draw: Callable[..., TensorVariable],
    log_density: Callable[..., TensorVariable],
    core: int,
    **options: object,
) -> TensorVariable:
    """A variable of fixed shape. Its last `core` axes are drawn together."""
    axes = ",".join("ab"[:core])
    return pm.CustomDist(
        name,
        pt.as_tensor(start),
        dist=lambda start, size: draw(),
        logp=lambda value, start: log_density(value),
        support_point=lambda value, size, start: start,
        signature=f"({axes})->({axes})",
        dtype=start.dtype.name,
        **options,
    )


def _positive_draws(prior: Prior, shape: tuple[int, ...]) -> TensorVariable:
    if prior.name == "LogUniform":
        return pt.exp(pm.Uniform.dist(*np.log(prior.parameters), shape=shape))
    if prior.name == "InverseGammaVariance":
        alpha, beta, upper = prior.parameters
        return pm.Truncated.dist(pm.Gamma.dist(alpha, beta), lower=upper**-2, shape=shape) ** -0.5
    return _NATIVE[prior.name].dist(*prior.parameters, shape=shape)


def _positive_log_density(prior: Prior, value: TensorVariable) -> TensorVariable:
    if prior.name == "LogUniform":
        lower, upper = prior.parameters
        density = -pt.log(value) - np.log(np.log(upper / lower))
    elif prior.name == "InverseGammaVariance":
        (alpha, beta, upper), lower = prior.parameters, 0.0
        constant = np.log(2 / special.gammaincc(alpha, beta / upper**2)) + alpha * np.log(beta) - special.gammaln(alpha)
        density = constant - (2 * alpha + 1) * pt.log(value) - beta / value**2
    else:
        return pm.logp(_NATIVE[prior.name].dist(*prior.parameters), value)
    return pt.switch((value > lower) & (value <= upper), density, -np.inf)


def positive(name: str, prior: Prior, start: np.ndarray, **options: object) -> TensorVariable:
    """Independent positive numbers, left on their own scale."""
    if prior.name in _NATIVE:
        return _NATIVE[prior.name](name, *prior.parameters, shape=start.shape, default_transform=None, **options)
    return _custom(
        name,
        start,
        lambda: _positive_draws(prior, start.shape),
        lambda value: _positive_log_density(prior, value),
        0,
        **options,
    )


def level_scales(name: str, prior: ScalePrior, start: np.ndarray, **options: object) -> TensorVariable:
    first, ratio, above = prior
    if ratio is None:
        return positive(name, first, start, **options)
    excess = np.append(np.ones(len(start) - 2), FINEST_EXCESS)

    def damped(scale: TensorVariable) -> TensorVariable:
        return scale if np.isinf(above) else scale * pt.exp(-DAMPING * pt.maximum(scale / above - 1, 0))

    def draw() -> TensorVariable:
        scales, factors = [_positive_draws(first, ())], excess * _positive_draws(ratio, (len(excess),))
        for level in range(len(excess)):
            scales.append(damped(scales[-1]) * factors[level])
        return pt.stack(scales)

    def log_density(value: TensorVariable) -> TensorVariable:
        expected = excess * damped(value[:-1])
        steps = _positive_log_density(ratio, value[1:] / expected) - pt.log(expected)
        return pt.switch(pt.all(value > 0), _positive_log_density(first, value[0]) + steps.sum(), -np.inf)

    return _custom(name, start, draw, log_density, 1, **options)


def places(name: str, area: np.ndarray, start: np.ndarray, **options: object) -> TensorVariable:
    """Points uniform on the cells of the square that `area` marks."""
    size, cells = len(area), np.argwhere(area)

    def draw() -> TensorVariable:
        chosen = pm.DiscreteUniform.dist(0, len(cells) - 1, shape=len(start))
        return (pt.as_tensor(cells)[chosen] + pm.Uniform.dist(0, 1, shape=start.shape)) * (SIDE / size)

    def log_density(value: TensorVariable) -> TensorVariable:
        cell = pt.clip(pt.floor(value * (size / SIDE)).astype("int64"), 0, size - 1)
        inside = pt.all((value >= 0) & (value < SIDE), axis=1) & pt.as_tensor(area)[cell[:, 0], cell[:, 1]]
        return pt.switch(inside, -np.log(area.mean() * SIDE**2), -np.inf)

    return _custom(name, start, draw, log_density, 1, **options)


def counts(name: str, chances: np.ndarray, least: int, start: np.ndarray, **options: object) -> TensorVariable:
    """Whole numbers from `least` on, with these `chances`."""

    def log_density(value: TensorVariable) -> TensorVariable:
        place = pt.clip(value - least, 0, len(chances) - 1)
        return pt.switch(pt.eq(place, value - least), pt.as_tensor(np.log(chances))[place], -np.inf)

    return _custom(
        name, start, lambda: least + pm.Categorical.dist(chances, shape=start.shape), log_density, 0, **options
    )


def paths(name: str, box: np.ndarray, start: np.ndarray, **options: object) -> TensorVariable:
    """Random walks from anywhere in the `box`, shape (path, vertex, 2), with log-normal steps and Cauchy turns."""
    shape, lengths = (len(start), start.shape[1] - 1), (np.log(MEDIAN_LENGTH), LENGTH_SPREAD)

    def draw() -> TensorVariable:
        first = pm.Uniform.dist(*box, shape=(len(start), 1, 2))
        headings = pm.Uniform.dist(0, 2 * np.pi, shape=(len(start), 1))
        headings = headings + pt.cumsum(pm.Cauchy.dist(0, TURN_SCALE, shape=shape), axis=1)
        steps = pm.LogNormal.dist(*lengths, shape=shape)[..., None] * pt.stack([pt.cos(headings), pt.sin(headings)], -1)
        return pt.cumsum(pt.concatenate([first, steps], axis=1), axis=1)

    def log_density(value: TensorVariable) -> TensorVariable:
        steps = value[:, 1:] - value[:, :-1]
        length = pt.sqrt((steps**2).sum(axis=2))
        cosine = (steps[:, 1:] * steps[:, :-1]).sum(axis=2) / (length[:, 1:] * length[:, :-1])
        turns = pt.log(np.sinh(TURN_SCALE) / (2 * np.pi * (np.cosh(TURN_SCALE) - cosine))).sum(axis=1)
        walk = turns + (pm.logp(pm.LogNormal.dist(*lengths), length) - pt.log(length)).sum(axis=1) - np.log(2 * np.pi)
        return walk + pm.logp(pm.Uniform.dist(*box), value[:, 0]).sum(axis=1)

    return _custom(name, start, draw, log_density, 2, **options)


def knot_sets(name: str, sizes: np.ndarray, rate: float, start: np.ndarray, **options: object) -> TensorVariable:
    """A truncated Poisson number of knots, uniform among a region's candidates: ascending, then padded with -1."""
    slots = start.shape[1]
    count = np.arange(slots + 1)
    log_count = np.where(count <= sizes[:, None], stats.poisson.logpmf(count, rate), -np.inf)
    log_count -= special.logsumexp(log_count, axis=1, keepdims=True)
    log_sets = np.log(np.maximum(special.comb(sizes[:, None], count), 1))

    def draw() -> TensorVariable:
        counts = pm.Categorical.dist(np.exp(log_count))
        lots = pm.Uniform.dist(0, 1, shape=(len(sizes), sizes.max())) + (np.arange(sizes.max()) >= sizes[:, None])
        in_use = pt.lt(np.arange(slots), counts[:, None])
        chosen = pt.switch(in_use, pt.argsort(lots, axis=1)[:, :slots], sizes.max())
        return pt.switch(in_use, pt.sort(chosen, axis=1), -1).astype("int64")

    def log_density(value: TensorVariable) -> TensorVariable:
        counts = (value >= 0).sum(axis=1)
        in_use = pt.lt(np.arange(slots), counts[:, None])
        before = pt.concatenate([pt.full((len(sizes), 1), -1), value[:, :-1]], axis=1)
        valid = pt.switch(in_use, (value > before) & (value < sizes[:, None]), pt.eq(value, -1))
        density = pt.as_tensor(log_count - log_sets)[np.arange(len(sizes)), counts]
        return pt.switch(pt.all(valid, axis=1), density, -np.inf)

    return _custom(name, start, draw, log_density, 1, **options)
