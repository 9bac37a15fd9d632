"""Moves of the regions' centres. Only rows that change owner, or whose owner's knots travel, are evaluated.

Every proposal is symmetric, and the prior is flat on the occupied area and on the knots in each window, so
the acceptance ratio is the likelihood ratio.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.compiled import inlined, kernel
from ..geometry.radial import radial
from ..geometry.square import SIDE
from .likelihood import CompiledLikelihood, Likelihood, row_log_density
from .target import TILE_ROWS, State, Target

# A centre moves with its knots staying put, or carries them along, or jumps anywhere with them.
SHIFT, CARRY, JUMP = range(3)
MOVES = ("centre_shift", "centre_carry", "centre_jump")
_SHARES = np.array([0.9, 0.95])
_MOVES_PER_REGION = 5


class _Map(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    tiles: np.ndarray
    occupied: np.ndarray
    window: np.ndarray
    spacing: float
    basis: int
    constant: float
    centres: np.ndarray
    knots: np.ndarray
    counts: np.ndarray
    coefficients: np.ndarray
    bandwidth: np.ndarray
    region: np.ndarray
    local: np.ndarray
    # For each tile of rows, a bound on the squared distance from any of them to its centre.
    reach: np.ndarray


class _Proposal(NamedTuple):
    centres: np.ndarray
    knots: np.ndarray
    rows: np.ndarray
    region: np.ndarray
    local: np.ndarray
    reach: np.ndarray
    rivals: np.ndarray


@inlined
def _closest(tiles: np.ndarray, tile: int, x: float, y: float) -> float:
    dx, dy = (
        max(tiles[0, tile] - x, x - tiles[2, tile], 0.0),
        max(tiles[1, tile] - y, y - tiles[3, tile], 0.0),
    )
    return dx * dx + dy * dy


@inlined
def _reach(tiles: np.ndarray, tile: int, centres: np.ndarray) -> float:
    best = np.inf
    for k in range(len(centres)):
        dx = max(centres[k, 0] - tiles[0, tile], tiles[2, tile] - centres[k, 0])
        dy = max(centres[k, 1] - tiles[1, tile], tiles[3, tile] - centres[k, 1])
        best = min(best, dx * dx + dy * dy)
    return best + 1e-12


@kernel
def _all_reaches(tiles: np.ndarray, centres: np.ndarray) -> np.ndarray:
    out = np.empty(tiles.shape[1])
    for tile in range(len(out)):
        out[tile] = _reach(tiles, tile, centres)
    return out


@kernel
def _propose(now: _Map, new: _Proposal, k: int, kind: int, dx: float, dy: float) -> int:
    """Fill `new`, and return how many rows change, or -1 if the prior rules the proposal out."""
    old_x, old_y = now.centres[k, 0], now.centres[k, 1]
    x, y = (dx, dy) if kind == JUMP else (old_x + dx, old_y + dy)
    cells, spacing, tiles, centres = len(now.occupied), now.spacing, now.tiles, new.centres
    if not (0 <= x < SIDE and 0 <= y < SIDE and now.occupied[int(x * (cells / SIDE)), int(y * (cells / SIDE))]):
        return -1
    side = int(np.sqrt(len(now.window)) + 0.5)
    across = int(np.floor(x / spacing + 0.5) - np.floor(old_x / spacing + 0.5)) if kind == SHIFT else 0
    up = int(np.floor(y / spacing + 0.5) - np.floor(old_y / spacing + 0.5)) if kind == SHIFT else 0
    for j in range(now.counts[k]):
        column, line = now.knots[k, j] // side - across, now.knots[k, j] % side - up
        if not (0 <= column < side and 0 <= line < side):
            return -1
        new.knots[j] = column * side + line
    for other in range(len(centres)):
        centres[other, 0], centres[other, 1] = now.centres[other, 0], now.centres[other, 1]
    centres[k, 0], centres[k, 1] = x, y

    changed = 0
    for tile in range(len(now.reach)):
        new.reach[tile] = now.reach[tile]
        if min(_closest(tiles, tile, x, y), _closest(tiles, tile, old_x, old_y)) > now.reach[tile]:
            continue
        new.reach[tile] = _reach(tiles, tile, centres)
        rivals = 0
        for other in range(len(centres)):
            new.rivals[rivals] = other
            rivals += _closest(tiles, tile, centres[other, 0], centres[other, 1]) <= new.reach[tile]
        for row in range(tile * TILE_ROWS, min((tile + 1) * TILE_ROWS, len(now.x))):
            best, owner = np.inf, 0
            for j in range(rivals):
                other = new.rivals[j]
                square = (now.x[row] - centres[other, 0]) ** 2 + (now.y[row] - centres[other, 1]) ** 2
                owner = other if square < best else owner
                best = square if square < best else best
            new.rows[changed], new.region[changed] = row, owner
            changed += (owner != now.region[row]) | ((owner == k) & (kind != SHIFT))

    for i in range(changed):
        row, owner = new.rows[i], new.region[i]
        from_x = now.x[row] - np.floor(centres[owner, 0] / spacing + 0.5) * spacing
        from_y = now.y[row] - np.floor(centres[owner, 1] / spacing + 0.5) * spacing
        total = now.constant * now.coefficients[owner, 0]
        for j in range(now.counts[owner]):
            knot = new.knots[j] if owner == k else now.knots[owner, j]
            square = (from_x - now.window[knot, 0]) ** 2 + (from_y - now.window[knot, 1]) ** 2
            total += now.coefficients[owner, j + 1] * radial(now.basis, now.bandwidth[owner] * square)
        new.local[i] = total
    return changed


@kernel
def _commit(now: _Map, new: _Proposal, k: int, changed: int) -> None:
    now.centres[k, 0], now.centres[k, 1] = new.centres[k, 0], new.centres[k, 1]
    for j in range(now.counts[k]):
        now.knots[k, j] = new.knots[j]
    for i in range(changed):
        now.region[new.rows[i]], now.local[new.rows[i]] = new.region[i], new.local[i]
    for tile in range(len(now.reach)):
        now.reach[tile] = new.reach[tile]


@kernel
def _run_compiled(
    now: _Map,
    new: _Proposal,
    movers: np.ndarray,
    kinds: np.ndarray,
    steps: np.ndarray,
    thresholds: np.ndarray,
    smooth: np.ndarray,
    value: np.ndarray,
    form: int,
    a: np.ndarray,
    b: np.ndarray,
    shift: float,
) -> np.ndarray:
    accepted, new_value = np.zeros(len(movers)), np.empty(len(value))
    for move in range(len(movers)):
        changed = _propose(now, new, movers[move], kinds[move], steps[move, 0], steps[move, 1])
        gain = 0.0
        for i in range(changed):
            row = new.rows[i]
            new_value[i] = row_log_density(form, smooth[row] + new.local[i], a[row], b[row], shift)
            gain += new_value[i] - value[row]
        if changed >= 0 and thresholds[move] < gain:
            _commit(now, new, movers[move], changed)
            for i in range(changed):
                value[new.rows[i]] = new_value[i]
            accepted[move] = 1
    return accepted


def _run_general(
    now: _Map,
    new: _Proposal,
    movers: np.ndarray,
    kinds: np.ndarray,
    steps: np.ndarray,
    thresholds: np.ndarray,
    smooth: np.ndarray,
    value: np.ndarray,
    likelihood: Likelihood,
) -> np.ndarray:
    """As `_run_compiled`, for a likelihood that can only be evaluated on all rows at once."""
    accepted = np.zeros(len(movers))
    for move, k in enumerate(movers):
        changed = _propose(now, new, k, kinds[move], *steps[move])
        if changed < 0:
            continue
        eta, rows = smooth + now.local, new.rows[:changed]
        eta[rows] = smooth[rows] + new.local[:changed]
        new_value = likelihood.log_density(eta) if changed else value
        if thresholds[move] < (new_value[rows] - value[rows]).sum():
            _commit(now, new, k, changed)
            value, accepted[move] = new_value, 1
    return accepted


def update_centres(target: Target, likelihood: Likelihood, state: State, rng: np.random.Generator) -> dict[str, float]:
    partition, rows = target.layout.partition, len(target.x)
    compiled = isinstance(likelihood, CompiledLikelihood)
    # A general likelihood pays for every row at each move.
    count = partition.regions * (_MOVES_PER_REGION if compiled else 2)
    movers, kinds = rng.integers(partition.regions, size=count), np.searchsorted(_SHARES, rng.random(count))
    # From about the gap between rows to about the radius of a region.
    radius = partition.candidates[0].max() + partition.spacing / 2
    lengths = radius * np.sqrt(partition.regions / (4 * rows + partition.regions)) ** rng.random((count, 1))
    steps = lengths * rng.standard_normal((count, 2))
    steps[kinds == JUMP] = partition.random_centres(rng, int((kinds == JUMP).sum()))
    thresholds = -rng.standard_exponential(count)

    reach = _all_reaches(target.tiles, state.centres)
    now = _Map(
        *(target.x, target.y, target.tiles, partition.occupied, partition.candidates[0], partition.spacing),
        *(target.layout.basis, target.constant, state.centres, state.knots, state.counts, state.coefficients),
        *(state.bandwidth, state.region, state.local, reach),
    )
    new = _Proposal(
        *(
            state.centres.copy(),
            state.knots[0].copy(),
            np.empty(rows + 1, np.int64),
            np.empty(rows + 1, np.int64),
        ),
        *(np.empty(rows), reach.copy(), np.empty(partition.regions + 1, np.int64)),
    )
    run = (
        now,
        new,
        movers,
        kinds,
        steps,
        thresholds,
        state.smooth,
        likelihood.log_density(state.smooth + state.local),
    )
    if isinstance(likelihood, CompiledLikelihood):
        accepted = _run_compiled(*run, likelihood.form, likelihood.a, likelihood.b, likelihood.shift)
    else:
        accepted = _run_general(*run, likelihood)
    rates = np.bincount(kinds, accepted, len(MOVES)) / np.maximum(np.bincount(kinds, minlength=len(MOVES)), 1)
    return dict(zip(MOVES, rates.tolist(), strict=True))
