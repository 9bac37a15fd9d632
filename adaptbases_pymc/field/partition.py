"""Regions and their candidate knots."""

from dataclasses import dataclass

import numpy as np

from .square import SIDE, cells_of, location_keys, nearest

_WINDOW_HALF_WIDTH = 0.8


@dataclass(frozen=True, eq=False)
class Partition:
    """Regions are fixed, each point going to the region of its nearest site, or they move with centres.

    Candidate j of region k lies at `candidates[k, j]`, for j < `sizes[k]`. With moving regions that is an
    offset from the centre, rounded to a lattice of `spacing`: so a centre can move while its knots stay.
    """

    candidates: np.ndarray
    sizes: np.ndarray
    spacing: float
    sites: np.ndarray
    site_region: np.ndarray
    occupied: np.ndarray

    @property
    def regions(self) -> int:
        return len(self.sizes)

    @property
    def moving(self) -> bool:
        return self.spacing > 0

    def fixed_region(self, xy: np.ndarray) -> np.ndarray:
        return self.site_region[nearest(xy, self.sites)]

    def knot_positions(self, knots: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Shape (..., region, slot, 2), for `knots` of shape (..., region, slot). Empty slots are arbitrary."""
        positions = self.candidates[np.arange(self.regions)[:, None], np.maximum(knots, 0)]
        return positions + self.origins(centres)[..., None, :]

    def origins(self, centres: np.ndarray) -> np.ndarray:
        """The point from which each region's candidates are measured."""
        if self.moving:
            return np.floor(centres / self.spacing + 0.5) * self.spacing
        return np.zeros((self.regions, 2))

    def random_centres(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Points drawn uniformly from the occupied area."""
        cells = np.argwhere(self.occupied)
        corners = cells[rng.integers(len(cells), size=count)]
        return (corners + rng.random((count, 2))) * (SIDE / len(self.occupied))


def moving_partition(occupied: np.ndarray, regions: int, candidates: int) -> Partition:
    """Voronoi cells of sampled centres, each with a square window of candidates. No regions gives none."""
    side = max(1, round(np.sqrt(candidates)))
    spacing = 2 * _WINDOW_HALF_WIDTH * SIDE * np.sqrt(occupied.mean() / max(regions, 1)) / side
    window = (np.argwhere(np.ones((side, side))) - (side - 1) / 2) * spacing
    windows, sizes = np.tile(window, (regions, 1, 1)), np.full(regions, side**2)
    return Partition(windows, sizes, float(spacing), np.empty((0, 2)), np.empty(0, np.int64), occupied)


def fixed_partition(
    xy: np.ndarray, occupied: np.ndarray, sites: np.ndarray, site_region: np.ndarray, candidates: int
) -> Partition:
    """Given regions, each with at most `candidates` lattice points inside it."""
    site_region = site_region.astype(np.int64)
    region = site_region[nearest(xy, sites)]
    lattices = []
    for k in range(site_region.max() + 1):
        mine = xy[region == k]
        lattice = _lattice_over(mine, candidates)
        inside = site_region[nearest(lattice, sites)] == k
        lattices.append(lattice[inside] if inside.any() else mine[:1])
    sizes = np.array([len(lattice) for lattice in lattices])
    padded = np.zeros((len(sizes), sizes.max(), 2))
    for k, lattice in enumerate(lattices):
        padded[k, : len(lattice)] = lattice
    return Partition(padded, sizes, 0.0, sites, site_region, occupied)


def _lattice_over(xy: np.ndarray, most: int) -> np.ndarray:
    """The middles of the occupied cells of the finest square lattice that has at most `most` of them."""
    xy = xy[np.unique(location_keys(xy), return_index=True)[1]]
    low, high = xy.min(axis=0), xy.max(axis=0)
    extent = (high - low).max()
    best = (low + high)[None] / 2
    if extent == 0:
        return best
    corner = (low + high - extent) / 2
    for size in np.unique(np.geomspace(2, 2 * most + 2, 40).astype(int)):
        cells = cells_of((xy - corner) * (SIDE / extent), size)
        occupied = np.unique(cells[:, 0] * size + cells[:, 1])
        if len(occupied) > most:
            break
        if len(occupied) > len(best):
            best = corner + (np.column_stack(np.divmod(occupied, size)) + 0.5) * (extent / size)
    return best
