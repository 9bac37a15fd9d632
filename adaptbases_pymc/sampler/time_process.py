"""A process in time as the sampler holds it: by temporal mode, each made independent of the modes before it.

That leaves a prior on each coefficient alone, and a product that changes only a little with rho.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ..field.timeline import Timeline

# With more times, factorising their covariance at every step would cost more than all the rest.
_MOST_CHEAP_TIMES = 64


class _Factors(NamedTuple):
    """At one rho: each mode's prior precision, the `mixing` from modes to times, and its triangular part.

    The last two are the derivatives in rho of each mode's log sd, and of the mixing.
    """

    precision: np.ndarray
    mixing: np.ndarray
    triangle: np.ndarray
    log_sd_by_rho: np.ndarray | None = None
    mixing_by_rho: np.ndarray | None = None


class TimeProcess:
    """Arrays have shape (time or mode, function). Its one parameter, if it has any, is the logit of rho."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.modes, self.count = timeline, timeline.eigenmodes, len(timeline.times)
        self.independent, self.has_rho = timeline.process == "iid", timeline.process == "ar1"
        self.costly = self.has_rho and self.count > _MOST_CHEAP_TIMES
        self._lower = np.tril(np.ones((self.count, self.count))) - np.eye(self.count) / 2
        self._factorise = lru_cache(2)(self._factors_at)
        self.take(0.0)

    def logit(self, rho: np.ndarray) -> float:
        return float(special.logit((rho - self.timeline.least_rho) / (1 - self.timeline.least_rho)))

    def take(self, logit: float) -> None:
        self._share = float(special.expit(logit))
        self.rho = self.timeline.least_rho + (1 - self.timeline.least_rho) * self._share
        self._factors = self._factorise(round(self.rho, 13))  # a logit that is written and read again finds its own
        self.precision = self._factors.precision

    def _factors_at(self, rho: float) -> _Factors:
        timeline, modes = self.timeline, self.modes
        root, failed = linalg.lapack.dpotrf(timeline.mode_covariance(rho, modes), lower=True)
        sd = np.full(self.count, np.nan) if failed else root.diagonal()
        triangle = root / sd
        found = _Factors(sd**-2, modes @ triangle, triangle)
        if self.costly or not self.has_rho:
            return found
        whitening = linalg.lapack.dtrtri(root, lower=True)[0] @ modes.T
        tilt = whitening @ timeline.covariance_by_rho(rho) @ whitening.T * self._lower
        by_rho = modes @ (root @ tilt / sd) - found.mixing * tilt.diagonal()
        return found._replace(log_sd_by_rho=tilt.diagonal(), mixing_by_rho=by_rho)

    def from_innovations(self, normals: np.ndarray) -> np.ndarray:
        if self.independent:
            return normals
        paths = self.timeline.paths(normals[None], np.array([self.rho]))[0]
        triangle = self._factors.triangle
        return linalg.solve_triangular(triangle, self.modes.T @ paths, lower=True, check_finite=False)

    def to_innovations(self, by_mode: np.ndarray) -> np.ndarray:
        return by_mode if self.independent else self.timeline.innovations(self._factors.mixing @ by_mode, self.rho)

    def over_times(self, by_mode: np.ndarray) -> np.ndarray:
        self._by_mode = by_mode
        return self._factors.mixing @ by_mode

    def transpose(self, by_time: np.ndarray, out: np.ndarray) -> None:
        self._gradient = by_time
        np.matmul(self._factors.mixing.T, by_time, out)

    def rho_density(self, by_log_sd: np.ndarray) -> tuple[float, float]:
        """A uniform prior, seen from the logit, and the posterior's gradient. It follows a product and a transpose."""
        share, factors = self._share, self._factors
        density = np.log(share * (1 - share))
        if factors.log_sd_by_rho is None or factors.mixing_by_rho is None:
            return density, 0.0
        by_rho = factors.log_sd_by_rho @ by_log_sd + np.vdot(self._gradient @ self._by_mode.T, factors.mixing_by_rho)
        return density, by_rho * (1 - self.timeline.least_rho) * share * (1 - share) + 1 - 2 * share
