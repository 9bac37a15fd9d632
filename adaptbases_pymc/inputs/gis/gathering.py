"""From sites, rasters, a boundary and a background to the one table that is fitted."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import PerRow, Polygons, Rasters
from ...errors import InputError, Message, doubt
from ..data.columns import is_text, listing, name_rows
from ..data.no_data import NoData
from ..data.projection import unbroken, widened
from .counting import count_points
from .date_line import beside_shape
from .fingerprints import fingerprinted
from .layers import Layer
from .polygons import as_shapes, holds_polygons, read_boundary, read_polygons
from .rasters import is_raster, read_rasters
from .records import presences
from .spare_layers import warn_if_unlike, warn_of_spare_layers
from .surroundings import Surroundings
from .table_locations import AREA, locations
from .window import cells_from_polygons, cells_from_rasters, cells_from_table

# As a share of the longer side of the sites' box. The data say nothing of the field much beyond it.
_MARGIN = 0.2


class Uses(NamedTuple):
    """The columns that a model reads, those of them that are effort, and those that it takes as labels or times."""

    columns: Collection[str]
    effort: Collection[str] = ()
    labels: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Sources:
    """`uses` says what the model would read from the columns that there are. `drop` leaves incomplete rows out."""

    coords: tuple[str, str]
    crs: str | None
    by_geometry: bool
    uses: Callable[[list[str]], Uses]
    rasters: "Rasters | None"
    boundary: "Polygons | None"
    drop: bool
    no_data: NoData

    def _surroundings(
        self, layers: dict[str, Layer], used: Collection[str], marking: Collection[str] = ()
    ) -> Surroundings:
        """The layers in `marking` came as a window, so they serve whether or not the model uses them."""
        chosen = {name: layer for name, layer in layers.items() if name in used and name not in self.coords}
        others = {name: layer for name, layer in layers.items() if name not in marking}
        if others and not chosen:
            doubt(f"The model uses none of the rasters' layers, {listing(others, 12)}. Add them to the formula.")
        else:
            warn_of_spare_layers(others, [name for name in used if name not in self.coords], {})
        if chosen and marking and not chosen.keys() & marking:
            mask = next(iter(marking))
            chosen[mask] = layers[mask]
        boundary = None if self.boundary is None else read_boundary(self.boundary, self.coords, self.crs)
        around = Surroundings(self.coords, self.crs, boundary=boundary).with_layers(self._without_codes(chosen))
        return replace(around, layers={name: fingerprinted(layer) for name, layer in around.layers.items()})

    def _without_codes(self, layers: dict[str, Layer]) -> dict[str, Layer]:
        return {name: layer.without(self.no_data, name) for name, layer in layers.items()}

    def _compare(self, around: Surroundings, table: pd.DataFrame, xy: np.ndarray, rows: str) -> None:
        for name, layer in around.layers.items():
            if list(table.columns).count(name) == 1:
                warn_if_unlike(name, table[name], layer.at(xy, self.crs)[0], rows)

    def at_sites(self, sites: pd.DataFrame) -> tuple[pd.DataFrame, Surroundings]:
        layers = {} if self.rasters is None else read_rasters(self.rasters)
        used = self.uses([*sites.columns, *self.coords, *layers]).columns
        around = self._surroundings(layers, used)
        sites = self.no_data.blank(sites)
        xy = locations(sites, self.coords, self.crs, self.by_geometry)
        if not (placed := np.isfinite(xy).all(axis=1)).any():
            return sites, around
        xy = unbroken(xy, self.crs) if around.boundary is None else beside_shape(xy, around.boundary, self.crs)
        if around.boundary is not None and (out := placed & ~shapely.intersects_xy(around.boundary, *xy.T)).any():
            advice = "Check its reference system." if out[placed].all() else "They are fitted, but lie off the map."
            doubt(f"Sites outside the boundary: {name_rows(sites.index, out)}. {advice}")
        self._compare(around, sites, xy, "sites")
        around = replace(around, reach=widened(np.array([xy[placed].min(0), xy[placed].max(0)]), _MARGIN, self.crs))
        fix = Message('Use rasters that cover them, or pass {missing="drop"} to leave those rows out.')
        return around.fill(sites, used, None if self.drop else fix, self.by_geometry), around

    def as_counts(
        self,
        points: pd.DataFrame,
        background: "Polygons | Rasters | None",
        area: PerRow | None,
        response: str,
    ) -> tuple[pd.DataFrame, Surroundings]:
        """The counts of `points` by cell, in the column `response`, with each cell's area."""
        if len(points) == 0:
            raise InputError("The data has no points. Check the file, and any filter applied to it.")
        window = read_rasters(background) if is_raster(background) else {}
        layers = {} if self.rasters is None else read_rasters(self.rasters)
        if both := layers.keys() & window.keys():
            raise InputError.of(
                "Two rasters are named {}, in {rasters=} and {background=}. Give each once.", listing(both)
            )
        layers = window | layers
        table = None if background is None or is_raster(background) else self.no_data.blank(as_shapes(background))
        columns = [] if table is None else list(table.columns)
        uses = self.uses([*points.columns, *self.coords, *layers, *columns])
        around = self._surroundings(layers, uses.columns, window.keys())
        around, joined = self._window(around, layers, table, area, uses.columns)
        assert around.background is not None
        points, in_cells = self.no_data.blank(points), set(around.background.columns)
        points = points[presences(points, [*uses.columns, *self.coords])].copy(deep=False)
        xy = locations(points, self.coords, self.crs, self.by_geometry)
        sampled = around.layers.keys() - set(points.columns) if joined else set()
        for name in sampled:
            points[name] = around.layers[name].at(xy, self.crs)[0]
        theirs = [name for name in uses.columns if name in points.columns and name not in (*self.coords, AREA)]
        repeats = len(around.background) > len(around.background_cells.xy)
        kinds = [name for name in theirs if name in uses.labels or is_text(points[name])]
        marks = [name for name in kinds if name not in in_cells or (repeats and _varies(around, name))]
        for name in set(theirs) - in_cells - set(marks):
            raise InputError(
                f"Only the points have {name!r}, but a point process needs it everywhere in the window. Add it to "
                f"the background or the rasters, or write factor({name}) if it tells kinds of points apart."
            )
        own = [name for name in theirs if name not in (*marks, *uses.effort)]
        return count_points(around, points, xy, response, own, marks, self.drop, sampled), around

    def _window(
        self,
        around: Surroundings,
        layers: dict[str, Layer],
        table: pd.DataFrame | None,
        area: PerRow | None,
        used: Collection[str],
    ) -> tuple[Surroundings, bool]:
        """`around` with its background, and whether those cells are coarser than the rasters'."""
        if table is not None and holds_polygons(table):
            _, shapes = read_polygons(table, "The background", self.coords, self.crs)
            table = pd.DataFrame(table.drop(columns=[table.geometry.name, *self.coords], errors="ignore"))
            if area is None:
                return cells_from_polygons(around, table[[name for name in table if name in used]], shapes)
            table[list(self.coords)] = shapely.get_coordinates(shapely.centroid(shapes))
        if table is not None:
            cells = cells_from_table(around, table, area, used, self.drop)
            own = cells[cells.columns.intersection(table.columns)]
            self._compare(around, own, cells[list(self.coords)].to_numpy(float), "background's cells")
            return replace(around, background=cells), False
        if area is not None:
            raise InputError.of(
                "{area=} is the size of the cells in a background table. Rasters and boundaries need none."
            )
        if not layers and around.boundary is None:
            raise InputError.of(
                '{family="point_process"} needs the window that was searched: {background=} a table of cells, '
                "{rasters=}, or {boundary=}."
            )
        # With no covariate among them, the rasters still mark the window.
        marking = around if around.layers else around.with_layers(self._without_codes(dict(list(layers.items())[:1])))
        cells, joined = cells_from_rasters(marking)
        masks = [name for name in marking.layers if name not in used]
        for name in masks:
            if set(cells[name].unique()) == {0, 1}:
                doubt(
                    f"The window is every cell where the raster {name!r} has data, and {(cells[name] == 0).mean():.0%} "
                    "of those hold 0. If they were not searched, make 0 the raster's no-data value."
                )
        return replace(around, background=cells.drop(columns=masks)), joined


def _varies(around: Surroundings, name: str) -> bool:
    """Whether the column tells apart the background's rows at one place."""
    assert around.background is not None
    return len(around.background.drop_duplicates([*around.coords, name])) > len(around.background_cells.xy)
