"""The global bisquare basis. Level l has 2^l by 2^l knots in the square, and a radius of 1.5 spacings.

A point touches the 3 by 3 knots about the cell that holds it. With `unbounded`, each lattice runs on past
the square, so that the prior variance does not fade at the edge of the data or beyond it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from . import noise, roughness
from .compiled import inlined, kernel
from .square import SIDE, location_keys

DEEPEST = 11
RADIUS = 1.5
STENCIL = np.array([(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)])

_BIAS, _WIDTH = 2**23, 24
# A level is added while its occupied cells number at most this share of the sites, and this many.
_CELLS_PER_SITE, _MOST_CELLS = 0.75, 300_000


def knot_keys(level: np.ndarray | int, index: np.ndarray) -> np.ndarray:
    """One integer for each knot, ordered by level. `index` has shape (..., 2)."""
    return (np.int64(level) << 2 * _WIDTH) + ((index[..., 0] + _BIAS) << _WIDTH) + index[..., 1] + _BIAS


def split_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `knot_keys`."""
    index = np.stack([keys >> _WIDTH, keys], axis=-1) % 2**_WIDTH - _BIAS
    return keys >> 2 * _WIDTH, index


def locate(xy: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's cell, and its offset from that cell's knot in spacings."""
    position = xy * 2**level / SIDE
    cell = np.floor(position)
    return cell.astype(np.int64), position - cell - 0.5


def _touches(xy: np.ndarray, level: int, unbounded: bool) -> tuple[np.ndarray, np.ndarray]:
    """The keys and values of the nine functions about each point."""
    cell, offset = locate(xy, level)
    index = cell[:, None] + STENCIL
    square = (offset[:, :1] - STENCIL[:, 0]) ** 2 + (offset[:, 1:] - STENCIL[:, 1]) ** 2
    values = np.maximum(1 - square / RADIUS**2, 0) ** 2
    if not unbounded:
        values *= ((index >= 0) & (index < 2**level)).all(axis=2)
    return knot_keys(level, index), values


def depth_for(xy: np.ndarray) -> int:
    """As many levels as the sites can tell apart: the finest has cells of one or two sites."""
    limit = min(_CELLS_PER_SITE * len(np.unique(location_keys(xy))), _MOST_CELLS)
    for level in range(4, DEEPEST + 1):
        if len(np.unique(knot_keys(level, locate(xy, level)[0]))) > limit:
            return max(level - 1, 4)
    return DEEPEST


@dataclass(frozen=True, eq=False)
class Levels:
    """`keys` names, in order, the functions that touch a training row. Only those are sampled."""

    depth: int
    unbounded: bool
    keys: np.ndarray

    @classmethod
    def touching(cls, xy: np.ndarray, depth: int, unbounded: bool) -> "Levels":
        found = [np.empty(0, np.int64)]
        for level in range(1, depth + 1):
            for start in range(0, len(xy), 100_000):
                keys, values = _touches(xy[start : start + 100_000], level, unbounded)
                found.append(np.unique(keys[values > 0]))
        return cls(depth, unbounded, np.unique(np.concatenate(found)))

    def matrix(self, xy: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The basis at `xy`, with a column for each function that touches it, and those functions' keys."""
        parts = [_touches(xy, level, self.unbounded) for level in range(1, self.depth + 1)]
        keys, values = (np.hstack(part) for part in zip(*parts, strict=True))
        used = values > 0
        needed, columns = np.unique(keys[used], return_inverse=True)
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        return sparse.csr_array((values[used], columns, starts), shape=(len(xy), len(needed))), needed

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Each key's place among the sampled functions, or -1."""
        place = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[place] == keys, place, -1)

    @cached_property
    def lookup(self) -> np.ndarray:
        """`find` as a table, for compiled code. Each level has a margin of two knots."""
        widths = 2 ** np.arange(1, self.depth + 1) + 4
        starts = np.concatenate([[0], np.cumsum(widths**2)])
        level, index = split_keys(self.keys)
        table = np.full(starts[-1], -1, np.int32)
        table[starts[level - 1] + (index[:, 0] + 2) * widths[level - 1] + index[:, 1] + 2] = range(len(level))
        return table


def scale_indices(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each function, its level counted from 0, and its entry in the table of roughness multipliers."""
    level, index = split_keys(keys)
    return level - 1, roughness.entries(level, index[:, 0].copy(), index[:, 1].copy())


@inlined
def _value(dx: float, dy: float) -> float:
    return max(1 - (dx * dx + dy * dy) / RADIUS**2, 0.0) ** 2


@kernel
def traverse(
    xy: np.ndarray,
    lookup: np.ndarray,
    unbounded: bool,
    gamma: np.ndarray,
    scales: np.ndarray,
    multipliers: np.ndarray,
    seed: int,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """H @ gamma for one draw, where a function that was not sampled takes a value from its prior.

    If `weights` is not empty, the gradients of weights @ H @ gamma in gamma, scales and multipliers follow.
    """
    out = np.zeros(len(xy))
    by_gamma, by_scale, by_multiplier = (
        np.zeros(len(gamma)),
        np.zeros(len(scales)),
        np.zeros(len(multipliers)),
    )
    start = 0
    for level in range(1, len(scales) + 1):
        size = 2**level
        for row in range(len(xy)):
            x, y = xy[row, 0] * size / SIDE, xy[row, 1] * size / SIDE
            left, bottom = int(np.floor(x)) - 1, int(np.floor(y)) - 1
            for i in range(left, left + 3):
                for j in range(bottom, bottom + 3):
                    value = _value(x - i - 0.5, y - j - 0.5)
                    if value == 0 or not (unbounded or (0 <= i < size and 0 <= j < size)):
                        continue
                    listed = -2 <= i < size + 2 and -2 <= j < size + 2
                    place = lookup[start + (i + 2) * (size + 4) + j + 2] if listed else -1
                    if place >= 0:
                        out[row] += value * gamma[place]
                        if len(weights):
                            by_gamma[place] += value * weights[row]
                        continue
                    value *= noise.normal(
                        (level << 2 * _WIDTH) + ((i + _BIAS) << _WIDTH) + j + _BIAS, seed, 0
                    )
                    entry = roughness.entry(level, i, j)
                    out[row] += value * scales[level - 1] * multipliers[entry]
                    if len(weights):
                        by_scale[level - 1] += value * multipliers[entry] * weights[row]
                        by_multiplier[entry] += value * scales[level - 1] * weights[row]
        start += (size + 4) ** 2
    return out, by_gamma, by_scale, by_multiplier
