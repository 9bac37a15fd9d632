"""Knot birth, death and move, with each region's bandwidth and scale.

About an anchor that does not depend on the region's state, the log likelihood is replaced by a quadratic.
Under it the coefficients integrate out, so a run of reversible jumps costs one column of the basis apiece.
The coefficients are then drawn afresh, and one Metropolis test against the true likelihood corrects the
whole run exactly (Liu's surrogate transition method).
"""

import numpy as np

from ..geometry.compiled import inlined, kernel
from ..geometry.radial import fill_column, group_rows
from .likelihood import Likelihood
from .scales import log_prior
from .target import State, Target

MOVES = ("birth", "death", "move", "bandwidth", "local_scale")
BIRTH, DEATH, MOVE, BANDWIDTH, LOCAL_SCALE = range(5)
_RUN_LENGTH = 12
# The kind of each jump is drawn at random, which keeps the run reversible.
_KNOT_SHARE, _BANDWIDTH_SHARE = 0.6, 0.1


@inlined
def jump_chance(count: int, most: int) -> float:
    """The chance of each kind of jump that is open: with no knots only birth is, and with `most` only death."""
    return 1 / 3 if 0 < count < most else 1.0


@kernel
def _dot(a: np.ndarray, b: np.ndarray, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@kernel
def _project(
    columns: np.ndarray, members: np.ndarray, last: int, size: int, work: np.ndarray, gram: np.ndarray
) -> None:
    """Enter column members[last] in `gram`: against the members before it, and in the last row its score."""
    weights, pull, weighted = work[2], work[3], work[4]
    new = members[last]
    column = columns[new]
    for i in range(size):
        weighted[i] = weights[i] * column[i]
    for j in range(last + 1):
        gram[new, members[j]] = gram[members[j], new] = _dot(weighted, columns[members[j]], size)
    gram[-1, new] = _dot(pull, column, size)


@kernel
def _evidence(gram: np.ndarray, members: np.ndarray, count: int, scale: float, factor: np.ndarray) -> float:
    """The log marginal likelihood. Leaves the Cholesky factor in `factor`, the whitened score in its last row."""
    total = 0.0
    for a in range(count):
        for b in range(a + 1):
            value = gram[members[a], members[b]] * scale * scale + (a == b)
            for c in range(b):
                value -= factor[a, c] * factor[b, c]
            factor[a, b] = np.sqrt(value) if a == b else value / factor[b, b]
        score = gram[-1, members[a]] * scale
        for c in range(a):
            score -= factor[a, c] * factor[-1, c]
        factor[-1, a] = score / factor[a, a]
        total += 0.5 * factor[-1, a] ** 2 - np.log(factor[a, a])
    return total


@inlined
def _vacant(knots: np.ndarray, count: int, rank: int) -> int:
    """The candidate that is number `rank` among those not in use."""
    candidate = rank
    while True:
        taken = 0
        for j in range(count):
            taken += knots[j] <= candidate
        if candidate == rank + taken:
            return candidate
        candidate = rank + taken


@inlined
def _free_column(members: np.ndarray, count: int, after: int) -> int:
    """The first column beyond `after` that none of the first `count` members occupies."""
    column, taken = after, True
    while taken:
        column, taken = column + 1, False
        for j in range(count):
            taken |= members[j] == column
    return column


@kernel
def _propose(
    first: int,
    last: int,
    rows: np.ndarray,
    starts: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    anchor: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
    basis: int,
    constant: float,
    candidates: np.ndarray,
    sizes: np.ndarray,
    rate: float,
    bandwidth_prior: np.ndarray,
    scale_prior: np.ndarray,
    uniforms: np.ndarray,
    knots: np.ndarray,
    counts: np.ndarray,
    coefficients: np.ndarray,
    bandwidths: np.ndarray,
    scales: np.ndarray,
    local: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Overwrite regions first to last with proposals. `coefficients` comes in holding standard normals."""
    slots, widest = knots.shape[1], 0
    for k in range(first, last):
        widest = max(widest, starts[k + 1] - starts[k])
    # Column 0 is the constant. Twice the slots leaves room to try a bandwidth without losing the old columns.
    columns, work = np.empty((2 * slots + 2, widest)), np.empty((5, widest))
    gram, factor = np.zeros((2 * slots + 3, 2 * slots + 2)), np.zeros((slots + 2, slots + 1))
    members, trial = np.zeros(slots + 1, np.int64), np.zeros(slots + 1, np.int64)
    trial_knots = np.zeros(slots, np.int64)

    for k in range(first, last):
        mine = rows[starts[k] : starts[k + 1]]
        size, count, most = len(mine), counts[k], min(slots, sizes[k])
        bandwidth, scale, places = bandwidths[k], scales[k], candidates[k]
        near_x, near_y = work[0, :size], work[1, :size]
        for i in range(size):
            row = mine[i]
            near_x[i], near_y[i], columns[0, i] = x[row], y[row], constant
            work[2, i], work[3, i] = curvature[row], slope[row] + curvature[row] * anchor[row]
        for j in range(count + 1):
            members[j] = j
            if j:
                place = places[knots[k, j - 1]]
                fill_column(basis, near_x, near_y, place[0], place[1], bandwidth, columns[j])
            _project(columns, members, j, size, work, gram)
        evidence = _evidence(gram, members, count + 1, scale, factor)

        for u in uniforms[k]:
            for j in range(count):
                trial[j + 1], trial_knots[j] = members[j + 1], knots[k, j]
            new_count, new_bandwidth, new_scale, log_ratio = count, bandwidth, scale, 0.0
            fresh = count  # knots from this one on need a new column
            if u[0] < _KNOT_SHARE:
                kind = BIRTH if count == 0 else DEATH if count == most else int(3 * u[1])
                if kind != BIRTH:
                    gone, new_count = int(count * u[2]), count - 1
                    trial[gone + 1], trial_knots[gone] = trial[count], trial_knots[new_count]
                fresh = new_count
                if kind != DEATH:
                    trial_knots[new_count] = _vacant(knots[k], count, int((sizes[k] - count) * u[3]))
                    new_count += 1
                if kind != MOVE:
                    prior_ratio = rate / new_count if kind == BIRTH else count / rate
                    log_ratio = np.log(prior_ratio * jump_chance(new_count, most) / jump_chance(count, most))
            else:
                step = (2 * u[1] - 1) * 3 * u[2]
                if u[0] < _KNOT_SHARE + _BANDWIDTH_SHARE:
                    kind, fresh, new_bandwidth = BANDWIDTH, 0, bandwidth * np.exp(step)
                    prior, old = bandwidth_prior, np.log(bandwidth)
                else:
                    kind, new_scale = LOCAL_SCALE, scale * np.exp(step)
                    prior, old = scale_prior, np.log(scale)
                log_ratio = log_prior(prior, old + step) - log_prior(prior, old)
            tally[k, kind, 0] += 1
            if log_ratio == -np.inf:
                continue
            column = 0
            for j in range(fresh, new_count):
                trial[j + 1] = column = _free_column(members, count + 1, column)
                place = places[trial_knots[j]]
                fill_column(basis, near_x, near_y, place[0], place[1], new_bandwidth, columns[column])
                _project(columns, trial, j + 1, size, work, gram)
            new_evidence = _evidence(gram, trial, new_count + 1, new_scale, factor)
            if np.log(u[4]) < new_evidence - evidence + log_ratio:
                count, bandwidth, scale, evidence = new_count, new_bandwidth, new_scale, new_evidence
                for j in range(count):
                    members[j + 1], knots[k, j] = trial[j + 1], trial_knots[j]
                tally[k, kind, 1] += 1

        _evidence(gram, members, count + 1, scale, factor)
        drawn, total = coefficients[k], work[4]
        for a in range(count, -1, -1):
            drawn[a] += factor[-1, a]
            for b in range(a + 1, count + 1):
                drawn[a] -= factor[b, a] * drawn[b]
            drawn[a] /= factor[a, a]
        for i in range(size):
            total[i] = 0
        for a in range(count + 1):
            drawn[a] *= scale
            coefficient, values = drawn[a], columns[members[a]]
            for i in range(size):
                total[i] += coefficient * values[i]
        for i in range(size):
            local[mine[i]] = total[i]
        counts[k], bandwidths[k], scales[k] = count, bandwidth, scale


@kernel
def _correct(
    region: np.ndarray,
    anchor: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
    local: np.ndarray,
    proposed: np.ndarray,
    gain: np.ndarray,
    uniforms: np.ndarray,
) -> np.ndarray:
    """Test each region's true gain in log likelihood against the quadratic's, and update `local`."""
    surprise = np.zeros(len(uniforms))
    for i in range(len(region)):
        middle = (proposed[i] + local[i]) / 2 - anchor[i]
        surprise[region[i]] += gain[i] - (proposed[i] - local[i]) * (slope[i] - curvature[i] * middle)
    accepted = np.empty(len(uniforms), np.bool_)
    for k in range(len(uniforms)):
        accepted[k] = np.log(uniforms[k]) < surprise[k]
    for i in range(len(region)):
        local[i] = proposed[i] if accepted[region[i]] else local[i]
    return accepted


def update_knots(
    target: Target, likelihood: Likelihood, state: State, anchor: np.ndarray, rng: np.random.Generator
) -> dict[str, float]:
    """`anchor` is a guess at the local term for each row. It must not depend on `state`."""
    partition = target.layout.partition
    regions = partition.regions
    _, slope, curvature = likelihood.expand(state.smooth + anchor)
    candidates = partition.candidates + partition.origins(state.centres)[:, None]
    rows, starts = group_rows(state.region, regions)
    uniforms = rng.random((regions, _RUN_LENGTH, 5))
    current = state.knots, state.counts, state.coefficients, state.bandwidth, state.local_scale
    proposal = [array.copy() for array in current]
    proposal[2] = rng.standard_normal(state.coefficients.shape)
    local, tally = np.empty(len(anchor)), np.zeros((regions, len(MOVES), 2))
    data = rows, starts, target.x, target.y, anchor, slope, curvature
    basis = target.layout.basis, target.constant, candidates, partition.sizes
    priors = target.knot_rate, target.priors["bandwidth"], target.priors["local_scale"]

    def propose(group: tuple[int, int]) -> None:
        _propose(*group, *data, *basis, *priors, uniforms, *proposal, local, tally)

    list(target.each(propose, target.region_groups()))
    gain = likelihood.log_density(state.smooth + local) - likelihood.log_density(state.smooth + state.local)
    accepted = _correct(state.region, anchor, slope, curvature, state.local, local, gain, rng.random(regions))
    for old, new in zip(current, proposal, strict=True):
        old[accepted] = new[accepted]
    rates = (accepted @ tally[..., 1]) / np.maximum(tally[..., 0].sum(axis=0), 1)
    return dict(zip(MOVES, rates.tolist(), strict=True)) | {"region": float(accepted.mean())}
