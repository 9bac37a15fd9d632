"""A table of cells: their shapes, and which of them holds a point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import spatial

from ...errors import InputError
from ..data.lattice import Lattice
from ..data.projection import counted_near, is_geographic
from .date_line import about
from .mesh import Mesh

_LEAST_FILLED = 0.001
# A little over half the diagonal of a square, in units of its side.
_REACH = 0.75
_MOST_STRIPS = 200


@dataclass(frozen=True, eq=False)
class Cells:
    """`xy` holds distinct middles. Off a lattice, a cell is the ground that is nearest to its middle.

    If `crs` is in degrees, points and polygons may count their longitudes in another way than `xy` does.
    """

    xy: np.ndarray
    crs: str | None = None

    def __post_init__(self) -> None:
        if len(self.xy) < 2:
            raise InputError("The cells have only one location, so their size is not known. Give a whole grid.")

    @cached_property
    def lattice(self) -> Lattice | None:
        return Lattice.find(self.xy, _LEAST_FILLED)

    @cached_property
    def step(self) -> np.ndarray:
        if self.lattice is not None:
            return self.lattice.step
        gaps = spatial.KDTree(self.xy).query(self.xy, [min(4, len(self.xy))])[0]
        return np.full(2, np.median(gaps))

    @cached_property
    def _middle(self) -> float:
        return float(self.xy[:, 0].min() + self.xy[:, 0].max()) / 2

    def aligned(self, polygon: shapely.Geometry) -> shapely.Geometry:
        """With longitudes counted as the cells' are."""
        return about(polygon, self._middle) if is_geographic(self.crs) else polygon

    @cached_property
    def _tree(self) -> spatial.KDTree:
        return spatial.KDTree(self.xy / self.step)

    def nearest(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's cell, and how many cells' widths it lies beyond that cell's edge."""
        xy = counted_near(xy, self._middle, self.crs)
        # A point on an edge goes east and south, as in a raster, whatever the order of the rows.
        cell = self._tree.query(xy / self.step + (1e-7, -1e-7))[1]
        gap = np.abs(xy - self.xy[cell]) / self.step
        beyond = gap.max(axis=1) - 0.5 if self.lattice is not None else np.hypot(*gap.T) - _REACH
        return cell, np.where(beyond > 1e-3, beyond, 0)

    def holding(self, xy: np.ndarray) -> np.ndarray:
        """Each point's cell, or -1."""
        if self.lattice is None:
            cell, beyond = self.nearest(xy)
            return np.where(beyond > 0, -1, cell)
        (mesh, number), xy = self._numbered, counted_near(xy, self._middle, self.crs)
        return np.where(((xy >= mesh.box[0]) & (xy < mesh.box[1])).all(axis=1), number[mesh.cells_at(xy)], -1)

    @cached_property
    def _numbered(self) -> tuple[Mesh, np.ndarray]:
        assert self.lattice is not None
        mesh = Mesh.of(self.lattice)
        number = np.full(mesh.size, -1)
        number[mesh.cells_at(self.xy)] = np.arange(len(self.xy))
        return mesh, number

    @cached_property
    def _shapes(self) -> shapely.STRtree:
        middles = shapely.points(self.xy)
        frame = shapely.box(*(self.xy.min(axis=0) - self.step), *(self.xy.max(axis=0) + self.step))
        nearest = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(middles), extend_to=frame))
        point, shape = shapely.STRtree(nearest).query(middles, "within")
        discs = shapely.buffer(middles, _REACH * self.step[0], quad_segs=4)
        discs[point] = shapely.intersection(nearest[shape], discs[point])
        return shapely.STRtree(discs)

    @property
    def box(self) -> shapely.Polygon:
        """It holds every cell."""
        reach = self.step * (_REACH if self.lattice is None else 0.5)
        low, high = self.xy.min(axis=0) - reach, self.xy.max(axis=0) + reach
        if is_geographic(self.crs):
            low[1], high[1] = max(low[1], -90), min(high[1], 90)
        return shapely.box(*low, *high)

    @cached_property
    def areas(self) -> np.ndarray:
        """In the unit of `area_of`."""
        plain = shapely.area(self._shapes.geometries) if self.lattice is None else self.step.prod()
        return plain * shortening(self.xy[:, 1], self.crs)

    def area_of(self, polygon: shapely.Geometry) -> float:
        return area_of(polygon, self.crs, self.xy[0, 1] - self.step[1] / 2, self.step[1])

    def shares(self, polygon: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        """The cells that `polygon` reaches, and the share of each that it holds."""
        polygon = self.aligned(polygon)
        if self.lattice is None:
            cell = self._shapes.query(polygon, "intersects")
            shapes = self._shapes.geometries[cell]
            inside = shapely.area(shapely.intersection(shapes, polygon))
            return cell[inside > 0], (inside / shapely.area(shapes))[inside > 0]
        mesh, number = self._numbered
        place, share = mesh.shares(polygon)
        present = number[place] >= 0
        return number[place][present], share[present]


def shortening(y: np.ndarray, crs: str | None) -> np.ndarray:
    """The length of a unit of x, over that at the equator."""
    return abs(np.cos(np.radians(y))) if is_geographic(crs) else np.ones(len(y))


def area_of(polygon: shapely.Geometry, crs: str | None, anchor: float, step: float) -> float:
    """In the coordinates' units squared. Degrees are shortened by rows of height `step`, as the cells in them are."""
    if not is_geographic(crs) or polygon.is_empty:
        return float(polygon.area)
    west, south, east, north = polygon.bounds
    step *= np.ceil((north - south) / step / _MOST_STRIPS)
    edges = anchor + step * np.arange(np.floor((south - anchor) / step), np.ceil((north - anchor) / step) + 1)
    strips = shapely.area(shapely.intersection(polygon, shapely.box(west, edges[:-1], east, edges[1:])))
    return float(strips @ shortening(edges[:-1] + step / 2, crs))
