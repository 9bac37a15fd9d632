"""The coefficients of a design matrix, with a fixed prior."""

import numpy as np
from scipy import sparse

from .._util.compiled import kernel
from .blocks import FixedBlock, slices
from .state import State


@kernel
def _add_product(columns: np.ndarray, coefficients: np.ndarray, mean: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(columns)):
        coefficient, column = coefficients[j] + mean[j], columns[j]
        for i in range(len(out)):
            out[i] += coefficient * column[i]


@kernel
def _transpose(columns: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(columns)):
        total, column = 0.0, columns[j]
        for i in range(len(weights)):
            total += weights[i] * column[i]
        out[j] = total


class LinearBlock(FixedBlock):
    """The variables `names`, end to end, have the prior Normal(`mean`, `sd`), which may change between sweeps."""

    information_share = 0.0

    def __init__(
        self,
        names: list[str],
        X: np.ndarray,
        mean: np.ndarray,
        sd: np.ndarray,
        base: np.ndarray | float = 0.0,
        constant: np.ndarray = FixedBlock.constant,
    ) -> None:
        self.names, self.mean, self.sd, self.size = names, mean, sd, X.shape[1]
        self._columns, self.base, self.constant = np.ascontiguousarray(X.T), base, constant

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return np.concatenate([state.values[name].ravel() for name in self.names]) - self.mean, np.empty(0)

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        values = coefficients + self.mean
        for name, span in zip(self.names, slices([state.values[name].size for name in self.names]), strict=True):
            state.values[name] = values[span].reshape(state.values[name].shape)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        out[:] = self.sd**-2.0

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        return 0.0

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        _add_product(self._columns, coefficients, self.mean, out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        _transpose(self._columns, weights, out)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return np.einsum("ji,ji,i->j", self._columns, self._columns, weights)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(self._columns[chosen].T.astype(np.float32))

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        return np.arange(self.size)
