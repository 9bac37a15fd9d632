"""A smooth map that multiplies the prior scale of the finer levels, so that detail goes where it is needed.

A lattice of normals is blurred to a surface on a grid of cells, and softly clipped. That is the log multiplier,
less a constant that makes the mean square multiplier 1 over the data. Without that constant the surface and the
level scales could trade off freely, and neither would mix.
"""

from typing import Any, NamedTuple

import numpy as np

from .._util.compiled import inlined, kernel

CELLS, NODES = 24, 7
FIRST_LEVEL = 4


def _blur() -> np.ndarray:
    cells = (np.arange(CELLS) + 0.5) / CELLS * (NODES - 2) + 0.5
    weights = np.exp(-0.5 * ((cells[:, None] - np.arange(NODES)) / 0.7) ** 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


BLUR = _blur()


class Roughness(NamedTuple):
    """The surface is softly clipped at `clip`. A multiplier adds at most `most_boost` squared to the variance of
    each level from `first_level` on.

    Unless it is `centred` first, the surface's mean is free, and can drift until the clip flattens the whole map.
    It is then multiplied by each cell's `support`, since away from the data it could take any extreme.
    """

    clip: float
    most_boost: float
    centred: bool = False
    first_level: int = FIRST_LEVEL
    support: np.ndarray = np.ones(CELLS**2)

    def multipliers(self, nodes: Any, shares: np.ndarray, xp: Any = np) -> Any:
        """Shape (..., CELLS * CELLS), for `nodes` of shape (..., NODES, NODES). `xp` is NumPy or its like."""
        surface = xp.matmul(xp.matmul(BLUR, nodes), BLUR.T).reshape((*nodes.shape[:-2], CELLS**2))
        if self.centred:
            surface = surface - (surface * shares).sum(axis=-1, keepdims=True)
        surface = surface * self.support
        raw = xp.exp(surface / xp.sqrt(1 + (surface / self.clip) ** 2))
        return raw / xp.sqrt((raw**2 * shares).sum(axis=-1, keepdims=True))

    def boosted(self, scale: Any, multiplier: Any) -> Any:
        """About scale * multiplier while that is small. Large scales are left nearly alone: under a log link, a
        chance of a very large scale would dominate the predicted mean wherever the data are thin.
        """
        size = (scale / self.most_boost) ** 2
        return scale * multiplier * ((1 + size) / (1 + size * multiplier**2)) ** 0.5

    def prior_scales(self, level_scale: Any, cell_multipliers: Any, depth: int, shared: bool) -> Any:
        """The prior scale of each level in each cell, flat. Without roughness, `cell_multipliers` is None."""
        level, cell = np.divmod(np.arange(depth * CELLS**2), CELLS**2)
        scales = level_scale[level * (not shared)]
        if cell_multipliers is None:
            return scales
        return self.boosted(scales, 1 + (cell_multipliers[cell] - 1) * (level + 1 >= self.first_level))


# By the levels' basis. Saved fits depend on these numbers.
ROUGHNESS = {"bisquare": Roughness(2.0, 0.6), "spline": Roughness(3.0, 1.2)}


@inlined
def entry(level: int, i: int, j: int) -> int:
    """The place in `prior_scales` of knot (i, j) of a level. Knots beyond the square take the nearest cell."""
    column, row = ((2 * i + 1) * CELLS) >> (level + 1), ((2 * j + 1) * CELLS) >> (level + 1)
    return ((level - 1) * CELLS + min(max(column, 0), CELLS - 1)) * CELLS + min(max(row, 0), CELLS - 1)


@kernel
def entries(level: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    out = np.empty(len(level), np.int64)
    for knot in range(len(level)):
        out[knot] = entry(level[knot], i[knot], j[knot])
    return out
