"""Moves of the regions' centres. Only the rows that a region has a share in, before or after, are evaluated.

Every proposal is symmetric, and the prior is flat on the occupied area and on the knots in each window, so
the acceptance ratio is the likelihood ratio.
"""

from typing import NamedTuple

import numpy as np

from .._util.compiled import inlined, kernel
from ..field.regions import Bumps, add_local, blend
from ..field.square import SIDE
from .likelihood import Likelihood
from .sites import Sites
from .state import State

# A centre moves with its knots staying put, or carries them along, or jumps anywhere with them.
SHIFT, CARRY, JUMP = range(3)
MOVES = ("centre_shift", "centre_carry", "centre_jump")
_SHARES = {"hard": np.array([0.9, 0.95]), "soft": np.array([0.6, 0.8])}
_MOVES_PER_REGION = {"hard": 5, "soft": 0.5}


class _Map(NamedTuple):
    """What a proposal starts from. `gap` is each row's distance from the nearest centre."""

    x: np.ndarray
    y: np.ndarray
    gap: np.ndarray
    occupied: np.ndarray
    window: np.ndarray
    spacing: float
    edge_width: float
    centres: np.ndarray
    knots: np.ndarray


@inlined
def _lattice_place(position: float, spacing: float) -> int:
    return int(np.floor(position / spacing + 0.5))


@kernel
def _rows_near(now: _Map, old_x: float, old_y: float, x: float, y: float) -> np.ndarray:
    site_x, site_y, gap, reach = now.x, now.y, now.gap, now.edge_width + 1e-9
    near = np.empty(len(gap), np.bool_)
    for i in range(len(gap)):
        before, after = (site_x[i] - old_x) ** 2 + (site_y[i] - old_y) ** 2, (site_x[i] - x) ** 2 + (site_y[i] - y) ** 2
        near[i] = (before if before < after else after) <= (gap[i] + reach) ** 2
    rows, count = np.empty(len(gap) + 1, np.int64), 0
    for i in range(len(gap)):
        rows[np.uint64(count)] = i
        count += near[i]
    return rows[:count]


@kernel
def _move(now: _Map, bumps: Bumps, k: int, kind: int, dx: float, dy: float) -> bool:
    """Move region k in place, or return False, having changed nothing, if the prior rules that out."""
    old_x, old_y = now.centres[k, 0], now.centres[k, 1]
    x, y = (dx, dy) if kind == JUMP else (old_x + dx, old_y + dy)
    cells, spacing, side = len(now.occupied), now.spacing, int(np.sqrt(len(now.window)) + 0.5)
    if not (0 <= x < SIDE and 0 <= y < SIDE and now.occupied[int(x * (cells / SIDE)), int(y * (cells / SIDE))]):
        return False
    column, line = _lattice_place(x, spacing), _lattice_place(y, spacing)
    across = column - _lattice_place(old_x, spacing) if kind == SHIFT else 0
    up = line - _lattice_place(old_y, spacing) if kind == SHIFT else 0
    knots = now.knots[k, : bumps.counts[k]]
    for knot in knots:
        if not (0 <= knot // side - across < side and 0 <= knot % side - up < side):
            return False
    for j in range(len(knots)):
        knots[j] -= across * side + up
        bumps.knot_xy[k, j, 0] = now.window[knots[j], 0] + column * spacing
        bumps.knot_xy[k, j, 1] = now.window[knots[j], 1] + line * spacing
    now.centres[k, 0], now.centres[k, 1] = x, y
    return True


@kernel
def _local_at(now: _Map, bumps: Bumps, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, local = np.empty(len(rows)), np.empty(len(rows)), np.zeros(len(rows))
    for i in range(len(rows)):
        x[i], y[i] = now.x[rows[i]], now.y[rows[i]]
    pairs = blend(x, y, now.centres, now.edge_width)
    add_local(x, y, pairs, bumps, local)
    return local, pairs.gap


def update_centres(sites: Sites, likelihood: Likelihood, state: State, rng: np.random.Generator) -> dict[str, float]:
    layout, partition, regions = sites.layout, sites.layout.partition, state.regions
    edges = "soft" if layout.edge_width else "hard"
    count = int(np.ceil(partition.regions * _MOVES_PER_REGION[edges]))
    movers, kinds = rng.integers(partition.regions, size=count), np.searchsorted(_SHARES[edges], rng.random(count))
    # From about the gap between rows, or a quarter of an edge, to about the radius of a region.
    radius = partition.candidates[0].max() + partition.spacing / 2
    shortest = max(np.sqrt(partition.regions / (4 * len(sites) + partition.regions)), layout.edge_width / radius / 4)
    steps = radius * shortest ** rng.random((count, 1)) * rng.standard_normal((count, 2))
    steps[kinds == JUMP] = partition.random_centres(rng, int((kinds == JUMP).sum()))
    thresholds = -rng.standard_exponential(count)

    lattice = partition.occupied, partition.candidates[0], partition.spacing, layout.edge_width
    now = _Map(sites.x, sites.y, state.pairs.gap.copy(), *lattice, regions.centres, regions.knots)
    bumps, given_rest = regions.bumps(layout), state.local_likelihood(likelihood)
    value, accepted = given_rest.log_density(state.local), np.zeros(count)
    for move, (k, kind) in enumerate(zip(movers.tolist(), kinds.tolist(), strict=True)):
        before = now.centres[k].copy(), now.knots[k].copy(), bumps.knot_xy[k].copy()
        if not _move(now, bumps, k, kind, *steps[move]):
            continue
        rows = _rows_near(now, *before[0], *now.centres[k])
        local, gap = _local_at(now, bumps, rows)
        new_value = given_rest.log_density_at(rows, local)
        if thresholds[move] < (new_value - value[rows]).sum():
            state.local[rows], now.gap[rows], value[rows], accepted[move] = local, gap, new_value, 1
        else:
            now.centres[k], now.knots[k], bumps.knot_xy[k] = before
    if accepted.any():
        state.pairs = sites.pairs(regions.centres)
    rates = np.bincount(kinds, accepted, len(MOVES)) / np.maximum(np.bincount(kinds, minlength=len(MOVES)), 1)
    return {f"accept_{move}": rate for move, rate in zip(MOVES, rates.tolist(), strict=True)}
