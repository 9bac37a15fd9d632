"""The coefficients of a design matrix, with a fixed prior."""

import numpy as np
from scipy import sparse

from .blocks import FixedBlock, slices
from .design_matrix import DesignMatrix
from .state import State


class LinearBlock(FixedBlock):
    """The variables `names`, end to end, have the prior Normal(`mean`, `sd`), which may change between sweeps.

    They multiply `X` @ `mixing`. Whitening fills in a factor's columns, so the two are kept apart.
    """

    information_share = 0.0

    def __init__(
        self,
        names: list[str],
        X: np.ndarray,
        mean: np.ndarray,
        sd: np.ndarray,
        base: np.ndarray | float = 0.0,
        mixing: np.ndarray | None = None,
    ) -> None:
        self.names, self.mean, self.sd, self.size, self.base = names, mean, sd, X.shape[1], base
        self._mixing = np.eye(self.size) if mixing is None else mixing
        self._columns, self.matrix = DesignMatrix(X), X if mixing is None else X @ mixing

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return np.concatenate([state.values[name].ravel() for name in self.names]) - self.mean, np.empty(0)

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        values = coefficients + self.mean
        for name, span in zip(self.names, slices([state.values[name].size for name in self.names]), strict=True):
            state.values[name] = values[span].reshape(state.values[name].shape)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        out[:] = self.sd**-2.0

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        self._columns.add_product(self._mixing.dot(coefficients + self.mean), out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        self._columns.transpose(weights, out)
        out[:] = out.dot(self._mixing)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij,i->j", self.matrix, self.matrix, weights)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(self.matrix[:, chosen].astype(np.float32))

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        return np.arange(self.size)
