"""Products with a design matrix, whose full columns are held as such and whose sparse ones by their entries."""

import numpy as np
from scipy import sparse

from .._util.compiled import kernel

# Above this share of filled cells a full column is the quicker.
_FULL_SHARE = 0.15
# The full columns and their places, then the others in compressed sparse column form.
_Arrays = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def _add_product(arrays: _Arrays, coefficients: np.ndarray, out: np.ndarray) -> None:
    full, places, pointers, rows, values = arrays
    for j in range(len(full)):
        coefficient, column = coefficients[places[j]], full[j]
        for i in range(len(out)):
            out[i] += coefficient * column[i]
    for j in range(len(coefficients)):
        for entry in range(pointers[j], pointers[j + 1]):
            out[rows[entry]] += coefficients[j] * values[entry]


@kernel
def _transpose(arrays: _Arrays, weights: np.ndarray, out: np.ndarray) -> None:
    full, places, pointers, rows, values = arrays
    for j in range(len(out)):
        total = 0.0
        for entry in range(pointers[j], pointers[j + 1]):
            total += weights[rows[entry]] * values[entry]
        out[j] = total
    for j in range(len(full)):
        total, column = 0.0, full[j]
        for i in range(len(weights)):
            total += weights[i] * column[i]
        out[places[j]] = total


class DesignMatrix:
    def __init__(self, matrix: np.ndarray | sparse.csr_array) -> None:
        by_column = sparse.csc_array(matrix, dtype=float)
        is_full = np.diff(by_column.indptr) > _FULL_SHARE * matrix.shape[0]
        full, rest = by_column[:, is_full].T.toarray(order="C"), by_column @ sparse.diags_array(1.0 * ~is_full)
        rest = sparse.csc_array(rest)
        rest.eliminate_zeros()
        entries = rest.indptr.astype(np.uint64), rest.indices.astype(np.uint32), rest.data
        self._arrays = full, np.flatnonzero(is_full), *entries

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        _add_product(self._arrays, coefficients, out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        _transpose(self._arrays, weights, out)
