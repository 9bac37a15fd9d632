"""How the sampler sees a likelihood: eta in; pointwise log density, slope and curvature out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..field.bend import Bend


class Likelihood(Protocol):
    """Log densities may leave out whatever does not depend on eta."""

    # Whether each row's density depends on its own eta alone. If not, only their sum has a meaning.
    factorises: bool

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's log density, its slope, and minus its curvature (never negative)."""

    def log_density(self, eta: np.ndarray) -> np.ndarray: ...

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """As `log_density`, with eta given at `rows` alone."""

    def slope(self, eta: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class LocalLikelihood:
    """A likelihood as a function of the local term, with the global term and the rest of eta held."""

    likelihood: Likelihood
    rest: np.ndarray
    broad: np.ndarray
    knee: float
    bend: Bend

    def _eta(self, rows: np.ndarray | slice, local: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        return self.bend.apply(self.rest[rows], self.broad[rows] + local, self.knee)

    def expand(self, local: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        eta, by_field = self._eta(slice(None), local)
        value, slope, curvature = self.likelihood.expand(eta)
        return value, slope * by_field, curvature * by_field**2

    def log_density(self, local: np.ndarray) -> np.ndarray:
        return self.likelihood.log_density(self._eta(slice(None), local)[0])

    def log_density_at(self, rows: np.ndarray, local: np.ndarray) -> np.ndarray:
        return self.likelihood.log_density_at(rows, self._eta(rows, local)[0])
