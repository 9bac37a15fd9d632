"""The fixed side of the posterior, arranged for speed, and the state that moves over it."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..geometry.levels import scale_entries
from ..geometry.radial import block_product, nearest_centres
from ..geometry.square import quadtree_order
from ..geometry.stencil import Stencil
from ..layout import CONSTANT_SPREAD, Layout

# Threads share out blocks of rows. The blocks never depend on the thread count, so neither do the sums.
_BLOCK_ROWS = 16_384
TILE_ROWS = 32


@dataclass
class State:
    """`coefficients` is (region, 1 + slot): the constant over its spread, then one for each knot in use."""

    beta: np.ndarray
    gamma: np.ndarray
    level_scale: np.ndarray
    roughness: np.ndarray
    roughness_scale: np.ndarray
    centres: np.ndarray
    knots: np.ndarray
    counts: np.ndarray
    coefficients: np.ndarray
    bandwidth: np.ndarray
    local_scale: np.ndarray
    # One value a row, derived from the above by `Target.refresh`: eta is smooth + local.
    smooth: np.ndarray = field(default_factory=lambda: np.empty(0))
    local: np.ndarray = field(default_factory=lambda: np.empty(0))
    region: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))


class Target:
    """Rows are held in quadtree `order`. `X` has a normal prior on its coefficients, and may have no columns."""

    def __init__(self, layout: Layout, xy: np.ndarray, X: np.ndarray, offset: np.ndarray) -> None:
        self.layout = layout
        xy = layout.square.inward(xy)
        self.order = quadtree_order(xy)
        self.xy = xy[self.order]
        self.x, self.y = np.ascontiguousarray(self.xy.T)
        self.X = np.ascontiguousarray(X[self.order].T)
        self.offset = offset[self.order]
        self.beta_mean, self.beta_sd = np.zeros(len(self.X)), np.ones(len(self.X))

        edges = np.linspace(0, len(xy), -(-len(xy) // _BLOCK_ROWS) + 1).astype(int)
        self.blocks = [slice(*pair) for pair in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]
        self.stencil = Stencil(layout.levels, self.xy, self.blocks)
        self.entry = scale_entries(layout.levels.keys).astype(np.uint32)

        partition = layout.partition
        self.fixed_region = None if partition.moving else partition.fixed_region(self.xy)
        tiles = np.arange(0, len(xy), TILE_ROWS)
        self.tiles = np.vstack([end.reduceat(self.xy, tiles).T for end in (np.minimum, np.maximum)]).copy()

        priors = layout.settings.priors
        self.priors = {role: prior.log_form() for role, prior in priors.items()}
        self.knot_rate = priors["knots"].parameters[0]
        self.constant = CONSTANT_SPREAD * layout.settings.region_constant
        self._pool: ThreadPoolExecutor | None = None
        self._columns: tuple[np.ndarray, sparse.csr_array] | None = None

    def use_threads(self, threads: int) -> None:
        """Start or stop the threads. Small data run on one, since waking a thread would cost more."""
        if self._pool:
            self._pool.shutdown()
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and len(self.blocks) > 1 else None

    def each(self, function: Callable, items: Iterable) -> Iterable:
        return self._pool.map(function, items) if self._pool else map(function, items)

    def region_groups(self) -> list[tuple[int, int]]:
        """Ranges of regions, one for each task."""
        regions = self.layout.partition.regions
        return [(k, k + 1) for k in range(regions)] if self._pool else [(0, regions)]

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        """The `chosen` columns of [X, H], which include all of X. The last answer is kept."""
        if self._columns is None or not np.array_equal(self._columns[0], chosen):
            parts = [sparse.csr_array(self.X.T.astype(np.float32))]
            if len(chosen) > len(self.X):
                parts.append(self.stencil.columns(chosen[len(self.X) :] - len(self.X)))
            self._columns = chosen, sparse.hstack(parts, "csr")
        return self._columns[1]

    def smooth_term(self, beta: np.ndarray, padded_gamma: np.ndarray) -> np.ndarray:
        out = beta @ self.X
        out += self.offset
        self.stencil.add_product(padded_gamma, out, self.each)
        return out

    def refresh(self, state: State) -> None:
        """Derive the state's per-row values from its parameters."""
        state.smooth = self.smooth_term(state.beta, np.append(state.gamma, 0))
        partition = self.layout.partition
        if not partition.regions:
            state.local = np.zeros(len(self.x))
            return
        fixed = self.fixed_region
        state.region = nearest_centres(self.x, self.y, state.centres) if fixed is None else fixed
        knot_xy = partition.knot_positions(state.knots, state.centres)
        delta = np.ascontiguousarray(state.coefficients[:, 1:])
        state.local = self.constant * state.coefficients[state.region, 0] + block_product(
            self.layout.basis, self.xy, state.region, knot_xy, state.counts, state.bandwidth, delta
        )
