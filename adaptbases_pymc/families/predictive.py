"""A response's distribution at each draw and row."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import stats


class Distribution(Protocol):
    """Counts, continuous values, or continuous values with a chance of exactly zero. Arrays broadcast."""

    def log_density(self, y: np.ndarray) -> np.ndarray:
        """The log mass where `y` has any, and otherwise the log density."""

    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chances of a value below `y`, of `y` itself, and of one above it."""

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance."""

    def draw(self, rng: np.random.Generator) -> np.ndarray: ...


@dataclass(frozen=True)
class FromSciPy:
    frozen: stats.distributions.rv_frozen

    @property
    def _discrete(self) -> bool:
        return isinstance(self.frozen.dist, stats.rv_discrete)

    def log_density(self, y: np.ndarray) -> np.ndarray:
        return self.frozen.logpmf(y) if self._discrete else self.frozen.logpdf(y)

    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        above = self.frozen.sf(y)
        if self._discrete:
            return self.frozen.cdf(y - 1), self.frozen.pmf(y), above
        return self.frozen.cdf(y), np.zeros_like(above), above

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        return self.frozen.stats("mv")

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, (*self.frozen.args, *self.frozen.kwds.values())))
        return self.frozen.rvs(size=shape, random_state=rng)


@dataclass(frozen=True)
class WithZeros:
    """0, or else a value from `other`, with these log chances. `overlaps` says whether `other` may give 0 too."""

    log_zero: np.ndarray
    log_other: np.ndarray
    other: Distribution
    overlaps: bool

    @classmethod
    def by_chance(cls, zero: np.ndarray, other: Distribution, overlaps: bool) -> "WithZeros":
        return cls(np.log(zero), np.log1p(-zero), other, overlaps)

    def log_density(self, y: np.ndarray) -> np.ndarray:
        other = self.log_other + self.other.log_density(y if self.overlaps else np.where(y > 0, y, 1))
        return np.where(y > 0, other, np.logaddexp(self.log_zero, other) if self.overlaps else self.log_zero)

    def tails(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        below, mass, above = (np.exp(self.log_other) * each for each in self.other.tails(y))
        zero = np.exp(self.log_zero)
        return below + zero * (y > 0), mass + zero * (y == 0), above

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        (mean, variance), chance = self.other.moments(), np.exp(self.log_other)
        return chance * mean, chance * (variance + np.exp(self.log_zero) * mean**2)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        values = self.other.draw(rng)
        return values * (rng.random(values.shape) < np.exp(self.log_other))
