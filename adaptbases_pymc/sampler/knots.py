"""Knot birth, death and move, with each region's bandwidth and scale.

About an anchor that does not depend on the region's state, the log likelihood is replaced by a quadratic.
Under it the coefficients integrate out, so a run of reversible jumps costs one column of the basis apiece.
The coefficients are then drawn afresh, and one Metropolis test against the true likelihood corrects the
whole run exactly (Liu's surrogate transition method).
"""

from typing import NamedTuple

import numpy as np

from .._util.compiled import inlined, kernel
from ..field.radial import fill_column
from ..field.regions import Pairs
from .likelihood import Likelihood
from .scales import log_prior
from .sites import Sites
from .state import Regions, State

MOVES = ("birth", "death", "move", "bandwidth", "local_scale")
BIRTH, DEATH, MOVE, BANDWIDTH, LOCAL_SCALE = range(5)
_RUN_LENGTH = 12
# The kind of each jump is drawn at random, which keeps the run reversible.
_KNOT_SHARE, _BANDWIDTH_SHARE = 0.6, 0.1


class _Quadratic(NamedTuple):
    """At each row, the log likelihood of a local term f is taken to be  score f - curvature f^2 / 2."""

    x: np.ndarray
    y: np.ndarray
    score: np.ndarray
    curvature: np.ndarray


class _Prior(NamedTuple):
    """`candidates` holds positions, of which region k has `sizes[k]`. The last two are `Prior.log_form`s."""

    basis: int
    constant: float
    candidates: np.ndarray
    sizes: np.ndarray
    rate: float
    bandwidth: np.ndarray
    scale: np.ndarray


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
    weights, score, weighted = work[2], work[3], work[4]
    new = members[last]
    column = columns[new]
    for i in range(size):
        weighted[i] = weights[i] * column[i]
    for j in range(last + 1):
        gram[new, members[j]] = gram[members[j], new] = _dot(weighted, columns[members[j]], size)
    gram[-1, new] = _dot(score, column, size)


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
def _separate(pairs: Pairs, rows: int) -> np.ndarray:
    """A batch number for each region, such that no two in a batch share a row."""
    batch, taken = np.zeros(len(pairs.starts) - 1, np.int64), np.zeros(rows, np.uint64)
    for k in range(len(batch)):
        mine, met = pairs.rows[pairs.starts[k] : pairs.starts[k + 1]], np.uint64(0)
        for row in mine:
            met |= np.uint64(taken[row])
        while batch[k] < 64 and (met >> np.uint64(batch[k])) & np.uint64(1):
            batch[k] += 1
        if batch[k] == 64:  # out of bits, so it goes alone
            batch[k] += k
        else:
            for row in mine:
                taken[row] |= np.uint64(1) << np.uint64(batch[k])
    return batch


@kernel
def _propose(
    batch: np.ndarray,
    pairs: Pairs,
    model: _Quadratic,
    prior: _Prior,
    local: np.ndarray,
    uniforms: np.ndarray,
    normals: np.ndarray,
    regions: Regions,
    tally: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Overwrite the `batch` of `regions` with proposals. Returns their rows, the region of each, and the local term."""
    knots, basis, slots, widest, total_rows = regions.knots, prior.basis, regions.knots.shape[1], 0, 0
    for k in batch:
        widest = max(widest, pairs.starts[k + 1] - pairs.starts[k])
        total_rows += pairs.starts[k + 1] - pairs.starts[k]
    rows, region, proposed = np.empty(total_rows, np.int64), np.empty(total_rows, np.int64), np.empty(total_rows)
    # Column 0 is the constant. Twice the slots leaves room to try a bandwidth without losing the old columns.
    columns, work = np.empty((2 * slots + 2, widest)), np.empty((6, widest))
    gram, factor = np.zeros((2 * slots + 3, 2 * slots + 2)), np.zeros((slots + 2, slots + 1))
    members, trial = np.zeros(slots + 1, np.int64), np.zeros(slots + 1, np.int64)
    trial_knots, at = np.zeros(slots, np.int64), 0

    for k in batch:
        mine, shares = pairs.rows[pairs.starts[k] : pairs.starts[k + 1]], pairs.shares[pairs.starts[k] :]
        size, count, most = len(mine), regions.counts[k], min(slots, prior.sizes[k])
        bandwidth, scale, places, drawn = (
            regions.bandwidth[k],
            regions.scale[k],
            prior.candidates[k],
            regions.coefficients[k],
        )
        near_x, near_y, total, others = work[0, :size], work[1, :size], work[4], work[5]
        for i in range(size):
            near_x[i], near_y[i], columns[0, i] = model.x[mine[i]], model.y[mine[i]], prior.constant
        for j in range(count + 1):
            members[j] = j
            if j:
                place = places[knots[k, j - 1]]
                fill_column(basis, near_x, near_y, place[0], place[1], bandwidth, columns[j])
        _combine(columns, members, drawn, count + 1, size, total)
        for i in range(size):
            row, share = mine[i], shares[i]
            others[i] = local[row] - share * total[i]
            work[2, i] = share * share * model.curvature[row]
            work[3, i] = share * (model.score[row] - model.curvature[row] * others[i])
        for j in range(count + 1):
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
                    trial_knots[new_count] = _vacant(knots[k], count, int((prior.sizes[k] - count) * u[3]))
                    new_count += 1
                if kind != MOVE:
                    prior_ratio = prior.rate / new_count if kind == BIRTH else count / prior.rate
                    log_ratio = np.log(prior_ratio * jump_chance(new_count, most) / jump_chance(count, most))
            else:
                step = (2 * u[1] - 1) * 3 * u[2]
                if u[0] < _KNOT_SHARE + _BANDWIDTH_SHARE:
                    kind, fresh, new_bandwidth = BANDWIDTH, 0, bandwidth * np.exp(step)
                    form, old = prior.bandwidth, np.log(bandwidth)
                else:
                    kind, new_scale = LOCAL_SCALE, scale * np.exp(step)
                    form, old = prior.scale, np.log(scale)
                log_ratio = log_prior(form, old + step) - log_prior(form, old)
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
        for a in range(count, -1, -1):
            drawn[a] = normals[k, a] + factor[-1, a]
            for b in range(a + 1, count + 1):
                drawn[a] -= factor[b, a] * drawn[b]
            drawn[a] /= factor[a, a]
        for a in range(count + 1):
            drawn[a] *= scale
        _combine(columns, members, drawn, count + 1, size, total)
        for i in range(size):
            rows[at + i], region[at + i], proposed[at + i] = mine[i], k, others[i] + shares[i] * total[i]
        regions.counts[k], regions.bandwidth[k], regions.scale[k], at = count, bandwidth, scale, at + size
    return rows, region, proposed


@kernel
def _combine(
    columns: np.ndarray, members: np.ndarray, coefficients: np.ndarray, count: int, size: int, out: np.ndarray
) -> None:
    for i in range(size):
        out[i] = 0
    for a in range(count):
        coefficient, column = coefficients[a], columns[members[a]]
        for i in range(size):
            out[i] += coefficient * column[i]


@kernel
def _correct(
    proposal: tuple[np.ndarray, np.ndarray, np.ndarray],
    new_value: np.ndarray,
    model: _Quadratic,
    local: np.ndarray,
    value: np.ndarray,
    thresholds: np.ndarray,
) -> np.ndarray:
    """Test each region's true gain in log likelihood against the quadratic's, and update `local` and `value`."""
    rows, region, proposed = proposal
    excess = np.zeros(len(thresholds))
    for i, row in enumerate(rows):
        expected = (proposed[i] - local[row]) * (
            model.score[row] - model.curvature[row] * (proposed[i] + local[row]) / 2
        )
        excess[region[i]] += new_value[i] - value[row] - expected
    accepted = np.empty(len(thresholds), np.bool_)
    for k in range(len(thresholds)):
        accepted[k] = thresholds[k] < excess[k]
    for i, row in enumerate(rows):
        if accepted[region[i]]:
            local[row], value[row] = proposed[i], new_value[i]
    return accepted


def update_knots(
    sites: Sites, likelihood: Likelihood, state: State, anchor: np.ndarray, rng: np.random.Generator
) -> dict[str, float]:
    """`anchor` is a guess at the local term for each row. It must not depend on `state`."""
    layout, partition, regions = sites.layout, sites.layout.partition, state.regions
    if not layout.constant_spread:
        # The moves still count the idle constant among a region's coefficients, so it must follow its prior.
        regions.coefficients[:, 0] = regions.scale * rng.standard_normal(partition.regions)
    given_rest = state.local_likelihood(likelihood)
    _, slope, curvature = given_rest.expand(anchor)
    model = _Quadratic(sites.x, sites.y, slope + curvature * anchor, curvature)
    prior = _Prior(
        basis=layout.basis,
        constant=layout.constant_spread,
        candidates=partition.candidates + partition.origins(regions.centres)[:, None],
        sizes=partition.sizes,
        rate=layout.settings.priors["knots"].parameters[0],
        bandwidth=layout.log_priors["bandwidth"],
        scale=layout.log_priors["local_scale"],
    )
    uniforms, normals = rng.random((partition.regions, _RUN_LENGTH, 5)), rng.standard_normal(regions.coefficients.shape)
    thresholds = -rng.standard_exponential(partition.regions)
    proposals, value = Regions(*(array.copy() for array in regions)), given_rest.log_density(state.local)
    tally, accepted = np.zeros((partition.regions, len(MOVES), 2)), np.zeros(partition.regions, bool)
    batches = _separate(state.pairs, len(sites))
    for number in np.unique(batches):
        batch = np.flatnonzero(batches == number)
        proposal = _propose(batch, state.pairs, model, prior, state.local, uniforms, normals, proposals, tally)
        new_value = given_rest.log_density_at(proposal[0], proposal[2])
        accepted[batch] = _correct(proposal, new_value, model, state.local, value, thresholds)[batch]
    for old, new in zip(regions, proposals, strict=True):
        old[accepted] = new[accepted]
    rates = (accepted @ tally[..., 1]) / np.maximum(tally[..., 0].sum(axis=0), 1)
    found = dict(zip(MOVES, rates.tolist(), strict=True)) | {"region": float(accepted.mean())}
    return {f"accept_{move}": rate for move, rate in found.items()}
