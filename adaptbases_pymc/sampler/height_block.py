"""The heights of the free knots and cliffs, for a trajectory that holds their shapes."""

import numpy as np
from scipy import sparse

from .blocks import GaussianBlock
from .sites import Sites
from .state import State


class HeightBlock(GaussianBlock):
    """The knots' come first. Their prior has no parameters."""

    in_field = True

    def __init__(self, sites: Sites, state: State) -> None:
        features = state.features.each
        self.size, self._precision = len(features), sites.layout.height_scale**-2
        self._columns = np.empty((self.size, len(sites)), np.float32)
        for column, feature in zip(self._columns, features, strict=True):
            values = feature.basis(sites)
            column[:] = np.where(abs(values) > 1e-9, values, 0)  # subnormal products are very slow

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return np.array([each.height for each in state.features.each]), np.empty(0)

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        features, heights = state.features, iter(coefficients.tolist())
        features.knots = [knot._replace(height=next(heights)) for knot in features.knots]
        features.cliffs = [cliff._replace(height=next(heights)) for cliff in features.cliffs]

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        out[:] = self._precision

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        return 0.0

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        out += coefficients.astype(np.float32) @ self._columns

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        out[:] = self._columns @ weights.astype(np.float32)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return self._columns**2 @ weights

    def cross(self, weights: np.ndarray, other: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """The diagonal of A'WA, and A'W other."""
        return self.curvature(weights), np.ascontiguousarray((self._columns * weights.astype(np.float32)) @ other)
