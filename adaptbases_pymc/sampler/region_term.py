"""The local basis at the current knots and centres, stored one region and one column after another."""

import numpy as np
from scipy import sparse

from .._util.compiled import exp, kernel
from .._util.lanes import LANES, add_multiple
from ..field.radial import fill_column
from ..field.regions import Bumps, Pairs, add_local
from .blocks import LocalBlock, LocalTerm
from .scales import independent_scales
from .sites import Sites
from .state import Regions, State


@kernel
def _columns(x: np.ndarray, y: np.ndarray, pairs: Pairs, bumps: Bumps, constant: float) -> np.ndarray:
    total, starts = 0, pairs.starts
    for k in range(len(bumps.counts)):
        total += (starts[k + 1] - starts[k]) * (bumps.counts[k] + 1)
    out, work, at = np.empty(total, np.float32), np.empty((3, len(x))), 0
    for k in range(len(bumps.counts)):
        rows, shares = pairs.rows[starts[k] : starts[k + 1]], pairs.shares[starts[k] : starts[k + 1]]
        near_x, near_y, values = work[0, : len(rows)], work[1, : len(rows)], work[2]
        for i in range(len(rows)):
            near_x[i], near_y[i], values[i] = x[rows[i]], y[rows[i]], constant
        for j in range(-1, bumps.counts[k]):
            if j >= 0:
                knot = bumps.knot_xy[k, j]
                fill_column(bumps.basis, near_x, near_y, knot[0], knot[1], bumps.bandwidth[k], values)
            column = out[at:]
            for i in range(len(rows)):
                value = shares[i] * values[i]
                column[i] = value if abs(value) > 1e-15 else 0.0  # subnormal products are very slow
            at += len(rows)
    return out


@kernel
def _add_product(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    coefficients: np.ndarray,
    out: np.ndarray,
) -> None:
    total, at, j = np.empty(len(out), np.float32), 0, 0
    for k in range(len(counts)):
        mine = rows[starts[k] : starts[k + 1]]
        for i in range(len(mine)):
            total[i] = 0
        for _ in range(counts[k] + 1):
            column, coefficient = columns[at:], np.float32(coefficients[j])
            for i in range(len(mine)):
                total[i] += coefficient * column[i]
            at, j = at + len(mine), j + 1
        for i in range(len(mine)):
            out[mine[i]] += total[i]


@kernel
def _transpose(
    columns: np.ndarray, rows: np.ndarray, starts: np.ndarray, counts: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    gathered, at, j = np.empty(len(weights), np.float32), 0, 0
    for k in range(len(counts)):
        mine = rows[starts[k] : starts[k + 1]]
        for i in range(len(mine)):
            gathered[i] = weights[mine[i]]
        for _ in range(counts[k] + 1):
            column, total = columns[at:], np.float32(0)
            for i in range(len(mine)):
                total += gathered[i] * column[i]
            out[j] = total
            at, j = at + len(mine), j + 1


@kernel
def _cross(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    other: tuple[np.ndarray, np.ndarray, np.ndarray],
    squares: np.ndarray,
    out: np.ndarray,
) -> None:
    pointers, indices, values = other
    table, weighted = np.empty((out.shape[1], LANES), np.float32), np.zeros((len(weights), LANES), np.float32)
    at, j = 0, 0
    for k in range(len(counts)):
        mine = rows[starts[k] : starts[k + 1]]
        for first in range(0, counts[k] + 1, LANES):
            width = min(LANES, counts[k] + 1 - first)
            for lane in range(width):
                column, total = columns[at:], 0.0
                for i in range(len(mine)):
                    weighted[i, lane] = column[i] * weights[mine[i]]
                    total += column[i] * weighted[i, lane]
                squares[j + lane], at = total, at + len(mine)
            table.fill(0)
            for i in range(len(mine)):
                row = np.int64(mine[i])
                for item in range(np.uint64(pointers[row]), np.uint64(pointers[row + 1])):
                    add_multiple(table, indices[item], weighted, i, values[item])
            for lane in range(width):
                for column_number in range(len(table)):
                    out[j + lane, column_number] = table[column_number, lane]
            j += width


@kernel
def _fill_precision(log_scales: np.ndarray, region: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = exp(-2 * log_scales[region[j]])


@kernel
def _scale_density(
    log_scales: np.ndarray, region: np.ndarray, by_log_sd: np.ndarray, prior: np.ndarray, out: np.ndarray
) -> float:
    for j in range(len(region)):
        out[region[j]] += by_log_sd[j]
    return independent_scales(log_scales, prior, out)


class RegionBlock(LocalBlock):
    """Coefficients are listed by region: the constant, then the knots in use. The parameters are the log scales."""

    def __init__(self, sites: Sites, state: State) -> None:
        layout, regions, pairs = sites.layout, state.regions, state.pairs
        columns = _columns(sites.x, sites.y, pairs, regions.bumps(layout), layout.constant_spread)
        self._parts = columns, pairs.rows, pairs.starts, regions.counts
        self._in_use = np.arange(layout.slots + 1) <= regions.counts[:, None]
        self._region = np.nonzero(self._in_use)[0].copy()
        self._prior = layout.log_priors["local_scale"]
        self.size, self.scale_of = len(self._region), np.full(len(regions.counts), -1)

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return state.regions.coefficients[self._in_use], np.log(state.regions.scale)

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        state.regions.coefficients[self._in_use], state.regions.scale[:] = coefficients, np.exp(parameters)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        _fill_precision(parameters, self._region, out)

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        return _scale_density(parameters, self._region, by_log_sd, self._prior, out)

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        _add_product(*self._parts, coefficients, out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        _transpose(*self._parts, weights, out)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        columns, *rest = self._parts
        _transpose(columns**2, *rest, weights, out := np.empty(self.size))
        return out

    def cross(self, weights: np.ndarray, other: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        squares, out = np.empty(self.size), np.empty((self.size, other.shape[1]), np.float32)
        _cross(*self._parts, weights, (other.indptr, other.indices, other.data), squares, out)
        return squares, out


class RegionTerm(LocalTerm):
    def __init__(self, sites: Sites) -> None:
        self.sites, layout = sites, sites.layout
        if layout.edge_width:
            spread = max(layout.constant_spread, 1) * layout.settings.priors["local_scale"].quantile(0.75)
            self.variance = spread**2 / layout.partition.regions

    def restore(self, state: State) -> None:
        sites = self.sites
        state.regions = Regions.read(sites.layout, state.values)
        state.pairs = sites.pairs(state.regions.centres)
        add_local(sites.x, sites.y, state.pairs, state.regions.bumps(sites.layout), state.local)

    def block(self, state: State) -> RegionBlock:
        return RegionBlock(self.sites, state)

    def values(self, state: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return state.regions.values(rng)
