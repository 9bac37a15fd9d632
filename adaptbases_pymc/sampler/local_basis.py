"""The local basis at the current knots, stored one region and one column after another."""

import numpy as np
from scipy import sparse

from ..geometry.compiled import kernel
from ..geometry.lanes import LANES, add_multiple
from ..geometry.radial import fill_column, group_rows
from .target import State, Target


@kernel
def _columns(
    basis: int,
    x: np.ndarray,
    y: np.ndarray,
    starts: np.ndarray,
    knot_xy: np.ndarray,
    counts: np.ndarray,
    bandwidth: np.ndarray,
    constant: float,
) -> np.ndarray:
    total = 0
    for k in range(len(counts)):
        total += (starts[k + 1] - starts[k]) * (counts[k] + 1)
    out, at = np.full(total, constant), 0
    for k in range(len(counts)):
        near_x, near_y = x[starts[k] : starts[k + 1]], y[starts[k] : starts[k + 1]]
        at += len(near_x)
        for j in range(counts[k]):
            fill_column(basis, near_x, near_y, knot_xy[k, j, 0], knot_xy[k, j, 1], bandwidth[k], out[at:])
            at += len(near_x)
    return out


@kernel
def _product(
    columns: np.ndarray, rows: np.ndarray, starts: np.ndarray, counts: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    grouped, out, at, j = np.zeros(len(rows)), np.empty(len(rows)), 0, 0
    for k in range(len(counts)):
        total = grouped[starts[k] : starts[k + 1]]
        for _ in range(counts[k] + 1):
            column, coefficient = columns[at:], coefficients[j]
            for i in range(len(total)):
                total[i] += coefficient * column[i]
            at, j = at + len(total), j + 1
    for i in range(len(rows)):
        out[rows[i]] = grouped[i]
    return out


@kernel
def _pullback(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    grouped, at, j = np.empty(len(rows)), 0, 0
    for i in range(len(rows)):
        grouped[i] = weights[rows[i]]
    for k in range(len(counts)):
        mine = grouped[starts[k] : starts[k + 1]]
        for _ in range(counts[k] + 1):
            column, total = columns[at:], 0.0
            for i in range(len(mine)):
                total += mine[i] * column[i]
            out[j] = total
            at, j = at + len(mine), j + 1


@kernel
def _cross(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    pointers: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    squares: np.ndarray,
    out: np.ndarray,
) -> None:
    table, weighted = np.empty((out.shape[1], LANES), np.float32), np.zeros((len(rows), LANES), np.float32)
    at, j = 0, 0
    for k in range(len(counts)):
        mine = rows[starts[k] : starts[k + 1]]
        for first in range(0, counts[k] + 1, LANES):
            width = min(LANES, counts[k] + 1 - first)
            for lane in range(width):
                column, total = columns[at:], 0.0
                for i in range(len(mine)):
                    weighted[i, lane] = column[i] * weights[mine[i]]
                    total += column[i] ** 2 * weights[mine[i]]
                squares[j + lane], at = total, at + len(mine)
            table.fill(0)
            for i in range(len(mine)):
                row = np.int64(mine[i])
                for item in range(np.uint64(pointers[row]), np.uint64(pointers[row + 1])):
                    add_multiple(table, indices[item], weighted, i, values[item])
            for lane in range(width):
                for other in range(len(table)):
                    out[j + lane, other] = table[other, lane]
            j += width


class LocalBasis:
    """Coefficients are listed by region: the constant, then the knots in use."""

    def __init__(self, target: Target, state: State) -> None:
        rows, starts = group_rows(state.region, len(state.counts))
        knot_xy = target.layout.partition.knot_positions(state.knots, state.centres)
        near = target.layout.basis, target.x[rows], target.y[rows], starts
        columns = _columns(*near, knot_xy, state.counts, state.bandwidth, target.constant)
        # Unsigned, which spares each look-up a test for a negative index.
        self._parts = columns, rows.view(np.uint64), starts, state.counts
        self.size = int((state.counts + 1).sum())

    def product(self, coefficients: np.ndarray) -> np.ndarray:
        return _product(*self._parts, coefficients)

    def pullback(self, weights: np.ndarray, out: np.ndarray) -> None:
        _pullback(*self._parts, weights, out)

    def cross(self, weights: np.ndarray, other: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """The diagonal of Phi' W Phi, and Phi' W other."""
        squares, out = np.empty(self.size), np.empty((self.size, other.shape[1]), np.float32)
        _cross(*self._parts, weights, other.indptr, other.indices, other.data, squares, out)
        return squares, out
