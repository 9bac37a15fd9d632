"""The people of a raster of counts who live in a polygon, by the cell that holds them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage
from shapely import affinity

from ..._util.hints import Rasters
from ...errors import InputError
from ..data.columns import listing
from ..data.projection import is_geographic
from .cells import Cells
from .date_line import about, mended
from .mesh import Mesh
from .polygons import moved_shapes
from .rasters import read_rasters
from .systems import warn_if_unmatched

_BLOCK = 512
# Each pixel is cut into pieces, with about this many across a cell.
_PIECES_ACROSS, _MOST_PIECES = 8, 2_000_000
# The ground is searched for gaps in this many patches each way, none under so many pixels across. Outside its gaps,
# a raster has data for this share.
_PATCHES, _LEAST_PATCH, _FULL = 8, 4, 0.75
# The pixels beyond an edge that must all be empty for it to count as a coast.
_SEA = 2


class Headcount(NamedTuple):
    """`people` are by cell, and `everyone` includes those in no cell.

    `on_raster` and `in_gaps` are shares of the polygon's ground. `offshore` are the people of its coastal pixels who
    were taken to live beyond its edge.
    """

    people: pd.Series
    everyone: float
    on_raster: float
    in_gaps: float
    offshore: float


class Population:
    """People are spread evenly within each pixel, and no data counts as nobody. `crs` is the cells' system."""

    def __init__(self, source: Rasters, cells: Cells, crs: str | None) -> None:
        layers = read_rasters({"population": source} if not isinstance(source, dict) else source)
        if len(layers) > 1:
            raise InputError(f"population must be one layer, not {listing(layers)}.")
        (self._layer,), self._cells, self._crs = layers.values(), cells, crs
        warn_if_unmatched("The population raster", self._layer.crs, crs)
        rows, columns = self._layer.shape
        self._frame, ground = shapely.box(0, -rows, columns, 0), self._in_pixels(cells.box)
        if not ground.intersection(self._frame).area:
            raise InputError("The population raster does not reach the cells. Check its reference system.")
        self._near = ground.buffer(1)
        ratio = np.sqrt(cells.box.area / cells.step.prod() / ground.area)
        self._split = int(np.clip(_PIECES_ACROSS * round(ratio) or round(_PIECES_ACROSS * ratio), 1, 1000))

    def share_on_raster(self, xy: np.ndarray) -> float:
        position = self._layer.position(xy, self._crs)
        return float(((position >= 0) & (position <= self._layer.shape[::-1])).all(axis=1).mean())

    def count(self, shapes: np.ndarray) -> list[Headcount]:
        shapes = np.array([self._in_pixels(shape) for shape in shapes])
        land = shapely.union_all(shapes)
        box = np.reshape((self._frame if land.is_empty else land).bounds, (2, 2))
        coast, patches = self._coast(land), Mesh.over(box, np.maximum((box[1] - box[0]) / _PATCHES, _LEAST_PATCH))
        counts, grounds, knowns = zip(*(self._count(shape, coast, patches) for shape in shapes), strict=True)
        ground, known = np.sum(grounds, axis=0), np.sum(knowns, axis=0)
        # Many rasters have no data between settlements. Only a blank in one that is otherwise full is a gap.
        is_gap = (known == 0) & (ground > _LEAST_PATCH**2 / 2) & (known.sum() >= _FULL * ground[known > 0].sum())
        return [
            count._replace(in_gaps=own[is_gap].sum() / (own.sum() or 1))
            for count, own in zip(counts, grounds, strict=True)
        ]

    def _in_pixels(self, shape: shapely.Geometry) -> shapely.Geometry:
        """By column and minus row, as a `Mesh` counts them."""
        layer = self._layer
        (shape,) = moved_shapes(np.array([shape]), self._crs, layer.crs, "The area to total")
        if is_geographic(layer.crs or self._crs):
            shape = about(shape, layer.transform.c + layer.transform.a * layer.shape[1] / 2)
        a, b, c, d, e, f = (~layer.transform)[:6]
        return mended(affinity.affine_transform(shape, [a, b, -d, -e, c, -f]))

    def _blocks(self, shape: shapely.Geometry, side: int, margin: int = 0) -> Iterator[tuple[Mesh, np.ndarray]]:
        """The parts of the raster that `shape` touches, each with its counts and a margin."""
        if shape.is_empty:
            return
        (rows, columns), (west, south, east, north) = self._layer.shape, shape.bounds
        top, bottom = max(int(-north), 0), min(int(np.ceil(-south)), rows)
        left, right = max(int(west), 0), min(int(np.ceil(east)), columns)
        shapely.prepare(shape)
        for row in range(top, bottom, side):
            for column in range(left, right, side):
                down = slice(max(row - margin, 0), min(min(row + side, bottom) + margin, rows))
                across = slice(max(column - margin, 0), min(min(column + side, right) + margin, columns))
                block = Mesh(across.start, -down.start, np.ones(2), down.stop - down.start, across.stop - across.start)
                if not shape.intersects(shapely.box(*block.box.ravel())):
                    continue
                if ((counts := self._layer.read(down, across)) < 0).any():
                    raise InputError(
                        f"The population raster holds {np.nanmin(counts):g}. Declare that as its no-data code."
                    )
                yield block, counts

    def _numbers(self, block: Mesh, pixel: np.ndarray) -> np.ndarray:
        row, column = np.divmod(pixel, block.columns)
        return (row - int(block.north)) * self._layer.shape[1] + column + int(block.west)

    def _cells_at(self, middles: np.ndarray) -> np.ndarray:
        return self._cells.holding(self._layer.place(middles[:, 0], -middles[:, 1], self._crs))

    def _coast(self, land: shapely.Geometry) -> pd.Series:
        """By number, the pixels that the edge cuts with nobody beyond them: their part outside over that inside."""
        found = [pd.Series(index=pd.Index([], np.int64), dtype=float)]
        for block, counts in self._blocks(land.boundary if land.area else land, _BLOCK, _SEA):
            share = np.bincount(*block.shares(land), block.size).reshape(counts.shape)
            sea, settled = (
                ndimage.maximum_filter(each, 2 * _SEA + 1) for each in (share == 0, (share == 0) & (counts > 0))
            )
            pixel = np.flatnonzero((share > 0) & (share < 1 - 1e-6) & sea & ~settled)
            found.append(pd.Series(1 / share.ravel()[pixel] - 1, self._numbers(block, pixel)))
        return pd.concat(found).groupby(level=0).first()

    def _count(
        self, shape: shapely.Geometry, coast: pd.Series, patches: Mesh
    ) -> tuple[Headcount, np.ndarray, np.ndarray]:
        """With the shape's ground in each patch, and the part of that which has data."""
        people, everyone, offshore = [pd.Series(index=pd.Index([], np.int64), dtype=float)], 0.0, 0.0
        ground, known = np.zeros(patches.size), np.zeros(patches.size)
        for block, counts in self._blocks(shape, int(np.clip(np.sqrt(_MOST_PIECES) / self._split, 1, _BLOCK))):
            pixel, share = _shares(block, shape)
            inside = np.nan_to_num(counts.ravel()[pixel]) * share
            everyone += inside.sum()
            offshore += inside @ coast.reindex(self._numbers(block, pixel), fill_value=0).to_numpy()
            if not len(pixel) or not self._near.intersects(shapely.box(*block.box.ravel())):
                continue
            people.append(self._by_cell(block, counts, shape))
            patch = patches.cells_at(middles := block.middles(pixel))
            has_data = ~np.isnan(counts.ravel()[pixel])
            share[~has_data] *= self._cells_at(middles[~has_data]) >= 0
            ground += np.bincount(patch, share, len(ground))
            known += np.bincount(patch, share * has_data, len(known))
        on_raster = shape.intersection(self._frame).area / shape.area if shape.area else 1.0
        return Headcount(pd.concat(people).groupby(level=0).sum(), everyone, on_raster, 0.0, offshore), ground, known

    def _by_cell(self, block: Mesh, counts: np.ndarray, shape: shapely.Geometry) -> pd.Series:
        split = self._split
        pieces = Mesh(block.west, block.north, block.step / split, block.rows * split, block.columns * split)
        piece, share = _shares(pieces, shape)
        row, column = np.divmod(piece, pieces.columns)
        people = counts[row // split, column // split] * share / split**2
        cell = self._cells_at(pieces.middles(piece[people > 0]))
        return pd.Series(people[people > 0][cell >= 0]).groupby(cell[cell >= 0]).sum()


def _shares(mesh: Mesh, shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    if shape.covers(shapely.box(*mesh.box.ravel())):
        return np.arange(mesh.size), np.ones(mesh.size)
    return mesh.shares(shape)
