"""A smooth map that multiplies the prior scale of the finer levels, so that detail goes where it is needed.

A lattice of normals is blurred to a surface on a grid of cells, and softly clipped so that maps of counts do
not blow up in gaps. The result is the log multiplier. Each level takes it to a power, its loading.
"""

from typing import Any

import numpy as np

from .compiled import inlined, kernel

CELLS, NODES = 24, 7
CLIP = 2.0
# By level, from the first.
LOADINGS = np.array([0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1.0])


def _blur() -> np.ndarray:
    cells = (np.arange(CELLS) + 0.5) / CELLS * (NODES - 2) + 0.5
    weights = np.exp(-0.5 * ((cells[:, None] - np.arange(NODES)) / 0.7) ** 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


BLUR = _blur()


def log_multipliers(nodes: Any, xp: Any = np) -> Any:
    """Shape (..., CELLS * CELLS), for `nodes` of shape (..., NODES, NODES). `xp` is NumPy or its like."""
    surface = xp.matmul(xp.matmul(BLUR, nodes), BLUR.T).reshape((*nodes.shape[:-2], CELLS**2))
    return surface / xp.sqrt(1 + (surface / CLIP) ** 2)


def prior_scales(level_scale: Any, nodes: Any, depth: int, xp: Any = np, shared: bool = False) -> Any:
    """The prior scale of each level in each cell, flat. `nodes` is None where there is no roughness."""
    level, cell = np.divmod(np.arange(depth * CELLS**2), CELLS**2)
    scales = level_scale[level * (not shared)]
    return scales if nodes is None else scales * xp.exp(LOADINGS[level] * log_multipliers(nodes, xp)[cell])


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
