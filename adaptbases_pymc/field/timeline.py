"""Gaussian processes in time with unit scale: independent, first-order autoregressive, or a random walk.

Times are counted in steps from the first fitted one, a step being the median gap. `rho` is the correlation over
one step, and the walk gains a variance of 1 in a step, from 1 at the first time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

PROCESSES = ("iid", "ar1", "rw")
TICKS = 2**20
# Keeps a covariance positive definite as rho nears 1.
JITTER = 1e-9
_USUAL_RHO, _FARTHEST = 0.6, 2**20


@dataclass(frozen=True, eq=False)
class Timeline:
    """`times` are the fitted ones, in the user's units. The columns of `modes` are orthonormal patterns over them."""

    process: str
    times: np.ndarray
    modes: np.ndarray

    @classmethod
    def over(cls, process: str, times: np.ndarray, by_mode: bool = False) -> "Timeline":
        """Its standard normals are the innovations at each time, or `by_mode` the weights of its eigenmodes."""
        plain = cls(process, times := np.unique(times), np.eye(len(times)))
        return cls(process, times, plain.eigenmodes) if by_mode else plain

    @cached_property
    def eigenmodes(self) -> np.ndarray:
        """These nearly make the process independent, so a sampler can treat their weights one by one."""
        if self.process == "iid":
            return np.eye(len(self.times))
        modes = np.linalg.eigh(self.covariance(_USUAL_RHO))[1][:, ::-1]
        return np.ascontiguousarray(modes * np.where(modes[0] < 0, -1, 1))

    @cached_property
    def by_mode(self) -> bool:
        return not np.array_equal(self.modes, np.eye(len(self.times)))

    @cached_property
    def step(self) -> float:
        gaps = np.sort(np.diff(self.times))
        return float(gaps[(len(gaps) - 1) // 2])

    def ticks(self, times: np.ndarray) -> np.ndarray:
        steps = np.clip((times - self.times[0]) / self.step, -_FARTHEST, _FARTHEST)
        return np.rint(steps * TICKS).astype(np.int64)

    @cached_property
    def fitted(self) -> np.ndarray:
        return self.ticks(self.times)

    @cached_property
    def least_rho(self) -> float:
        """A negative correlation has a meaning only between whole steps of one unit."""
        return -1.0 if self.step == 1 and not (self.fitted % TICKS).any() else 0.0

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.abs(self.fitted[:, None] - self.fitted) / TICKS

    @cached_property
    def _lags(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct gaps, and each pair of times' place among them."""
        lags, places = np.unique(self.gaps, return_inverse=True)
        return lags.astype(np.int64 if self.least_rho else float), places.reshape(self.gaps.shape)

    def covariance(self, rho: Any) -> Any:
        """Between the fitted times. `rho` may be a tensor."""
        if self.process == "ar1":
            # The lag of 0 is kept out of the power, whose slope would divide by a rho of 0.
            lags, places = self._lags
            return (rho ** (lags + (lags == 0)) * (lags > 0) + (lags == 0))[places]
        steps = self.fitted / TICKS
        return 1 + np.minimum.outer(steps, steps) if self.process == "rw" else np.eye(len(steps))

    def covariance_by_rho(self, rho: float) -> np.ndarray:
        lags, places = self._lags
        return (lags * rho ** (lags + (lags == 0) - 1))[places]

    def mode_covariance(self, rho: Any, modes: np.ndarray | None = None) -> Any:
        modes = self.modes if modes is None else modes
        return (self.covariance(rho) @ modes).T @ modes + JITTER * np.eye(len(self.times))

    def root(self, rho: float) -> np.ndarray:
        """The matrix that takes standard normals, one a mode, to the values at the fitted times."""
        return self.modes @ np.linalg.cholesky(self.mode_covariance(rho))

    def _transition(self, start: Any, end: Any, rho: np.ndarray | float) -> tuple[Any, Any]:
        """The share of a value that lasts from one tick to another, and the variance that is added."""
        gap = abs(end - start) / TICKS
        if self.process != "ar1":
            return (1.0, gap) if self.process == "rw" else (0.0, 1.0)
        lasting = np.abs(rho) ** gap * np.where(rho < 0, (-1.0) ** (end // TICKS - start // TICKS), 1)
        return lasting, np.maximum(1 - lasting**2, JITTER)

    def _steps(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`_transition` into each fitted time, shape (time, draw)."""
        lasting, variance = np.zeros((len(self.times), len(rho))), np.ones((len(self.times), len(rho)))
        lasting[1:], variance[1:] = self._transition(self.fitted[:-1, None], self.fitted[1:, None], rho)
        return lasting, np.maximum(variance, JITTER)  # two times may share a tick

    def paths(self, normals: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """From innovations to values, shape (draw, time, function)."""
        lasting, variance = (each.T[..., None].astype(normals.dtype) for each in self._steps(rho))
        paths = normals * np.sqrt(variance)
        for time in range(1, len(self.times)):
            paths[:, time] += lasting[:, time] * paths[:, time - 1]
        return paths

    def innovations(self, paths: np.ndarray, rho: float) -> np.ndarray:
        """The inverse of `paths`, for one draw."""
        lasting, variance = self._steps(np.array([rho]))
        return (paths - lasting * np.roll(paths, 1, axis=0)) / np.sqrt(variance)

    def precision(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `covariance`, shape (time, draw): its diagonal, and each time's entry with the next."""
        lasting, variance = self._steps(rho)
        return 1 / variance + np.roll(lasting**2 / variance, -1, axis=0), np.roll(-lasting / variance, -1, axis=0)

    def at(
        self, tick: int, known: Callable[[int], np.ndarray], normals: Callable[[int], np.ndarray], rho: np.ndarray
    ) -> np.ndarray:
        """The values at any tick, from those `known` by place among the fitted times, and `normals` keyed by tick.

        A new time is reached by halving from its neighbours, along a path that no other request changes. So the
        values at any set of times are jointly right, whichever of them are asked for together.
        """
        place = int(np.searchsorted(self.fitted, tick))
        if place < len(self.fitted) and self.fitted[place] == tick:
            return known(place)
        if self.process == "iid":
            return normals(tick)
        if 0 < place < len(self.fitted):
            near, far = (int(self.fitted[end]) for end in (place - 1, place))
            at_near, at_far = known(place - 1), known(place)
        else:
            end, reach = (0, -TICKS) if place == 0 else (place - 1, TICKS)
            origin = near = far = int(self.fitted[end])
            at_near = at_far = known(end)
            while abs(far - origin) < abs(tick - origin):
                near, at_near, far, reach = far, at_far, origin + reach, 2 * reach
                lasting, variance = self._transition(near, far, rho)
                at_far = lasting * at_near + np.sqrt(variance) * normals(far)
        while far != tick:
            middle = _roundest_between(*sorted((near, far)))
            (first, before), (second, after) = self._transition(near, middle, rho), self._transition(middle, far, rho)
            precision = 1 / before + second**2 / after
            mean = (first * at_near / before + second * at_far / after) / precision
            values = mean + normals(middle) / np.sqrt(precision)
            if abs(middle - near) < abs(tick - near):
                near, at_near = middle, values
            else:
                far, at_far = middle, values
        return at_far


def _roundest_between(low: int, high: int) -> int:
    """The tick strictly between that the highest power of two divides, so that whole steps are reached soonest."""
    unit = 1 << (high - low).bit_length()
    while (tick := (low // unit + 1) * unit) >= high:
        unit >>= 1
    return tick
