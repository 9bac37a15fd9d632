"""The training rows, arranged for speed, and the threads that share them out."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..field.layout import Layout
from ..field.regions import Pairs, blend, fixed_pairs
from ..field.square import Square, quadtree_order

# The blocks never depend on the thread count, so neither do the sums.
_BLOCK_ROWS = 16_384


class RowOrder:
    """The sampler holds its rows in quadtree `order`, and threads take `blocks` of them."""

    def __init__(self, square: Square, xy: np.ndarray) -> None:
        self.order = quadtree_order(square.inward(xy))
        edges = np.linspace(0, len(xy), -(-len(xy) // _BLOCK_ROWS) + 1).astype(int)
        self.blocks = [slice(*pair) for pair in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]
        self._pool: ThreadPoolExecutor | None = None

    def use_threads(self, threads: int) -> None:
        """Start or stop the threads. Small data run on one, since waking a thread would cost more."""
        if self._pool:
            self._pool.shutdown()
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and len(self.blocks) > 1 else None

    def each(self, function: Callable, items: Iterable) -> Iterable:
        return self._pool.map(function, items) if self._pool else map(function, items)


class Sites:
    """A field's locations in its working square, in the sampler's order."""

    def __init__(self, layout: Layout, xy: np.ndarray) -> None:
        self.layout, self.xy, partition = layout, xy, layout.partition
        self.x, self.y = np.ascontiguousarray(xy.T)
        fixed = partition.regions and not partition.moving
        region = partition.fixed_region(xy) if fixed else np.empty(0, np.int64)
        self._fixed_pairs = fixed_pairs(region, partition.regions)

    def __len__(self) -> int:
        return len(self.x)

    def pairs(self, centres: np.ndarray) -> Pairs:
        moving = self.layout.partition.moving and len(centres)
        return blend(self.x, self.y, centres, self.layout.edge_width) if moving else self._fixed_pairs
