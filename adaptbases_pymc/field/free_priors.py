"""The priors of free knots and of cliffs, as far as they are fixed. Lengths are in the working square's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .._util.compiled import kernel
from .square import SIDE

# Each count is geometric, with these odds of one more. Most fields have no sharp peak, and one that has a peak is
# likely to have others, so the first knot has odds of its own.
FIRST_KNOT_ODDS, KNOT_ODDS, MOST_KNOTS = 0.12, 0.55, 40
# Short cliffs can mimic a rough patch, and come and go slowly there. A real one has evidence to spare.
FIRST_CLIFF_ODDS, CLIFF_ODDS, MOST_CLIFFS = 0.05, 0.005, 4
SEGMENT_ODDS, MOST_SEGMENTS = 0.4, 32
# A segment's length is log-normal, and the turn from one to the next is Cauchy, which allows corners.
MEDIAN_LENGTH, LENGTH_SPREAD, TURN_SCALE = 0.55, 0.5, 0.4
# The ends of an edge's log-uniform width.
EDGE_WIDTHS = 0.01, 0.06
# A cliff may start this far beyond the data, so that it can cross them from side to side.
_MARGIN = 0.75


def geometric(odds: float, most: int, first: float | None = None) -> np.ndarray:
    """The probabilities of 0 to `most`. `first` is the odds of 1 against 0, if those differ."""
    weights = np.cumprod([1, first or odds, *[odds] * (most - 1)])
    return weights / weights.sum()


KNOT_CHANCES = geometric(KNOT_ODDS, MOST_KNOTS, FIRST_KNOT_ODDS)
CLIFF_CHANCES = geometric(CLIFF_ODDS, MOST_CLIFFS, FIRST_CLIFF_ODDS)
# From one segment on.
SEGMENT_CHANCES = geometric(SEGMENT_ODDS, MOST_SEGMENTS - 1)


@kernel
def log_turn_density(turn: float, scale: float) -> float:
    """A Cauchy distribution wrapped round the circle."""
    return np.log(np.sinh(scale) / (2 * np.pi * (np.cosh(scale) - np.cos(turn))))


@kernel
def log_path_density(path: np.ndarray) -> float:
    """Of all the vertices after the first, given that."""
    total, before = 0.0, 0.0
    for j in range(len(path) - 1):
        east, north = path[j + 1, 0] - path[j, 0], path[j + 1, 1] - path[j, 1]
        log_length, heading = np.log(np.hypot(east, north)), np.arctan2(north, east)
        total -= ((log_length - np.log(MEDIAN_LENGTH)) / LENGTH_SPREAD) ** 2 / 2 + 2 * log_length
        total -= np.log(LENGTH_SPREAD * np.sqrt(2 * np.pi))
        total += log_turn_density(heading - before, TURN_SCALE) if j else -np.log(2 * np.pi)
        before = heading
    return total


def onward(last: np.ndarray, heading: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` more vertices from the prior, shape (path, count, 2), for paths that reached `last` on `heading`."""
    headings = heading[:, None] + np.cumsum(TURN_SCALE * rng.standard_cauchy((len(last), count)), axis=1)
    steps = rng.lognormal(np.log(MEDIAN_LENGTH), LENGTH_SPREAD, headings.shape) * np.exp(1j * headings)
    return last[:, None] + np.cumsum(steps, axis=1).view(float).reshape(len(last), count, 2)


@dataclass(frozen=True, eq=False)
class Ground:
    """Where a knot may lie, and a cliff start. `occupied` marks the cells of a grid that hold a row."""

    occupied: np.ndarray

    @cached_property
    def knot_cells(self) -> np.ndarray:
        """Those cells and their neighbours. Far from the data a knot could only add wild values."""
        return ndimage.binary_dilation(self.occupied, np.ones((3, 3), bool))

    @cached_property
    def knot_area(self) -> float:
        return float(self.knot_cells.mean() * SIDE**2)

    @cached_property
    def _corners(self) -> np.ndarray:
        return np.argwhere(self.knot_cells)

    @cached_property
    def box(self) -> np.ndarray:
        """Its lower and upper corner."""
        cells, step = np.argwhere(self.occupied), SIDE / len(self.occupied)
        return np.array([cells.min(axis=0) * step - _MARGIN, (cells.max(axis=0) + 1) * step + _MARGIN])

    @cached_property
    def box_area(self) -> float:
        return float(np.ptp(self.box, axis=0).prod())

    def random_places(self, count: int, rng: np.random.Generator) -> np.ndarray:
        corners = self._corners[rng.integers(len(self._corners), size=count)]
        return (corners + rng.random((count, 2))) * (SIDE / len(self.occupied))

    def holds_knot(self, x: float, y: float) -> bool:
        size = len(self.occupied)
        return 0 <= x < SIDE and 0 <= y < SIDE and self.knot_cells[int(x * size / SIDE), int(y * size / SIDE)]

    def holds_start(self, x: float, y: float) -> bool:
        (left, bottom), (right, top) = self.box.tolist()
        return left <= x <= right and bottom <= y <= top
