"""A triangular square root U of a covariance, in single precision. Line j of the array holds column j of U."""

import numpy as np
from scipy import linalg

from .._util.compiled import kernel


def inverse_root(precision: np.ndarray) -> np.ndarray:
    """U, with U U' the inverse of `precision`, whose lower triangle alone is read, and which is spoilt."""
    if not len(precision):
        return precision.astype(np.float32)
    precision[np.diag_indices_from(precision)] *= 1 + 1e-9
    root = linalg.lapack.dtrtri(linalg.cholesky(precision.T, check_finite=False))[0].T
    return np.ascontiguousarray(np.where(abs(root) > 1e-12, root, 0), np.float32)  # subnormal numbers are very slow


@kernel
def add_times(root: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """out += U @ vector."""
    for j in range(len(root)):
        amount, line = vector[j], root[j]
        for i in range(min(j + 32 - j % 32, len(root))):  # on into the zeros, which spares a scalar tail
            out[i] += amount * line[i]


@kernel
def transpose_times(root: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """out = U' @ vector."""
    for j in range(len(root)):
        total, line = np.float32(0), root[j]
        for i in range(min(j + 32 - j % 32, len(root))):
            total += vector[i] * line[i]
        out[j] = total
