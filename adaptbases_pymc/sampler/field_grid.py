"""A field that is known at the sites, smoothed onto a grid, and the lines along which it is steepest."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..field.square import SIDE, cells_of
from .sites import Sites

# A line is traced in steps of this length, with these turns to choose from.
_STRIDE, _TURNS = 0.3, np.linspace(-1.2, 1.2, 17)
# It ends where its steepness falls to this share of its median so far.
_FADED = 0.4


class FieldGrid:
    """`allowed` marks the cells where a knot may lie, and `seen` those at or beside a site."""

    def __init__(self, sites: Sites, field: np.ndarray) -> None:
        ground, self.narrow = sites.layout.ground, sites.layout.knot_widths[0]
        # Each cell lies within one of the prior's.
        parts = int(np.clip(round(SIDE / self.narrow / len(ground.occupied)), 1, 4))
        self.allowed = np.kron(ground.knot_cells, np.ones((parts, parts)))
        size = len(self.allowed)
        cell, self._step = cells_of(sites.xy, size) @ [size, 1], SIDE / size
        self._sums = np.array([np.bincount(cell, part, size**2) for part in (field - field.mean(), None)], float)
        self._sums = self._sums.reshape(2, size, size)
        self.seen = ndimage.binary_dilation(self._sums[1] > 0)
        east, north = np.gradient(self.smoothed(max(1.5 * self.narrow, 0.1)), self._step)
        # Along the contour, with the higher ground on the left, and as long as the slope is steep.
        self.contours = (north - 1j * east) * self.allowed

    def smoothed(self, width: float) -> np.ndarray:
        total, count = ndimage.gaussian_filter(self._sums, (0, width / self._step, width / self._step), mode="constant")
        return total / (count + 1e-3 * np.median(self._sums[1][self._sums[1] > 0]))

    def _steepness(self, start: np.ndarray | complex, headings: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The mean slope across a line from `start`, at these `shares` of a stride. Points are complex numbers."""
        points = (start + _STRIDE * shares[:, None] * headings) / self._step
        found = ndimage.map_coordinates(self.contours, [points.real - 0.5, points.imag - 0.5], order=1)
        return (found * headings.conj()).real.mean(axis=0)

    def steep_lines(self, count: int) -> Iterator[np.ndarray]:
        """Paths of shape (vertex, 2), the most promising first. None starts beside an earlier one."""
        cells = np.argwhere(self.seen & (self.contours != 0))
        starts, headings = (cells + 0.5) @ [1, 1j] * self._step, self.contours[tuple(cells.T)]
        headings /= abs(headings)
        promise = self._steepness(starts, headings, np.linspace(-2, 2, 13))
        for _ in range(count):
            if not promise.max(initial=0) > 0:
                return
            best = promise.argmax()
            half = self._traced([starts[best]], headings[best], 1)
            path = np.array(self._traced(half[::-1], -headings[best], -1)[::-1])
            promise[abs(starts[:, None] - path).min(axis=1) < _STRIDE] = 0
            if len(path) > 1:
                yield np.column_stack([path.real, path.imag])

    def _traced(self, path: list[complex], heading: complex, sign: int) -> list[complex]:
        steepness: list[float] = []
        while len(path) < 60:
            headings = heading * np.exp(1j * _TURNS)
            found = sign * self._steepness(path[-1], headings, np.array([0.4, 0.7, 1.0])) * (1 - 0.05 * _TURNS**2)
            heading, steepness = headings[found.argmax()], [*steepness, found.max()]
            onward = path[-1] + _STRIDE * heading
            if steepness[-1] <= max(_FADED * np.median(steepness), 0):
                break
            path = [*path, onward]
            if (abs(np.array(path[:-3]) - onward) < 0.8 * _STRIDE).any():  # a closed loop
                break
        return path
