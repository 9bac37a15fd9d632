"""Links from the mean to eta, each with a compiled form for the sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import special

from .._util.compiled import exp, inlined, log, log1p
from .._util.special import mills_ratio, none_and_some

_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))


class Mean(NamedTuple):
    """A row's mean, its log and the log of one minus it, each with its slope in eta.

    The compiler drops whatever a family does not use. A link fills with NaN what its range makes meaningless.
    """

    value: float
    slope: float
    log: float
    log_slope: float
    log_rest: float
    log_rest_slope: float


@inlined
def _identity(eta: float) -> Mean:
    return Mean(eta, 1.0, np.nan, np.nan, np.nan, np.nan)


@inlined
def _log(eta: float) -> Mean:
    mean = exp(eta)
    return Mean(mean, mean, eta, 1.0, np.nan, np.nan)


@inlined
def _logit(eta: float) -> Mean:
    odds = exp(-abs(eta))
    large, log_large = 1 / (1 + odds), -log1p(odds)
    mean, rest = (large, odds * large) if eta > 0 else (odds * large, large)
    log_mean = log_large if eta > 0 else eta + log_large
    return Mean(mean, mean * rest, log_mean, rest, log_mean - eta, -mean)


@inlined
def _probit(eta: float) -> Mean:
    ratio, log_bell = mills_ratio(abs(eta)) / _ROOT_TWO_PI, -eta * eta / 2
    bell = exp(log_bell) if log_bell > -700.0 else 0.0
    small, density = ratio * bell, bell / _ROOT_TWO_PI
    log_small, log_large = log_bell + log(ratio), log1p(-small)
    steep, gentle = 1 / (_ROOT_TWO_PI * ratio), density / (1 - small)
    if eta > 0:
        return Mean(1 - small, density, log_large, gentle, log_small, -steep)
    return Mean(small, density, log_small, steep, log_large, -gentle)


@inlined
def _cloglog(eta: float) -> Mean:
    rate = exp(eta)
    rest, mean = none_and_some(rate)
    return Mean(mean, rate * rest, log(mean) if eta > -40.0 else eta, rate * rest / mean, -rate, -rate)


def _probit_log_odds(eta: TensorVariable) -> TensorVariable:
    sign = pt.switch(eta > 0, 1.0, -1.0)
    log_small = pt.log(pt.erfcx(sign * eta / np.sqrt(2)) / 2) - eta**2 / 2
    return sign * (pt.log1p(-pt.exp(log_small)) - log_small)


def _cloglog_logs(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rate = np.exp(np.clip(eta, -700, 700))
    return np.where(eta > -40, np.log(-np.expm1(-rate)), eta), -rate


@dataclass(frozen=True, repr=False)
class Link:
    """`graph` is the inverse in PyTensor."""

    name: str
    forward: Callable[[np.ndarray], np.ndarray]
    inverse: Callable[[np.ndarray], np.ndarray]
    compiled: Callable[[float], Mean]
    graph: Callable[[TensorVariable], TensorVariable]

    def __repr__(self) -> str:
        return self.name.upper()

    def __reduce__(self) -> str:
        # By name, so that another process has the very same link.
        return repr(self)


@dataclass(frozen=True, repr=False)
class ChanceLink(Link):
    """`logs` gives the logs of the chance and of one minus it. `log_odds` is their difference, in PyTensor."""

    logs: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    log_odds: Callable[[TensorVariable], TensorVariable]


IDENTITY = Link("identity", np.asarray, np.asarray, _identity, pt.as_tensor)
LOG = Link("log", np.log, np.exp, _log, pt.exp)
LOGIT = ChanceLink(
    "logit",
    special.logit,
    special.expit,
    _logit,
    pt.sigmoid,
    lambda eta: (special.log_expit(eta), special.log_expit(-eta)),
    pt.as_tensor,
)
PROBIT = ChanceLink(
    "probit",
    special.ndtri,
    special.ndtr,
    _probit,
    lambda eta: pt.sigmoid(_probit_log_odds(eta)),
    lambda eta: (special.log_ndtr(eta), special.log_ndtr(-eta)),
    _probit_log_odds,
)
CLOGLOG = ChanceLink(
    "cloglog",
    lambda mean: np.log(-np.log1p(-mean)),
    lambda eta: np.exp(_cloglog_logs(eta)[0]),
    _cloglog,
    lambda eta: -pt.expm1(-pt.exp(eta)),
    _cloglog_logs,
    lambda eta: pt.log1mexp(-pt.exp(eta)) + pt.exp(eta),
)
CHANCE_LINKS = (LOGIT, PROBIT, CLOGLOG)
