"""A smooth map that multiplies the prior scale of the finer levels, so that detail goes where it is needed.

A lattice of standard normals is blurred to a unit-variance surface a, on a grid of cells. With strength k the
multiplier is exp(asinh(k a)): it is log-normal for small k, but its tail stays light, so maps of counts do
not blow up in gaps.
"""

import os
from typing import Any

import numpy as np

from .compiled import kernel

CELLS = 32
NODES = int(os.environ.get("NODES", 10))
FIRST_LEVEL = int(os.environ.get("FIRST", 3))
# The last entry of the table is 1, for the coarse levels.
ENTRIES = CELLS**2 + 1


def _blur() -> np.ndarray:
    cells = (np.arange(CELLS) + 0.5) / CELLS * (NODES - 2) + 0.5
    weights = np.exp(-0.5 * ((cells[:, None] - np.arange(NODES)) / 0.7) ** 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


BLUR = _blur()


def multipliers(nodes: Any, strength: Any, xp: Any = np) -> Any:
    """The table for `nodes`, shape (..., NODES, NODES). `xp` is NumPy or a library with its interface."""
    surface = xp.matmul(xp.matmul(BLUR, nodes), BLUR.T) * strength[..., None, None]
    flat = surface.reshape((*nodes.shape[:-2], CELLS**2))
    return xp.concatenate([xp.exp(xp.arcsinh(flat)), xp.ones_like(flat[..., :1])], axis=-1)


@kernel
def entry(level: int, i: int, j: int) -> int:
    """The entry of the table for knot (i, j) of a level. Knots beyond the square take the nearest cell."""
    if level < FIRST_LEVEL:
        return ENTRIES - 1
    column, row = ((2 * i + 1) * CELLS) >> (level + 1), ((2 * j + 1) * CELLS) >> (level + 1)
    return min(max(column, 0), CELLS - 1) * CELLS + min(max(row, 0), CELLS - 1)


@kernel
def entries(level: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    out = np.empty(len(level), np.int64)
    for knot in range(len(level)):
        out[knot] = entry(level[knot], i[knot], j[knot])
    return out
