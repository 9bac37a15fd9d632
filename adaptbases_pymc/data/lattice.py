"""The regular lattice that points may form."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError

# Coordinates written to a file are rounded, so a point may be this share of a step off its place.
_TOLERANCE = 0.05
_MOST_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Lattice:
    """Point i is the middle of the cell `place[i]`, which lies at `first + place[i] * step`."""

    first: np.ndarray
    step: np.ndarray
    place: np.ndarray

    @classmethod
    def find(cls, xy: np.ndarray, least_filled: float) -> "Lattice | None":
        """None if the points are scattered, or fill less than the given share of their lattice."""
        extent = np.ptp(xy, axis=0)
        if not extent.any():
            return None
        step = np.array([_step(values, 1e-7 * extent.max()) for values in xy.T])
        step[step == 0] = step.max()  # a single row or column gets square cells
        position = (xy - xy.min(axis=0)) / step
        place = np.rint(position).astype(np.int64)
        cells = np.prod(place.max(axis=0) + 1.0)
        if np.abs(position - place).max() > _TOLERANCE or cells > min(len(xy) / least_filled, _MOST_CELLS):
            return None
        if repeats := len(xy) - len(np.unique(place[:, 0] * (place[:, 1].max() + 1) + place[:, 1])):
            raise InputError(
                f"{repeats:,} rows of the grid repeat a cell, and a map has one value a cell. Keep one row "
                "for each, such as one year's."
            )
        return cls(xy.min(axis=0), step, place)

    def middles(self, axis: int) -> np.ndarray:
        return self.first[axis] + np.arange(self.place[:, axis].max() + 1) * self.step[axis]

    def edges(self, axis: int) -> np.ndarray:
        return self.first[axis] + (np.arange(self.place[:, axis].max() + 2) - 0.5) * self.step[axis]

    def image(self, values: np.ndarray) -> np.ndarray:
        """Shape (y, x), both rising, with NaN in the cells that hold no point."""
        image = np.full(self.place.max(axis=0)[::-1] + 1, np.nan)
        image[self.place[:, 1], self.place[:, 0]] = values
        return image


def _step(values: np.ndarray, noise: float) -> float:
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > noise]
    if not len(gaps):
        return 0.0
    single = gaps[gaps < 1.5 * gaps.min()].mean()
    return float(np.ptp(values) / np.rint(gaps / single).sum())
