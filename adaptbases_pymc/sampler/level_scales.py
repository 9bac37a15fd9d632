"""The prior precision of each function of a field's levels, with its gradient, and the scales' own prior."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._util.compiled import exp, kernel
from ..field.layout import Layout
from ..field.levels import scale_entries
from ..field.roughness import BLUR, CELLS, NODES, Roughness
from ..field.time_layout import TimeLayout
from .scales import independent_scales, tied_scales

_SIZE = CELLS**2
_BLUR = np.ascontiguousarray(BLUR.T)


def _node_patterns(shares: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Orthonormal patterns of the nodes, one to a line, that the data inform nearly one by one.

    They see neither rough patterns nor those away from the sites, which can then take long steps.
    """
    effect = np.kron(BLUR, BLUR)
    effect = (effect - shares @ effect) * support[:, None]
    # The small slope parts eigenvalues that tie, so that rounding cannot choose among their patterns.
    information = effect.T * shares @ effect + np.diag(1e-7 * np.arange(NODES**2))
    patterns = np.linalg.eigh(information)[1].T
    return np.ascontiguousarray(patterns * np.sign(patterns @ np.arange(1.0, NODES**2 + 1) ** 0.5)[:, None])


class _Table(NamedTuple):
    """Level l's functions end at `ends[l]`, and lie in the cells `cell`. Levels from `first_rough` on are multiplied.

    The squared multipliers, and the slope of their clipping, are left by `_fill` for `_pull_back`.
    """

    ends: np.ndarray
    cell: np.ndarray
    shares: np.ndarray
    support: np.ndarray
    patterns: np.ndarray
    scales: int
    first_rough: int
    clip: float
    most_boost: float
    centring: float
    squares: np.ndarray
    softness: np.ndarray


@kernel
def _fill_multipliers(by_pattern: np.ndarray, table: _Table) -> None:
    nodes = np.zeros(NODES**2)
    for k in range(NODES**2):
        for j in range(NODES**2):
            nodes[j] += by_pattern[k] * table.patterns[k, j]
    shares, support, squares, softness = table.shares, table.support, table.squares, table.softness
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
    middle = 0.0
    for cell in range(_SIZE):
        middle += table.centring * shares[cell] * squares[cell]
    for cell in range(_SIZE):
        surface = (squares[cell] - middle) * support[cell]
        shrink = 1 / np.sqrt(1 + (surface / table.clip) ** 2)
        squares[cell], softness[cell] = exp(2 * surface * shrink), shrink * shrink * shrink * support[cell]
        mean += shares[cell] * squares[cell]
    for cell in range(_SIZE):
        squares[cell] /= mean


@kernel
def _fill(parameters: np.ndarray, table: _Table, out: np.ndarray) -> None:
    inverse, start = np.empty(_SIZE), 0
    if table.first_rough < len(table.ends):
        _fill_multipliers(parameters[table.scales + 1 :], table)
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
        by_middle = 0.0
        for cell in range(_SIZE):
            by_surface[cell] = softness[cell] * (by_surface[cell] - by_norm * shares[cell] * squares[cell])
            by_middle += table.centring * by_surface[cell]
        for cell in range(_SIZE):
            by_surface[cell] -= by_middle * shares[cell]
        lines, by_node = np.zeros((NODES, CELLS)), np.empty(NODES**2)
        for i in range(NODES):
            for x in range(CELLS):
                for y in range(CELLS):
                    lines[i, y] += _BLUR[i, x] * by_surface[x * CELLS + y]
            for j in range(NODES):
                total = 0.0
                for y in range(CELLS):
                    total += lines[i, y] * _BLUR[j, y]
                by_node[i * NODES + j] = total
        for k in range(NODES**2):
            total = 0.0
            for j in range(NODES**2):
                total += table.patterns[k, j] * by_node[j]
            out[table.scales + 1 + k] += total


class LevelScales:
    """The parameters are the log level scales, then any roughness map's log scale and its nodes by pattern."""

    def __init__(self, layout: Layout | TimeLayout, names: Mapping[str, str]) -> None:
        self._names = [
            names[role] for role in ("level_scale", "scale", "roughness_scale", "roughness") if role in names
        ]
        self._count, self._prior, self._rough = layout.scale_count, layout.scale_prior, "roughness" in names
        self.scale_of = np.repeat([-1, self._count], [self._count + self._rough, self._rough * NODES**2])
        level, cell = np.divmod(scale_entries(layout.levels.keys) if layout.levels else np.zeros(1, int), _SIZE)
        depth, rule, shares = level[-1] + 1, Roughness(1.0, 1.0), np.empty(0)
        if self._rough and isinstance(layout, Layout):
            rule, shares, self._roughness_prior = (
                layout.roughness,
                layout.levels.cell_shares,
                layout.log_priors["roughness"],
            )
        self._table = _Table(
            ends=np.searchsorted(level, np.arange(depth), "right"),
            cell=cell.astype(np.uint16),
            shares=shares,
            support=rule.support,
            patterns=_node_patterns(shares, rule.support) if self._rough else np.empty((0, 0)),
            scales=self._count,
            first_rough=rule.first_level - 1 if self._rough else int(depth),
            clip=rule.clip,
            most_boost=rule.most_boost,
            centring=float(rule.centred),
            squares=np.empty(_SIZE),
            softness=np.empty(_SIZE),
        )
        self._first, self._ratio = self._prior.first.log_form(), self._prior.ratio and self._prior.ratio.log_form()

    def read(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        scales, *rough = (values[name] for name in self._names)
        if not rough:
            return np.log(scales)
        return np.concatenate([np.log(scales), np.log(rough[0]).ravel(), self._table.patterns @ rough[1].ravel()])

    def values(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        count, found = self._count, [np.exp(parameters[: self._count])]
        if self._rough:
            nodes = parameters[count + 1 : count + 1 + NODES**2] @ self._table.patterns
            found += [np.asarray(np.exp(parameters[count])), nodes.reshape(NODES, NODES)]
        return dict(zip(self._names, found, strict=True))

    def fill(self, parameters: np.ndarray, out: np.ndarray) -> None:
        """Each function's prior precision."""
        _fill(parameters, self._table, out)

    def density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        """As `GaussianBlock.parameter_density`."""
        _pull_back(by_log_sd, parameters, self._table, out)
        return self.log_prior(parameters, out)

    def log_prior(self, parameters: np.ndarray, gradient: np.ndarray | None = None) -> float:
        """Of the scales. Adds to any `gradient`."""
        count, out = self._count, np.zeros(len(parameters)) if gradient is None else gradient
        if self._ratio is None:
            density = independent_scales(parameters[:count], self._first, out)
        else:
            density = tied_scales(parameters[:count], self._first, self._ratio, self._prior.damped_above, out)
        if self._rough:
            density += independent_scales(parameters[count : count + 1], self._roughness_prior, out[count:])
        return density
