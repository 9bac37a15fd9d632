"""The working square: coordinates are shifted and scaled alike so that the longer side is 5."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._util.compiled import kernel
from ..errors import InputError

SIDE = 5.0
# Positions are rounded to this many steps a side. A change of units then gives the same bits, and a
# position within any lattice cell is exact in single precision.
STEPS = 2**22
# Keeps lattice indices within their integers. The field has long since returned to its prior there.
_FARTHEST = 200.0


@dataclass(frozen=True)
class Square:
    """`middle` and `extent` are in the user's units."""

    middle: tuple[float, float]
    extent: float

    @classmethod
    def around(cls, xy: np.ndarray) -> "Square":
        low, high = xy.min(axis=0), xy.max(axis=0)
        extent = float((high - low).max())
        if extent == 0:
            raise InputError(
                "Every row has the same location, so there is nothing to map. Check the coordinate columns."
            )
        x, y = (low + high) / 2
        return cls((float(x), float(y)), extent)

    def inward(self, xy: np.ndarray) -> np.ndarray:
        """From the user's units to the square's."""
        return to_square(np.array(xy, float, order="C"), *self.middle, self.extent)

    def outward(self, xy: np.ndarray) -> np.ndarray:
        """From the square's units to the user's."""
        return (xy / SIDE - 0.5) * self.extent + np.array(self.middle)


def checked_locations(xy: ArrayLike) -> np.ndarray:
    """`xy` as finite floats of shape (n, 2)."""
    try:
        xy = np.array(xy, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"xy must hold numbers in two columns: {error}") from None
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"xy must have shape (n, 2), one row a location, not {xy.shape}.")
    bad = np.flatnonzero(~np.isfinite(xy).all(axis=1))
    if len(bad):
        raise InputError(
            f"xy is missing or infinite in {len(bad):,} rows (at positions {bad[:5].tolist()}). Remove them."
        )
    return xy


@kernel
def to_square(xy: np.ndarray, middle_x: float, middle_y: float, extent: float) -> np.ndarray:
    out = np.empty((len(xy), 2))
    for i in range(len(xy)):
        for axis in range(2):
            unit = (xy[i, axis] - (middle_y if axis else middle_x)) / extent + 0.5
            out[i, axis] = np.rint(min(max(unit, -_FARTHEST), _FARTHEST) * STEPS) * (SIDE / STEPS)
    return out


def location_keys(xy: np.ndarray) -> np.ndarray:
    """One integer for each distinct position."""
    steps = np.rint(xy * (STEPS / SIDE)).astype(np.int64)
    return (steps[:, 0] << 32) + steps[:, 1]


def cells_of(xy: np.ndarray, size: int) -> np.ndarray:
    """The cell of a `size` by `size` grid that holds each point, or the nearest to it. Shape (n, 2)."""
    return np.clip(np.floor(xy * (size / SIDE)), 0, size - 1).astype(np.int64)


def quadtree_order(xy: np.ndarray) -> np.ndarray:
    """An order of the rows in which every quadtree cell is one run, so that near rows share cache lines."""
    bits = 15
    cells = cells_of(xy, 2**bits)
    code = np.zeros(len(xy), np.int64)
    for bit in range(bits):
        code |= (((cells[:, 0] >> bit) & 1) << (2 * bit)) | (((cells[:, 1] >> bit) & 1) << (2 * bit + 1))
    return np.argsort(code, kind="stable")


def occupied_cells(xy: np.ndarray) -> np.ndarray:
    """A boolean grid, indexed [x, y], of the cells that hold a row. Its cells average five sites or more."""
    sites = len(np.unique(location_keys(xy)))
    size = int(np.clip(np.sqrt(sites / 5), 4, 64))
    grid = np.zeros((size, size), bool)
    grid[tuple(cells_of(xy, size).T)] = True
    return grid


@kernel
def nearest_site(xy: np.ndarray, sites: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The index of the site nearest to each point. `order` sorts the sites by x + y."""
    along = np.empty(len(sites))
    for j in range(len(sites)):
        along[j] = sites[order[j], 0] + sites[order[j], 1]
    out = np.zeros(len(xy), np.int64)
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        low, high = 0, len(sites)
        while low < high:
            middle = (low + high) // 2
            if along[middle] < x + y:
                low = middle + 1
            else:
                high = middle
        best = np.inf
        for step in (-1, 1):
            j = low if step > 0 else low - 1
            while 0 <= j < len(sites) and (along[j] - x - y) ** 2 <= 2 * best:
                distance = (sites[order[j], 0] - x) ** 2 + (sites[order[j], 1] - y) ** 2
                if distance < best:
                    best, out[i] = distance, order[j]
                j += step
    return out


def nearest(xy: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The index of the site nearest to each point."""
    return nearest_site(xy, np.ascontiguousarray(sites), np.argsort(sites.sum(axis=1), kind="stable"))
