"""How the coarse levels give way to a free knot or a cliff.

Levels that have already drawn a peak would veto a knot there. So a move that adds a function f to the field also takes
from them their best fit to f under a Gaussian working model. Where that model holds, the move is judged as if they
were integrated out. The shift is linear in f and depends on nothing that moves, so any working model is exact.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._util.compiled import kernel
from ..field.levels import split_keys
from ..field.patches import add_patch
from ..field.pyramid import Pyramid
from .sites import Sites

# Values of a basis function below this are left out of the fit to it.
NEGLIGIBLE = 2e-3


class Direction(NamedTuple):
    """A basis function's `values` at the rows, its `overlap` with the splines, and their `fit` to it.

    `information` is the log posterior's curvature in its height, with the levels giving way.
    """

    values: np.ndarray
    overlap: np.ndarray
    fit: np.ndarray
    information: float


@kernel
def add_lines(matrix: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """amounts @ matrix, quick where most amounts are 0."""
    out = np.zeros(matrix.shape[1], np.float32)
    for j in range(len(matrix)):
        if amounts[j]:
            amount, line = np.float32(amounts[j]), matrix[j]
            for i in range(len(out)):
                out[i] += amount * line[i]
    return out


@kernel
def _project(
    values: np.ndarray, weights: np.ndarray, starts: np.ndarray, factors: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """`weights` has two lines: the rows' own, and those for the knee."""
    own, knee = weights[0], weights[1]
    overlap, information, by_knee = np.zeros(len(covariance)), 0.0, 0.0
    for i in range(len(values)):
        information += own[i] * values[i] ** 2
        by_knee += knee[i] * values[i]
    for i in range(len(values)):
        if abs(values[i]) > NEGLIGIBLE:
            add_patch(overlap, starts, factors, i, own[i] * values[i])
    overlap[-1] = by_knee
    fit = add_lines(covariance, overlap).astype(np.float64)
    return overlap, fit, max(information - (overlap * fit).sum(), 1e-4 * information)


class Compensation:
    """The levels that give way are folded into the splines of the finest of them. One more entry is for the knee.

    `weights` is the likelihood's typical curvature; `first` and `second` are the means of that times eta's slope in
    the levels' sum, and times its square. `precision` is the levels' prior's, and `shares` are the knee's.
    """

    def __init__(
        self,
        sites: Sites,
        weights: np.ndarray,
        first: np.ndarray,
        second: np.ndarray,
        precision: np.ndarray,
        shares: np.ndarray,
    ) -> None:
        levels = sites.layout.levels
        level = split_keys(levels.keys)[0]
        # Sized so that a product with the covariance costs about as much as a pass over the rows.
        room = np.clip(6 * np.sqrt(len(sites)), 400, 1300)
        depth = int(np.flatnonzero(np.bincount(level) <= room).max())
        coarse = replace(levels, depth=depth, keys=levels.keys[level <= depth])
        self._pyramid = pyramid = Pyramid(coarse, sites.xy, [slice(None)])
        self.size, start = pyramid.size, pyramid.edges[-2]
        splines = pyramid.columns(np.arange(start, self.size)).astype(float)
        folding = sparse.hstack([pyramid.folding(depth), sparse.eye_array(self.size - start)])
        folding = sparse.vstack([folding, (shares @ splines)[None] @ folding], "csr")
        with_knee = (first - second) @ splines
        gram = (splines.T @ sparse.diags_array(second) @ splines).toarray()
        gram = np.block([[gram, with_knee[:, None]], [with_knee, (weights - 2 * first + second).sum()]])
        gram = folding.T @ gram @ folding
        gram[np.diag_indices(self.size)] += precision[: self.size] + 1e-10 * gram.diagonal()
        shifts = linalg.solve(gram, folding.T.toarray(), assume_a="pos", check_finite=False)
        self._shifts, self.weights = _single(shifts.T), second
        (starts, factors), by_use = pyramid.finest, np.array([second, first - second])
        self.arrays = by_use, starts - np.uint32(start), factors, _single(folding @ shifts)
        self._means, self._by_coefficient = np.empty((2, self.size))
        pyramid.transpose(shares, self._means)

    def direction(self, values: np.ndarray) -> Direction:
        return Direction(values, *_project(values, *self.arrays))

    def shift(self, overlap: np.ndarray, broad: np.ndarray) -> np.ndarray:
        """The change in the coarse coefficients for a function with this `overlap`. Adds their change to `broad`."""
        change = -add_lines(self._shifts, overlap).astype(float)
        self._pyramid.add_product(change, broad)
        return change

    def mode(self, slope: np.ndarray, broad: np.ndarray) -> np.ndarray:
        """The coarse coefficients' mode, if the likelihood has this `slope` where they are 0. Adds them to `broad`."""
        return self.shift(-_project(np.ones(len(slope)), np.array([slope, 0 * slope]), *self.arrays[1:])[0], broad)

    def pull(self, slope: np.ndarray, through: np.ndarray, by_prior: np.ndarray) -> np.ndarray:
        """The Newton step, given the likelihood's `slope` in eta and `through` the bend, and the prior's gradient."""
        self._pyramid.transpose(through, gradient := self._by_coefficient)
        gradient += by_prior + (slope.sum() - through.sum()) * self._means
        return (self._shifts @ gradient.astype(np.float32)).astype(float)


def _single(matrix: np.ndarray) -> np.ndarray:
    # Subnormal numbers are very slow.
    return np.ascontiguousarray(np.where(abs(matrix) > 1e-15, matrix, 0), np.float32)
