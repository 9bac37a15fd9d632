"""The local term of free knots and cliffs. A trajectory holds their shapes, and moves their heights."""

import numpy as np
from scipy import sparse

from .blocks import LocalBlock, LocalTerm
from .features import Features
from .sites import Sites
from .state import State


class HeightBlock(LocalBlock):
    """The knots' come first. Their prior has no parameters."""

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

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        out += coefficients.astype(np.float32) @ self._columns

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        out[:] = self._columns @ weights.astype(np.float32)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return self._columns**2 @ weights

    def cross(self, weights: np.ndarray, other: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        return self.curvature(weights), np.ascontiguousarray((self._columns * weights.astype(np.float32)) @ other)


class FeatureTerm(LocalTerm):
    def __init__(self, sites: Sites) -> None:
        self.sites = sites

    def restore(self, state: State) -> None:
        state.features = Features.read(self.sites.layout, state.values)
        for feature in state.features.each:
            state.local += feature.height * feature.basis(self.sites)

    def block(self, state: State) -> HeightBlock | None:
        return HeightBlock(self.sites, state) if state.features.each else None

    def values(self, state: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return state.features.values(self.sites.layout, rng)
