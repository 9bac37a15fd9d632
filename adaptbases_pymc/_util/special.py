"""Special functions as plain arithmetic, so that a loop over rows that calls them still vectorises."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .compiled import exp, inlined, log, log1p

_RISE_SERIES = tuple((-1) ** power / math.factorial(power + 1) for power in range(8, -1, -1))
# Stirling's series, and its derivative's, in 1 / z^2. From z = 7 they are good to 1e-12.
_GAMMA_SERIES = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_DIGAMMA_SERIES = (-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2
_MILLS_CENTRE = 5.0


def _mills_series() -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The even and odd halves of a polynomial in (x - centre) / (x + centre) that gives (1 + x) `mills_ratio(x)`."""
    nodes = chebyshev.chebpts1(20)
    x = _MILLS_CENTRE * (1 + nodes) / (1 - nodes)
    target = (1 + x) * np.sqrt(np.pi / 2) * special.erfcx(x / np.sqrt(2))
    powers = chebyshev.cheb2poly(chebyshev.chebfit(nodes, target, 19))
    return tuple(powers[-2::-2].tolist()), tuple(powers[::-2].tolist())


_MILLS_EVEN, _MILLS_ODD = _mills_series()


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def mills_ratio(x: float) -> float:
    """The standard normal's tail beyond x over its density at x, for x of at least 0."""
    t = (x - _MILLS_CENTRE) / (x + _MILLS_CENTRE)
    return (_polynomial(_MILLS_EVEN, t * t) + t * _polynomial(_MILLS_ODD, t * t)) / (1 + x)


@inlined
def none_and_some(x: float) -> tuple[float, float]:
    """exp(-x) and 1 - exp(-x), for x of at least 0. Each keeps its digits when it is small."""
    none = exp(-x) if x < 700.0 else 0.0
    return none, (x * _polynomial(_RISE_SERIES, x) if x < 0.1 else 1 - none)


@inlined
def _ladder(x: float) -> tuple[float, float]:
    """(x + 1)(x + 2)...(x + 6), which carries a gamma function up to where Stirling's series holds; and its slope."""
    u = x * (x + 7)
    return (u + 6) * (u + 10) * (u + 12), (2 * x + 7) * ((3 * u + 56) * u + 252)


@inlined
def _stirling(z: float) -> float:
    inverse = 1 / z
    return inverse * _polynomial(_GAMMA_SERIES, inverse * inverse)


@inlined
def _digamma_less_log(x: float) -> float:
    """digamma(1 + x) - log(x + 7), with one division."""
    (product, slope), z = _ladder(x), x + 7
    both = 1 / (product * z)
    inverse = both * product
    return -inverse * (0.5 + inverse * _polynomial(_DIGAMMA_SERIES, inverse * inverse)) - slope * z * both


@inlined
def log_factorials(a: float, b: float) -> float:
    """log(a! b!), for real a and b from 0 to 1e20."""
    main = (a + 6.5) * log(a + 7) + (b + 6.5) * log(b + 7) - (a + b + 14) + 2 * _HALF_LOG_TWO_PI
    return main + _stirling(a + 7) + _stirling(b + 7) - log(_ladder(a)[0] * _ladder(b)[0])


@inlined
def log_rising(x: float, steps: float) -> float:
    """log((x + steps)! / x!), without the cancellation of two large logs."""
    z = x + 7
    main = (z - 0.5) * log1p(steps / z) + steps * (log(z + steps) - 1)
    return main + _stirling(z + steps) - _stirling(z) - log(_ladder(x + steps)[0] / _ladder(x)[0])


@inlined
def digamma_gap(a: float, b: float) -> float:
    """digamma(1 + a) - digamma(1 + b)."""
    return log((a + 7) / (b + 7)) + _digamma_less_log(a) - _digamma_less_log(b)


@inlined
def rough_trigamma(x: float) -> float:
    """trigamma(1 + x) to 0.3%, which is enough for a curvature."""
    inverse = 1 / (x + 1)
    return inverse * inverse + 1 / (x + 1.5 + inverse / 19)
