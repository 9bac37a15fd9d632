"""`roughness.prior_scales` as precisions, compiled, with its gradient."""

from typing import NamedTuple

import numpy as np

from .._util.compiled import exp, kernel
from ..field.layout import Layout
from ..field.levels import scale_entries
from ..field.roughness import BLUR, CELLS, FIRST_LEVEL, NODES

_SIZE = CELLS**2
# The data see the nodes' smooth patterns and not their rough ones, so the sampler holds them by pattern.
PATTERNS = np.linalg.svd(BLUR)[2]
PATTERNS *= np.sign(PATTERNS[:, :1])
_BLUR = PATTERNS @ BLUR.T


class _Table(NamedTuple):
    """Level l's functions end at `ends[l]`, and lie in the cells `cell`. Levels from `first_rough` on are multiplied.

    The squared multipliers, and the slope of their clipping, are left by `_fill` for `_pull_back`.
    """

    ends: np.ndarray
    cell: np.ndarray
    shares: np.ndarray
    scales: int
    first_rough: int
    clip: float
    most_boost: float
    centring: float
    squares: np.ndarray
    softness: np.ndarray


@kernel
def _fill_multipliers(
    nodes: np.ndarray, shares: np.ndarray, clip: float, centring: float, squares: np.ndarray, softness: np.ndarray
) -> None:
    lines, mean = np.zeros((NODES, CELLS)), 0.0
    for i in range(NODES):
        for j in range(NODES):
            for y in range(CELLS):
                lines[i, y] += nodes[i * NODES + j] * _BLUR[j, y]
    for x in range(CELLS):
        for y in range(CELLS):
            total = 0.0
            for i in range(NODES):
                total += _BLUR[i, x] * lines[i, y]
            squares[x * CELLS + y] = total
    squares -= centring * (shares * squares).sum()
    for cell in range(_SIZE):
        shrink = 1 / np.sqrt(1 + (squares[cell] / clip) ** 2)
        squares[cell], softness[cell] = exp(2 * squares[cell] * shrink), shrink * shrink * shrink
        mean += shares[cell] * squares[cell]
    for cell in range(_SIZE):
        squares[cell] /= mean


@kernel
def _fill(parameters: np.ndarray, table: _Table, out: np.ndarray) -> None:
    inverse, start = np.empty(_SIZE), 0
    if table.first_rough < len(table.ends):
        _fill_multipliers(
            parameters[table.scales + 1 :], table.shares, table.clip, table.centring, table.squares, table.softness
        )
        for cell in range(_SIZE):
            inverse[cell] = 1 / table.squares[cell]
    for level, end in enumerate(table.ends):
        precision, mine, cells = (
            exp(-2 * parameters[min(level, table.scales - 1)]),
            out[start:end],
            table.cell[start:end],
        )
        boost, start = 1 / (precision * table.most_boost**2), end
        if level < table.first_rough:
            for j in range(len(mine)):
                mine[j] = precision
        else:
            for j in range(len(mine)):
                mine[j] = precision / (1 + boost) * (inverse[cells[j]] + boost)


@kernel
def _pull_back(by_log_sd: np.ndarray, parameters: np.ndarray, table: _Table, out: np.ndarray) -> None:
    by_cell, by_surface, by_norm, start = np.empty(_SIZE), np.zeros(_SIZE), 0.0, 0
    squares, softness, shares = table.squares, table.softness, table.shares
    for level, end in enumerate(table.ends):
        mine, cells, place = by_log_sd[start:end], table.cell[start:end], min(level, table.scales - 1)
        total, through, start = 0.0, 0.0, end
        for j in range(len(mine)):
            total += mine[j]
        if level >= table.first_rough:
            boost = exp(2 * parameters[place]) / table.most_boost**2
            for cell in range(_SIZE):
                by_cell[cell] = 0
            for j in range(len(mine)):
                by_cell[cells[j]] += mine[j]
            for cell in range(_SIZE):
                by_multiplier = by_cell[cell] / (1 + boost * squares[cell])
                by_surface[cell] += by_multiplier
                through += by_multiplier
            total, by_norm = through + total * boost / (1 + boost), by_norm + through
        out[place] += total
    if table.first_rough < len(table.ends):
        for cell in range(_SIZE):
            by_surface[cell] = softness[cell] * (by_surface[cell] - by_norm * shares[cell] * squares[cell])
        by_surface -= table.centring * by_surface.sum() * shares
        lines = np.zeros((NODES, CELLS))
        for i in range(NODES):
            for x in range(CELLS):
                for y in range(CELLS):
                    lines[i, y] += _BLUR[i, x] * by_surface[x * CELLS + y]
            for j in range(NODES):
                total = 0.0
                for y in range(CELLS):
                    total += lines[i, y] * _BLUR[j, y]
                out[table.scales + 1 + i * NODES + j] += total


class ScaleTable:
    """The parameters are the log level scales, then one that is passed over, then the nodes by pattern."""

    def __init__(self, layout: Layout) -> None:
        levels = layout.levels
        level, cell = np.divmod(scale_entries(levels.keys), _SIZE)
        self._table = _Table(
            ends=np.searchsorted(level, np.arange(levels.depth), "right"),
            cell=cell.astype(np.uint16),
            shares=levels.cell_shares,
            scales=layout.scale_count,
            first_rough=FIRST_LEVEL - 1 if layout.settings.roughness else levels.depth,
            clip=layout.roughness.clip,
            most_boost=layout.roughness.most_boost,
            centring=float(layout.roughness.centred),
            squares=np.empty(_SIZE),
            softness=np.empty(_SIZE),
        )

    def fill(self, parameters: np.ndarray, out: np.ndarray) -> None:
        """Each function's prior precision."""
        _fill(parameters, self._table, out)

    def pull_back(self, by_log_sd: np.ndarray, parameters: np.ndarray, out: np.ndarray) -> None:
        """Add to the gradient in the `parameters`, which must be those last filled."""
        _pull_back(by_log_sd, parameters, self._table, out)
