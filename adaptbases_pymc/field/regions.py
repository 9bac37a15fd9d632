"""Which regions each point belongs to, and the local term that follows.

With soft edges a point's share in region k is proportional to max(0, 1 - (d_k - d_min) / width)^2, where d_k is its
distance from the centre. A width of 0 gives Voronoi cells.
"""

from typing import NamedTuple

import numpy as np

from .._util.compiled import inlined, kernel
from .radial import fill_column

# Points are taken this many at a time, and are quickest in an order that keeps neighbours together.
_TILE = 64


class Pairs(NamedTuple):
    """Region k holds rows[starts[k]:starts[k + 1]], with those shares. `gap` is each row's d_min."""

    rows: np.ndarray
    starts: np.ndarray
    shares: np.ndarray
    gap: np.ndarray


class Bumps(NamedTuple):
    """The regions' functions: a constant, and `counts` radial bases at `knot_xy` (region, slot, 2)."""

    basis: int
    knot_xy: np.ndarray
    counts: np.ndarray
    bandwidth: np.ndarray
    delta: np.ndarray
    constant: np.ndarray


def fixed_pairs(region: np.ndarray, regions: int) -> Pairs:
    """Each row wholly in its `region`."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(region, minlength=regions))])
    rows = np.argsort(region, kind="stable").astype(np.uint32)
    return Pairs(rows, starts, np.ones(len(region)), np.zeros(len(region)))


@inlined
def _list_rivals(x: np.ndarray, y: np.ndarray, centres: np.ndarray, width: float, rivals: np.ndarray) -> int:
    """The centres that could have a share in one of the points."""
    left, right, bottom, top = x[0], x[0], y[0], y[0]
    for i in range(len(x)):
        left, right, bottom, top = min(left, x[i]), max(right, x[i]), min(bottom, y[i]), max(top, y[i])
    reach, count = np.inf, 0
    for k in range(len(centres)):
        across, up = max(centres[k, 0] - left, right - centres[k, 0]), max(centres[k, 1] - bottom, top - centres[k, 1])
        reach = min(reach, across * across + up * up)
    reach = (np.sqrt(reach) + width) ** 2 + 1e-9
    for k in range(len(centres)):
        across = max(left - centres[k, 0], centres[k, 0] - right, 0.0)
        up = max(bottom - centres[k, 1], centres[k, 1] - top, 0.0)
        rivals[count] = k
        count += across * across + up * up <= reach
    return count


@inlined
def _share_out(distances: np.ndarray, count: int, gap: np.ndarray, width: float, total: np.ndarray) -> None:
    """Turn the first `count` lines of `distances` into shares, yet to be divided by `total`."""
    for i in range(len(gap)):
        total[i] = 0
    for rival in range(count):
        line = distances[rival]
        if width > 0:
            for i in range(len(gap)):
                share = 1 - (line[i] - gap[i]) * (1 / width)
                line[i] = share * share if share > 0 else 0.0
                total[i] += line[i]
        else:
            for i in range(len(gap)):
                line[i] = 1.0 if line[i] == gap[i] and total[i] == 0 else 0.0
                total[i] += line[i]


@kernel
def blend(x: np.ndarray, y: np.ndarray, centres: np.ndarray, width: float) -> Pairs:
    """The pairs for moving regions."""
    regions, gap = len(centres), np.full(len(x), np.inf)
    rivals, distances, total = np.empty(regions + 1, np.int64), np.empty((regions, _TILE)), np.empty(_TILE)
    rows, shares, used = np.empty(3 * len(x), np.uint32), np.empty(3 * len(x)), 0
    pieces, starts = [(0, 0, 0)], np.zeros(regions + 1, np.int64)
    for first in range(0, len(x), _TILE):
        near_x, near_y, near_gap = x[first : first + _TILE], y[first : first + _TILE], gap[first : first + _TILE]
        count, size = _list_rivals(near_x, near_y, centres, width, rivals), len(near_x)
        for rival in range(count):
            line, centre_x, centre_y = distances[rival], centres[rivals[rival], 0], centres[rivals[rival], 1]
            for i in range(size):
                line[i] = np.sqrt((near_x[i] - centre_x) ** 2 + (near_y[i] - centre_y) ** 2)
                near_gap[i] = line[i] if line[i] < near_gap[i] else near_gap[i]
        _share_out(distances, count, near_gap, width, total)
        for i in range(size):
            total[i] = 1 / total[i]
        if used + count * size >= len(rows):
            more = len(rows) + count * size
            rows, shares = np.append(rows, np.empty(more, np.uint32)), np.append(shares, np.empty(more))
        for rival in range(count):
            line, began = distances[rival], used
            for i in range(size):
                rows[np.uint64(used)], shares[np.uint64(used)] = first + i, line[i] * total[i]
                used += line[i] > 0
            pieces.append((rivals[rival], began, used))
            starts[rivals[rival] + 1] += used - began
    for k in range(regions):
        starts[k + 1] += starts[k]
    grouped_rows, grouped_shares, filled = np.empty(used, np.uint32), np.empty(used), starts.copy()
    for k, began, ended in pieces:
        for i in range(ended - began):
            to, source = np.uint64(filled[k] + i), np.uint64(began + i)
            grouped_rows[to], grouped_shares[to] = rows[source], shares[source]
        filled[k] += ended - began
    return Pairs(grouped_rows, starts, grouped_shares, gap)


@kernel
def add_local(x: np.ndarray, y: np.ndarray, pairs: Pairs, bumps: Bumps, out: np.ndarray) -> None:
    """Add the local term at the points to `out`."""
    work = np.empty((4, len(x)))
    near_x, near_y, column, total = work[0], work[1], work[2], work[3]
    for k in range(len(bumps.counts)):
        first, last = pairs.starts[k], pairs.starts[k + 1]
        rows, shares, size = pairs.rows[first:last], pairs.shares[first:last], last - first
        for i in range(size):
            near_x[i], near_y[i], total[i] = x[rows[i]], y[rows[i]], bumps.constant[k]
        for j in range(bumps.counts[k] if size else 0):
            knot, coefficient = bumps.knot_xy[k, j], bumps.delta[k, j]
            fill_column(bumps.basis, near_x[:size], near_y[:size], knot[0], knot[1], bumps.bandwidth[k], column)
            for i in range(size):
                total[i] += coefficient * column[i]
        for i in range(size):
            out[rows[i]] += shares[i] * total[i]


@kernel
def add_local_draws(
    x: np.ndarray, y: np.ndarray, fixed: Pairs, centres: np.ndarray, width: float, draws: Bumps, out: np.ndarray
) -> None:
    """`add_local` for each draw: `out` is (draw, row). `fixed` is empty when the regions move."""
    for d in range(len(out)):
        pairs = fixed if len(fixed.rows) else blend(x, y, centres[d], width)
        bumps = Bumps(
            draws.basis, draws.knot_xy[d], draws.counts[d], draws.bandwidth[d], draws.delta[d], draws.constant[d]
        )
        add_local(x, y, pairs, bumps, out[d])
