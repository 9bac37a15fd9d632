"""Products with the spline levels at the training rows: the sampler's innermost loop.

A quadratic B-spline is a fixed blend of sixteen on the next level. So all levels are folded into the finest one,
and a row reads nine numbers however many levels there are.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._util.compiled import kernel
from .levels import SPLINE_HEIGHT, Levels, knot_keys, locate, spline_weights, split_keys
from .patches import add_patch, read_patch

_ONE, _TURNS = np.uint32(1), 7


@kernel
def refine(runs: np.ndarray, coarse: np.ndarray, fine: np.ndarray) -> None:
    """Add the parents' values to their children. A run is a column of neighbouring children: its start and end,
    the first parent in the nearer and in the farther column, and whether it starts on an even line.
    """
    for run in range(len(runs)):
        child, end, near, far = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        below = 0.1875 * coarse[near] + 0.0625 * coarse[far]
        skipping = runs[run, 4] == 1
        while child < end:
            near, far = near + _ONE, far + _ONE
            above = 0.1875 * coarse[near] + 0.0625 * coarse[far]
            if not skipping:
                fine[child] += 3 * below + above
                child += _ONE
            if child < end:
                fine[child] += below + 3 * above
                child += _ONE
            below, skipping = above, False


@kernel
def coarsen(runs: np.ndarray, fine: np.ndarray, coarse: np.ndarray) -> None:
    """The transpose of `refine`."""
    for run in range(len(runs) - 1, -1, -1):
        child, end, near, far = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        below, skipping = 0.0, runs[run, 4] == 1
        while child < end:
            first = second = 0.0
            if not skipping:
                first = fine[child]
                child += _ONE
            if child < end:
                second = fine[child]
                child += _ONE
            below += 3 * first + second
            coarse[near] += 0.1875 * below
            coarse[far] += 0.0625 * below
            near, far, below, skipping = near + _ONE, far + _ONE, first + 3 * second, False
        coarse[near] += 0.1875 * below
        coarse[far] += 0.0625 * below


@kernel
def _read_rows(finest: np.ndarray, starts: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        out[row] += read_patch(finest, starts, factors, row)


@kernel
def _spread_rows(weights: np.ndarray, starts: np.ndarray, factors: np.ndarray, finest: np.ndarray) -> None:
    for j in range(len(finest)):
        finest[j] = 0
    # Neighbouring rows write to overlapping places, which stalls the processor. So far-apart rows take turns.
    length = len(weights) // _TURNS
    for first in range(length):
        for turn in range(_TURNS):
            row = np.uint64(first + turn * length)
            add_patch(finest, starts, factors, row, weights[row])
    for last in range(length * _TURNS, len(weights)):
        add_patch(finest, starts, factors, last, weights[last])


def _runs(levels: Levels) -> np.ndarray:
    first = np.flatnonzero(np.diff(levels.keys, prepend=0) != 1)
    level, index = split_keys(levels.keys[first])
    x, y = index.T
    near, far = (
        levels.find(knot_keys(level - 1, np.column_stack([column, (y - 1) >> 1])))
        for column in (x >> 1, (x >> 1) + 2 * (x & 1) - 1)
    )
    ends = np.append(first[1:], len(levels.keys))
    return np.column_stack([first, ends, near, far, 1 - (y & 1)])[level > 1].astype(np.uint32)


class Pyramid:
    """The basis H at fixed rows. Level l's functions are those from `edges[l - 1]` to `edges[l]`.

    `run_edges` divides `runs` likewise.
    """

    def __init__(self, levels: Levels, xy: np.ndarray, blocks: list[slice]) -> None:
        self.levels, self.xy, self.blocks, self.size = levels, xy, blocks, len(levels.keys)
        self.edges = np.searchsorted(split_keys(levels.keys)[0], np.arange(1, levels.depth + 2))
        self.runs = _runs(levels)
        self.run_edges = np.searchsorted(self.runs[:, 0], self.edges)
        self.finest = self._rows_at(levels.depth)
        self._folded = np.zeros(self.size + 1)  # a patch reaches one place past its last function

    def _rows_at(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each row's three columns of functions start, and its three factors along each axis, then 0."""
        cell, offset = locate(self.xy, level)
        starts = [self.levels.find(knot_keys(level, cell + np.array([across, -1]))) for across in (-1, 0, 1)]
        factors = np.hstack(
            [SPLINE_HEIGHT * spline_weights(offset[:, 0]), spline_weights(offset[:, 1]), np.zeros((len(cell), 1))]
        )
        return np.column_stack(starts).astype(np.uint32), factors.astype(np.float32)

    def add_product(self, gamma: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        """out += H @ gamma. `each` maps a function over the blocks."""
        folded, (starts, factors) = self._folded, self.finest
        folded[:-1], folded[-1] = gamma, 0
        refine(self.runs, folded, folded)
        if len(self.blocks) == 1:
            _read_rows(folded, starts, factors, out)
        else:
            list(each(lambda rows: _read_rows(folded, starts[rows], factors[rows], out[rows]), self.blocks))

    def transpose(self, weights: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        """out = H' @ weights."""
        folded = self._folded
        _spread_rows(weights, *self.finest, folded)
        coarsen(self.runs, folded, folded)
        out[:] = folded[:-1]

    def squares(self, weights: np.ndarray) -> np.ndarray:
        """The diagonal of H'WH."""
        out, part = np.zeros((2, self.size + 1))
        for level in range(1, self.levels.depth + 1):
            starts, factors = self._rows_at(level)
            _spread_rows(weights, starts, factors**2, part)
            out += part
        return out[:-1]

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        """The `chosen` columns of H, in single precision."""
        parts, rows = [sparse.csr_array((len(self.xy), 0), dtype=np.float32)], len(self.xy)
        for level in range(1, self.levels.depth + 1):
            mine = chosen[(chosen >= self.edges[level - 1]) & (chosen < self.edges[level])]
            if len(mine):
                starts, factors = self._rows_at(level)
                places = (starts[:, :, None] + np.arange(3, dtype=np.uint32)).astype(np.int32).ravel()
                values = (factors[:, :3, None] * factors[:, None, 3:6]).ravel()
                pointers = 9 * np.arange(rows + 1, dtype=np.int32)
                parts.append(sparse.csr_array((values, places, pointers), (rows, self.size))[:, mine])
        return sparse.hstack(parts, "csr")

    def folding(self, level: int) -> sparse.csr_array:
        """The matrix that takes the coefficients of all coarser levels to those of `level` that draw the same."""
        folded = sparse.csr_array((self.edges[1], 0))
        for parent in range(1, level):
            index = split_keys(self.levels.keys[self.edges[parent] : self.edges[parent + 1]])[1]
            near, far = index >> 1, (index >> 1) + 2 * (index & 1) - 1
            corners = np.stack([np.column_stack([x[:, 0], y[:, 1]]) for x in (near, far) for y in (near, far)], 1)
            places = self.levels.find(knot_keys(parent, corners)).ravel() - self.edges[parent - 1]
            shares = np.tile(np.array([9, 3, 3, 1]) / 16, len(index))
            step = sparse.csr_array((shares, places, 4 * np.arange(len(index) + 1)), (len(index), folded.shape[0]))
            folded = step @ sparse.hstack([folded, sparse.eye_array(folded.shape[0])], "csr")
        return folded
