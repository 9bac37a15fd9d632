"""A basis repeated in layers, of which each row reads one. The coefficients run layer after layer."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .levels import Levels
from .pyramid import Pyramid


class LayeredPyramid(Pyramid):
    """Its products are those of all layers. Its `columns` are those of one layer, at every row."""

    def __init__(self, levels: Levels, xy: np.ndarray, layer: np.ndarray, layers: int) -> None:
        self._plain, self._shift = Pyramid(levels, xy, [slice(None)]), (layer * len(levels.keys)).astype(np.uint32)
        super().__init__(levels, xy, [slice(None)])
        self.layer = layer
        shifts = np.outer(np.arange(layers) * self.size, [1, 1, 1, 1, 0]).astype(np.uint32)
        self.runs, self.size = (self.runs + shifts[:, None]).reshape(-1, 5), layers * self.size
        self._folded = np.zeros(self.size + 1)

    def _rows_at(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        starts, factors = super()._rows_at(level)
        return starts + self._shift[:, None], factors

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return self._plain.columns(chosen)


class LayeredConstant:
    """As `LayeredPyramid`, for one function that is 1 everywhere."""

    def __init__(self, layer: np.ndarray, layers: int) -> None:
        self.layer, self.size = layer, layers

    def add_product(self, gamma: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        out += gamma[self.layer]

    def transpose(self, weights: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        out[:] = self.squares(weights)

    def squares(self, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.layer, weights, self.size)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(np.ones((len(self.layer), len(chosen)), np.float32))
