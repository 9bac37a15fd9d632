"""The regular lattice that points may form."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError

# Coordinates written to a file are rounded, so a point may be this share of a step off its place.
_TOLERANCE = 0.05
_MOST_CELLS = 100_000_000
# Few or sparse points are near some lattice by chance.
_MANY, _WELL_FILLED = 25, 0.05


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
        if (exact := cls._with_steps(xy, np.full(2, 1e-7 * extent.max()), least_filled)) is None:
            # A grid that has been projected and back is a little uneven.
            rough = cls._with_steps(xy, 2 * _TOLERANCE * np.array([_usual_gap(each) for each in xy.T]), _WELL_FILLED)
            return (
                None if rough is None or rough._repeats or len(xy) < max(_MANY, least_filled * rough._size) else rough
            )
        if repeats := exact._repeats:
            raise InputError(
                f"{repeats:,} rows of the grid repeat a cell, and a map has one value a cell. Keep one row "
                "for each, such as one year's."
            )
        return exact

    @classmethod
    def _with_steps(cls, xy: np.ndarray, noise: np.ndarray, least_filled: float) -> "Lattice | None":
        """Along each axis, gaps up to `noise` are within one line of cells."""
        step = np.array([_step(values, least) for values, least in zip(xy.T, noise, strict=True)])
        step[step == 0] = step.max()  # a single row or column gets square cells
        position = (xy - xy.min(axis=0)) / step
        found = cls(xy.min(axis=0), step, np.rint(position).astype(np.int64))
        if np.abs(position - found.place).max() > _TOLERANCE or found._size > min(len(xy) / least_filled, _MOST_CELLS):
            return None
        return found

    @property
    def _size(self) -> float:
        return float(np.prod(self.place.max(axis=0) + 1.0))

    @property
    def _repeats(self) -> int:
        column, row = self.place.T
        return len(row) - len(np.unique(column * (row.max() + 1) + row))

    def middles(self, axis: int) -> np.ndarray:
        return self.first[axis] + np.arange(self.place[:, axis].max() + 1) * self.step[axis]

    def edges(self, axis: int) -> np.ndarray:
        return self.first[axis] + (np.arange(self.place[:, axis].max() + 2) - 0.5) * self.step[axis]

    def image(self, values: np.ndarray) -> np.ndarray:
        """Shape (y, x), both rising, with NaN in the cells that hold no point."""
        image = np.full(self.place.max(axis=0)[::-1] + 1, np.nan)
        image[self.place[:, 1], self.place[:, 0]] = values
        return image


def _usual_gap(values: np.ndarray) -> float:
    """Half of the axis is spanned by shorter gaps."""
    gaps = np.sort(np.diff(np.unique(values)))
    return float(gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]) if len(gaps) else 0.0


def _step(values: np.ndarray, noise: float) -> float:
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > noise]
    if not len(gaps):
        return 0.0
    single = gaps[gaps < 1.5 * gaps.min()].mean()
    return float(np.ptp(values) / np.rint(gaps / single).sum())
