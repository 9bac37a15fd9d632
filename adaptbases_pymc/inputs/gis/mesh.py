"""A rectangle of equal cells, and how much of each a polygon holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from affine import Affine
from scipy import ndimage

from ..data.lattice import Lattice

# A share below this is rounding error where an edge runs along a line of the mesh.
_SLIVER = 1e-9


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells are numbered by row from the north-west corner, as in a raster. `step` is their width and height."""

    west: float
    north: float
    step: np.ndarray
    rows: int
    columns: int

    @classmethod
    def over(cls, box: np.ndarray, step: np.ndarray, anchor: np.ndarray | None = None) -> Self:
        """The cells that cover `box`, its lower and upper corner, with a corner of some cell at `anchor`."""
        anchor = box[0] if anchor is None else anchor
        low, high = np.floor((box[0] - anchor) / step + 1e-6), np.ceil((box[1] - anchor) / step - 1e-6)
        columns, rows = np.maximum(high - low, 1).astype(int).tolist()
        west, south = anchor + low * step
        return cls(float(west), float(south + rows * step[1]), step, rows, columns)

    @classmethod
    def of(cls, lattice: Lattice) -> Self:
        return cls.over(np.array([lattice.edges(axis)[[0, -1]] for axis in (0, 1)]).T, lattice.step)

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def transform(self) -> Affine:
        return Affine(self.step[0], 0, self.west, 0, -self.step[1], self.north)

    @property
    def box(self) -> np.ndarray:
        return np.array(
            [[self.west, self.north - self.rows * self.step[1]], [self.west + self.columns * self.step[0], self.north]]
        )

    def middles(self, cells: np.ndarray) -> np.ndarray:
        row, column = np.divmod(cells, self.columns)
        return np.column_stack([self.west + (column + 0.5) * self.step[0], self.north - (row + 0.5) * self.step[1]])

    def cells_at(self, xy: np.ndarray) -> np.ndarray:
        """For points inside the mesh."""
        column, row = (xy[:, 0] - self.west) // self.step[0], (self.north - xy[:, 1]) // self.step[1]
        return (row.clip(0, self.rows - 1) * self.columns + column.clip(0, self.columns - 1)).astype(np.int64)

    def part(self, row: int, column: int, rows: int, columns: int) -> Self:
        west, north = self.west + column * self.step[0], self.north - row * self.step[1]
        return type(self)(west, north, self.step, min(rows, self.rows - row), min(columns, self.columns - column))

    def windows(self, side: int) -> Iterator[tuple[int, int, Self]]:
        """Square parts, each after the row and column at which it starts."""
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                yield row, column, self.part(row, column, side, side)

    def shares(self, polygon: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        """The cells that `polygon` reaches, and the exact share of each that it holds."""
        from rasterio import features

        polygon = polygons_of(shapely.intersection(polygon, shapely.box(*self.box.ravel())))
        if polygon.is_empty:
            return np.empty(0, np.int64), np.empty(0)
        (bottom, top), (left, right) = np.divmod(self.cells_at(np.reshape(polygon.bounds, (2, 2))), self.columns)
        near = self.part(top, left, bottom - top + 1, right - left + 1)
        grid = {"out_shape": (near.rows, near.columns), "transform": near.transform, "dtype": "uint8"}
        share = features.rasterize([polygon], **grid).astype(float)
        # Only cells along the edge are cut exactly, each from its own row's strip of the polygon.
        edge = ndimage.binary_dilation(features.rasterize([polygon.boundary], all_touched=True, **grid))
        edge[[0, -1]] = edge[:, [0, -1]] = True
        row, column = np.nonzero(edge)
        x, y = (
            near.west + np.arange(near.columns + 1) * self.step[0],
            near.north - np.arange(near.rows + 1) * self.step[1],
        )
        strips = shapely.intersection(polygon, shapely.box(x[0], y[1:], x[-1], y[:-1]))
        boxes = shapely.box(x[column], y[row + 1], x[column + 1], y[row])
        strips = np.array([polygons_of(strip) for strip in strips])
        share[row, column] = shapely.area(shapely.intersection(strips[row], boxes)) / shapely.area(boxes)
        row, column = np.nonzero(share > _SLIVER * share.max())
        return (row + top) * self.columns + column + left, np.minimum(share[row, column], 1)


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that cutting or mending a polygon may leave."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty])
