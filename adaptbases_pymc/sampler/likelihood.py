"""How the sampler sees a likelihood: eta in; pointwise log density, slope and curvature out."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..geometry.compiled import exp, inlined, kernel, log1p_unit

# Up to a constant, a row's log density is  a eta - b softplus(eta - shift),  a eta - b exp(eta)  or
# -b (eta - a)^2 / 2. The negative binomial is the first of these, with b = y + shape and shift = log shape.
LOGISTIC, EXPONENTIAL, QUADRATIC = range(3)


class Likelihood(Protocol):
    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's log density up to a constant, its slope, and minus its curvature (never negative)."""

    def log_density(self, eta: np.ndarray) -> np.ndarray: ...

    def slope(self, eta: np.ndarray) -> np.ndarray: ...


@inlined
def _logistic(eta: float, a: float, b: float, shift: float) -> tuple[float, float, float]:
    x = eta - shift
    small = exp(-abs(x))
    large = 1 / (1 + small)
    softplus = (x if x > 0 else 0.0) + log1p_unit(small)
    return a * eta - b * softplus, a - b * (large if x > 0 else small * large), b * small * large * large


@inlined
def _exponential(eta: float, a: float, b: float) -> tuple[float, float, float]:
    mean = b * exp(eta)
    return a * eta - mean, a - mean, mean


@inlined
def _quadratic(eta: float, a: float, b: float) -> tuple[float, float, float]:
    return -0.5 * b * (eta - a) ** 2, b * (a - eta), b


@kernel
def row_log_density(form: int, eta: float, a: float, b: float, shift: float) -> float:
    if form == LOGISTIC:
        return _logistic(eta, a, b, shift)[0]
    return _exponential(eta, a, b)[0] if form == EXPONENTIAL else _quadratic(eta, a, b)[0]


# The branch stays outside each loop, so that the loops are vectorised.
@kernel
def _expand(
    form: int,
    eta: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    shift: float,
    value: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
) -> None:
    if form == LOGISTIC:
        for i in range(len(eta)):
            value[i], slope[i], curvature[i] = _logistic(eta[i], a[i], b[i], shift)
    elif form == EXPONENTIAL:
        for i in range(len(eta)):
            value[i], slope[i], curvature[i] = _exponential(eta[i], a[i], b[i])
    else:
        for i in range(len(eta)):
            value[i], slope[i], curvature[i] = _quadratic(eta[i], a[i], b[i])


@kernel
def _slope(form: int, eta: np.ndarray, a: np.ndarray, b: np.ndarray, shift: float, out: np.ndarray) -> None:
    if form == LOGISTIC:
        for i in range(len(eta)):
            out[i] = _logistic(eta[i], a[i], b[i], shift)[1]
    elif form == EXPONENTIAL:
        for i in range(len(eta)):
            out[i] = _exponential(eta[i], a[i], b[i])[1]
    else:
        for i in range(len(eta)):
            out[i] = _quadratic(eta[i], a[i], b[i])[1]


class CompiledLikelihood:
    """A built-in family. `dispersion` is as in `families.Family`."""

    def __init__(
        self, family: str, y: np.ndarray, trials: np.ndarray, weights: np.ndarray, blocks: list[slice]
    ) -> None:
        self.family, self.y, self.weights, self.blocks = family, y, weights, blocks
        self.each: Callable = map
        self.form = LOGISTIC if family in ("bernoulli", "binomial") else EXPONENTIAL
        self.a, self.b, self.shift = weights * y, weights * trials, 0.0

    def set_dispersion(self, dispersion: float) -> None:
        if self.family == "gaussian":
            self.form, self.a, self.b = QUADRATIC, self.y, self.weights / dispersion**2
        else:
            shape = dispersion**-2.0
            self.form, self.b, self.shift = LOGISTIC, self.weights * (self.y + shape), float(np.log(shape))

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, slope, curvature = np.empty((3, len(eta)))

        def fill(rows: slice) -> None:
            outputs = value[rows], slope[rows], curvature[rows]
            _expand(self.form, eta[rows], self.a[rows], self.b[rows], self.shift, *outputs)

        list(self.each(fill, self.blocks))
        return value, slope, curvature

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        return self.expand(eta)[0]

    def slope(self, eta: np.ndarray) -> np.ndarray:
        out = np.empty(len(eta))

        def fill(rows: slice) -> None:
            _slope(self.form, eta[rows], self.a[rows], self.b[rows], self.shift, out[rows])

        list(self.each(fill, self.blocks))
        return out
