"""Where births are proposed: at the blobs and along the slopes of the field that warm-up saw, and also anywhere."""

import math
from typing import NamedTuple

import numpy as np

from ..field.free_priors import log_turn_density
from ..field.layout import Layout
from ..field.square import SIDE
from .field_grid import FieldGrid

# The share of proposals that follow the map, and the standard score above which places are all proposed alike.
_GUIDED, _MOST_SCORE = 0.75, 3.5
_WIDTH_CLASSES = 6
# A cliff is proposed along the contour, give or take a Cauchy error of this scale in twice its heading.
_HEADING_SCALE = 0.35


class Births(NamedTuple):
    """On a grid over the square: a knot's cumulative chance by (width class, x, y), and a cliff's middle's by (x, y).

    `contours` holds the direction of the field's contour in each cell.
    """

    knots: np.ndarray
    cliffs: np.ndarray
    contours: np.ndarray

    @classmethod
    def over(cls, grid: FieldGrid, layout: Layout) -> "Births":
        allowed, (narrow, wide) = grid.allowed, layout.knot_widths

        def chances(signal: np.ndarray) -> np.ndarray:
            score = abs(signal) / (1.5 * np.median(abs(signal[grid.seen])) + 1e-12)
            return allowed * np.expm1(np.minimum(score, _MOST_SCORE) ** 2 / 2)

        def cumulative(guided: np.ndarray) -> np.ndarray:
            anywhere = np.broadcast_to(allowed, guided.shape)
            total = np.cumsum(_GUIDED * guided / (guided.sum() or 1) + (1 - _GUIDED) * anywhere / anywhere.sum())
            return np.concatenate([[0], total / total[-1]])

        widths = narrow * (wide / narrow) ** ((np.arange(_WIDTH_CLASSES) + 0.5) / _WIDTH_CLASSES)
        blobs = np.array([chances(grid.smoothed(0.6 * width) - grid.smoothed(1.6 * width)) for width in widths])
        return cls(cumulative(blobs), cumulative(chances(grid.contours)), np.angle(grid.contours))

    def _draw(self, cumulative: np.ndarray, rng: np.random.Generator) -> tuple[float, float, float]:
        """The class, as a share of all classes, and the place."""
        size, (lot, *within) = len(self.contours), rng.random(4).tolist()
        rest, row = divmod(int(cumulative.searchsorted(lot, "right")) - 1, size)
        layer, column = divmod(rest, size)
        return (layer + within[0]) / _WIDTH_CLASSES, (column + within[1]) * SIDE / size, (row + within[2]) * SIDE / size

    def _log_density(self, cumulative: np.ndarray, layer: int, x: float, y: float) -> float:
        size = len(self.contours)
        if not (0 <= x < SIDE and 0 <= y < SIDE):
            return -math.inf
        place = (layer * size + int(x * size / SIDE)) * size + int(y * size / SIDE)
        chance = cumulative[place + 1] - cumulative[place]
        return math.log(chance * (size / SIDE) ** 2) if chance > 0 else -math.inf

    def knot(self, rng: np.random.Generator) -> tuple[float, float, float]:
        """The quantile of its width in the prior, and its place."""
        return self._draw(self.knots, rng)

    def log_knot_density(self, quantile: float, x: float, y: float) -> float:
        layer = min(max(int(quantile * _WIDTH_CLASSES), 0), _WIDTH_CLASSES - 1)
        return self._log_density(self.knots, layer, x, y) + math.log(_WIDTH_CLASSES)

    def _contour(self, x: float, y: float) -> float:
        size = len(self.contours)
        return self.contours[int(x * size / SIDE), int(y * size / SIDE)]

    def cliff(self, rng: np.random.Generator) -> tuple[float, float, float]:
        """The middle of a segment, and its heading."""
        _, x, y = self._draw(self.cliffs, rng)
        return x, y, self._contour(x, y) + _HEADING_SCALE * rng.standard_cauchy() / 2 + math.pi * (rng.random() < 0.5)

    def log_cliff_density(self, x: float, y: float, heading: float) -> float:
        if (density := self._log_density(self.cliffs, 0, x, y)) == -math.inf:
            return density
        return density + log_turn_density(2 * (heading - self._contour(x, y)), _HEADING_SCALE)
