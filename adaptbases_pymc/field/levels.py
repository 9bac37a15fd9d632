"""The global basis. Level l has 2^l by 2^l knots in the square, whose functions reach 1.5 spacings: bisquares, or
products of quadratic B-splines.

A point touches the 3 by 3 knots about the cell that holds it. With `unbounded`, each lattice runs on past
the square, so that the prior variance does not fade at the edge of the data or beyond it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._util import noise
from .._util.compiled import inlined, kernel
from . import roughness
from .choices import DEEPEST
from .square import SIDE, location_keys

RADIUS = 1.5
# Gives a level of splines the variance of a level of bisquares, so that a prior means the same for both.
SPLINE_HEIGHT = 2.16
# The finest level also stands in for all finer detail, so its tied scale is expected to be this much larger.
# Binary data can barely see that detail, and without this the intervals leave it out.
FINEST_EXCESS = 1.7
STENCIL = np.array([(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)])

_BIAS, _WIDTH = 2**23, 24
# A level is added while the functions that touch the data number at most this many, plus this many a site.
_FREE_FUNCTIONS, _FUNCTIONS_PER_SITE, _MOST_FUNCTIONS = 2500, 1.5, 400_000
_APART = 3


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


def spline_weights(offset: np.ndarray) -> np.ndarray:
    """Along one axis, the three splines about each offset."""
    return np.column_stack([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2])


def _touches(xy: np.ndarray, level: int, unbounded: bool, spline: bool) -> tuple[np.ndarray, np.ndarray]:
    """The keys and values of the nine functions about each point."""
    cell, offset = locate(xy, level)
    index = cell[:, None] + STENCIL
    if spline:
        across, up = map(spline_weights, offset.T)
        values = SPLINE_HEIGHT * (across[:, :, None] * up[:, None]).reshape(-1, len(STENCIL))
    else:
        square = (offset[:, :1] - STENCIL[:, 0]) ** 2 + (offset[:, 1:] - STENCIL[:, 1]) ** 2
        values = np.maximum(1 - square / RADIUS**2, 0) ** 2
    if not unbounded:
        values *= ((index >= 0) & (index < 2**level)).all(axis=2)
    return knot_keys(level, index), values


def _touched(xy: np.ndarray, level: int, unbounded: bool, spline: bool) -> np.ndarray:
    if spline:  # all nine count, even on a cell's edge, so that every function's parents are present
        cells = split_keys(np.unique(knot_keys(level, locate(xy, level)[0])))[1]
        return np.unique(knot_keys(level, cells[:, None] + STENCIL))
    found = []
    for start in range(0, len(xy), 100_000):
        keys, values = _touches(xy[start : start + 100_000], level, unbounded, spline)
        found.append(np.unique(keys[values > 0]))
    return np.unique(np.concatenate(found))


@dataclass(frozen=True, eq=False)
class Levels:
    """`keys` names, in order, the functions that touch a training row. Only those are sampled."""

    depth: int
    unbounded: bool
    spline: bool
    keys: np.ndarray

    @classmethod
    def touching(
        cls,
        xy: np.ndarray,
        depth: int | None,
        unbounded: bool,
        spline: bool,
        worth: float = np.inf,
        image: bool = False,
    ) -> "Levels":
        """With no `depth`, the finest level has about one function for each site, or for each that they are `worth`.

        That of an `image` has fewer.
        """
        sites = xy[np.unique(location_keys(xy), return_index=True)[1]]
        room = min(_FREE_FUNCTIONS + _FUNCTIONS_PER_SITE * min(len(sites), worth), _MOST_FUNCTIONS)
        found: list[np.ndarray] = []
        for level in range(1, (DEEPEST if depth is None else depth) + 1):
            keys = _touched(sites, level, unbounded, spline)
            # Once each site has functions of its own, a finer level would only repeat this one.
            apart = bool(found) and len(found[-1]) > _APART * len(sites)
            interpolates = image and len(keys) > len(sites)
            if depth is None and (apart or interpolates or len(keys) + sum(map(len, found)) > room):
                break
            found.append(keys)
        return cls(len(found), unbounded, spline, np.concatenate([np.empty(0, np.int64), *found]))

    def matrix(self, xy: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The basis at `xy`, with a column for each function that touches it, and those functions' keys."""
        parts = [_touches(xy, level, self.unbounded, self.spline) for level in range(1, self.depth + 1)]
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
    def cell_shares(self) -> np.ndarray:
        """The share of the finest level's functions in each cell of the roughness grid."""
        finest = self.keys[split_keys(self.keys)[0] == self.depth]
        counts = np.bincount(scale_entries(finest) % roughness.CELLS**2, minlength=roughness.CELLS**2)
        return counts / max(len(finest), 1)

    @cached_property
    def cell_support(self) -> np.ndarray:
        """For each cell of the roughness grid, from 0 where no row is near to 1 where it is covered as most are."""
        level, index = split_keys(self.keys)
        size, edges = 2**self.depth, np.linspace(0, 2**self.depth, roughness.CELLS + 1)
        index = index[(level == self.depth) & ((index >= 0) & (index < size)).all(axis=1)]
        overlaps = np.diff(np.clip(edges[:, None] - np.arange(size), 0, 1), axis=0)
        cover = (overlaps @ (sparse.coo_array((np.ones(len(index)), index.T), (size, size)) @ overlaps.T)).ravel()
        return np.minimum(cover / np.median(cover[cover > 0]), 1) if cover.any() else cover

    @cached_property
    def lookup(self) -> np.ndarray:
        """`find` as a table, for compiled code. Each level has a margin of two knots."""
        widths = 2 ** np.arange(1, self.depth + 1) + 4
        starts = np.concatenate([[0], np.cumsum(widths**2)])
        level, index = split_keys(self.keys)
        table = np.full(starts[-1], -1, np.int32)
        table[starts[level - 1] + (index[:, 0] + 2) * widths[level - 1] + index[:, 1] + 2] = range(len(level))
        return table


def scale_entries(keys: np.ndarray) -> np.ndarray:
    """Each function's place in `roughness.prior_scales`."""
    level, index = split_keys(keys)
    return roughness.entries(level, index[:, 0].copy(), index[:, 1].copy())


@inlined
def bisquare(dx: float, dy: float) -> float:
    return max(1 - (dx * dx + dy * dy) / RADIUS**2, 0.0) ** 2


@inlined
def _spline(gap: float) -> float:
    return 0.75 - gap * gap if abs(gap) < 0.5 else max(RADIUS - abs(gap), 0.0) ** 2 / 2


@kernel
def traverse(
    xy: np.ndarray,
    lookup: np.ndarray,
    unbounded: bool,
    spline: bool,
    gamma: np.ndarray,
    scales: np.ndarray,
    seed: int,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """H @ gamma for one draw. A function that was not sampled takes a value from its prior, given `scales`.

    If `weights` is not empty, the gradients of weights @ H @ gamma in gamma and in the scales follow.
    """
    out, by_gamma, by_scale = np.zeros(len(xy)), np.zeros(len(gamma)), np.zeros(len(scales))
    start = 0
    for level in range(1, len(scales) // roughness.CELLS**2 + 1):
        size = 1 << level
        for row in range(len(xy)):
            x, y = xy[row, 0] * size / SIDE, xy[row, 1] * size / SIDE
            left, bottom = int(np.floor(x)) - 1, int(np.floor(y)) - 1
            weight = weights[row] if len(weights) else 0.0
            for i in range(left, left + 3):
                for j in range(bottom, bottom + 3):
                    dx, dy = x - i - 0.5, y - j - 0.5
                    value = SPLINE_HEIGHT * _spline(dx) * _spline(dy) if spline else bisquare(dx, dy)
                    if value == 0 or not (unbounded or (0 <= i < size and 0 <= j < size)):
                        continue
                    listed = -2 <= i < size + 2 and -2 <= j < size + 2
                    place = lookup[start + (i + 2) * (size + 4) + j + 2] if listed else -1
                    if place >= 0:
                        out[row] += value * gamma[place]
                        by_gamma[place] += value * weight
                    else:
                        key = (level << 2 * _WIDTH) + ((i + _BIAS) << _WIDTH) + j + _BIAS
                        value *= noise.normal(key, seed, 0)
                        out[row] += value * scales[roughness.entry(level, i, j)]
                        by_scale[roughness.entry(level, i, j)] += value * weight
        start += (size + 4) ** 2
    return out, by_gamma, by_scale
