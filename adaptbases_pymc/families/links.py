"""Links from the mean to eta, each with a compiled form for the sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..geometry.compiled import exp, inlined, log1p


class Mean(NamedTuple):
    """A row's mean, its log and the log of one minus it, each with its slope in eta.

    The compiler drops whatever a family does not use. A link fills with NaN what its range makes meaningless.
    """

    value: float
    rise: float
    log: float
    log_rise: float
    log_rest: float
    log_rest_rise: float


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


@dataclass(frozen=True)
class Link:
    name: str
    forward: Callable[[np.ndarray], np.ndarray]
    inverse: Callable[[np.ndarray], np.ndarray]
    compiled: Callable[[float], Mean]


IDENTITY = Link("identity", np.asarray, np.asarray, _identity)
LOG = Link("log", np.log, np.exp, _log)
LOGIT = Link("logit", special.logit, special.expit, _logit)
