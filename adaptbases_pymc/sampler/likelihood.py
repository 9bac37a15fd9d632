"""How the sampler sees a likelihood: eta in; pointwise log density, slope and curvature out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..field.bend import add_bent


class Likelihood(Protocol):
    """Log densities may leave out whatever does not depend on eta."""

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
    bend: float

    def _eta(self, rows: np.ndarray | slice, local: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """eta, and its slope in the local term."""
        field = self.broad[rows] + local
        if not self.bend:
            return self.rest[rows] + field, 1.0
        eta, (sags, slopes) = self.rest[rows].copy(), np.empty((2, len(field)))
        add_bent(field, self.knee, self.bend, eta, sags, slopes)
        return eta, slopes

    def expand(self, local: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        eta, rise = self._eta(slice(None), local)
        value, slope, curvature = self.likelihood.expand(eta)
        return value, slope * rise, curvature * rise**2

    def log_density(self, local: np.ndarray) -> np.ndarray:
        return self.likelihood.log_density(self._eta(slice(None), local)[0])

    def log_density_at(self, rows: np.ndarray, local: np.ndarray) -> np.ndarray:
        return self.likelihood.log_density_at(rows, self._eta(rows, local)[0])
