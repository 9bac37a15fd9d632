"""Likelihoods made from others: of several predictors that share a term, and of rows that add up places."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .likelihood import Likelihood


class Shared:
    """A function of what some terms add to each of several predictors. Set `offsets` to the rest of each."""

    def __init__(self, likelihoods: Sequence[Likelihood]) -> None:
        self._likelihoods, self.offsets = likelihoods, list[np.ndarray]()
        self.factorises = all(each.factorises for each in likelihoods)

    def _each(self, method: str, eta: np.ndarray) -> np.ndarray:
        pairs = zip(self._likelihoods, self.offsets, strict=True)
        return np.sum([getattr(likelihood, method)(eta + offset) for likelihood, offset in pairs], axis=0)

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, slope, curvature = self._each("expand", eta)
        return value, slope, curvature

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        return self._each("log_density", eta)

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        pairs = zip(self._likelihoods, self.offsets, strict=True)
        return np.sum([each.log_density_at(rows, eta + offset[rows]) for each, offset in pairs], axis=0)

    def slope(self, eta: np.ndarray) -> np.ndarray:
        return self._each("slope", eta)


class Aggregated:
    """A function of eta at places, where each row's mean is `matrix` times their means: exp(eta), or eta itself.

    A row's log density and curvature are shared out among its places.
    """

    factorises = False

    def __init__(self, of_rows: Likelihood, matrix: sparse.csr_array, log_link: bool) -> None:
        self._of_rows, self._matrix, self._log_link = of_rows, matrix, log_link
        self._back, self._sums = sparse.csr_array(matrix.T), matrix.sum(axis=1)

    def at_rows(self, eta: np.ndarray) -> np.ndarray:
        return np.log(self._matrix @ np.exp(eta)) if self._log_link else self._matrix @ eta

    def _to_places(self, values: np.ndarray, eta: np.ndarray, at_rows: np.ndarray) -> np.ndarray:
        return np.exp(eta) * (self._back @ (values * np.exp(-at_rows))) if self._log_link else self._back @ values

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, slope, curvature = self._of_rows.expand(at_rows := self.at_rows(eta))
        curvature = self._to_places(curvature if self._log_link else curvature * self._sums, eta, at_rows)
        return self._back @ (value / self._sums), self._to_places(slope, eta, at_rows), curvature

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        return self._back @ (self._of_rows.log_density(self.at_rows(eta)) / self._sums)

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        raise TypeError("Rows that add up places have no density at some places alone.")

    def slope(self, eta: np.ndarray) -> np.ndarray:
        return self._to_places(self._of_rows.slope(at_rows := self.at_rows(eta)), eta, at_rows)
