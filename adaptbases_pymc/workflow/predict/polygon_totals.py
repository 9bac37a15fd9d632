"""Totals for polygons. A cell on an edge is shared out by its area, so that no polygon is too small to count."""

import os
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import Client, Columns, PerRow, Polygons, Rasters, Table
from ...errors import InputError, Message, doubt
from ...inputs.data.coordinates import has_geometry
from ...inputs.files import as_frame
from ...inputs.files.vector import split_layer
from ...inputs.files.writing import beside, expanded
from ...inputs.gis.cells import Cells
from ...inputs.gis.people import Population
from ...inputs.gis.polygons import moved_shapes, read_boundary, read_polygons
from ...inputs.gis.rasters import is_raster
from ...inputs.gis.sizes import distinct_cells, read_areas
from ...inputs.gis.surroundings import Surroundings
from ...inputs.gis.table_locations import AREA, SHARE
from ...model.posterior import Posterior
from . import totals
from .grid import GAPS
from .landscape import as_points, cells_to_total, placed, surroundings_of
from .overlay import POLYGON, Asked, Overlay
from .scope import weights_in_words
from .totals import LATER_COLUMNS

_FILE_ENDINGS = (".gpkg", ".shp", ".zip", ".geojson", ".json", ".parquet", ".geoparquet", ".fgb", ".rds")


def total(
    posterior: Posterior,
    new: "Table | Rasters | None" = None,
    *,
    by: "Columns | Polygons | None" = None,
    area: PerRow | None = None,
    population: "Rasters | None" = None,
    boundary: "Polygons | None" = None,
    statistic: str = "sum",
    threshold: float | None = None,
    level: float = 0.95,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
    around: Surroundings | None = None,
) -> pd.DataFrame:
    """The "sum" or "mean" of the expected response over the rows of `new`.

    Columns: mean, sd, lower, upper, median, cv (sd over mean), log_se (the sd of its log) and ess. It warns if a
    few draws decide the mean or sd, and `.attrs["covers"]` states what was added up, and in which unit.

    `by` names one or more columns, and gives a row for each group. `area` weights the rows: a column's
    name, one number, or a value for each row. Intervals come from joint draws. It warns if `new` is a
    `grid()` that holds effort at its median, and `.attrs["held"]` states the values that all rows share.
    For a fit in time, cells without the time column are repeated for each fitted time, which gives an index.

    `by` may be polygons, or their file: the result is then their table. `covered` is the share of each polygon's
    ground or people, or of a boundary's, that the result counts. `population` is a raster of counts, which weights
    the cells in place of `area`. `threshold` adds the chance that the statistic exceeds it. With no table, the
    cells are `grid(None)` with their areas.
    """
    # `around` is given if `new` is its grid, which the shell and R make themselves.
    design = posterior.design
    totals.check_request(statistic, level, threshold)
    if population is not None and area is not None:
        raise InputError.of("Cells are weighted by {area=} or by {population=}, not by both. Leave one out.")
    if around is None and (around := surroundings_of(posterior, new, boundary)) is not None:
        new, area = cells_to_total(posterior, around, {}), AREA if area is None else area
    frame = as_frame(new)
    if around is not None:
        edge = around.boundary
    else:
        edge = None if boundary is None else read_boundary(boundary, design.coords, design.crs)
    # A sum of intensities is no number of points.
    if area is None and population is None and posterior.family.per_area and statistic == "sum":
        if AREA not in frame.columns:
            raise InputError.of("A point process gives points in a unit of area. Give the cells' size as {area=}.")
        area = AREA
    words = None if population is None else "people"
    if isinstance(population, str) and not is_raster(population):
        area, population = population, None
    polygons, columns = _split(by, frame)
    options: dict[str, Any] = {"statistic": statistic, "threshold": threshold, "level": level, "groups": groups}
    add_up: Callable[..., pd.DataFrame] = partial(totals.total, posterior, cores=cores, client=client, **options)
    # A point process's window is what was searched, however much of its boundary that is.
    is_window = around is not None and around.background is not None and boundary is None
    is_clipped = isinstance(area, str) and area == AREA
    if around is not None and isinstance(area, Real) and not around.layers and around.background is None:
        doubt(
            Message(
                "{area=} is used for each of the default grid's cells, whose own size is {:.4g}. Give the cells that "
                "it belongs to, or leave it out.",
                frame[AREA].max(),
                area=area,
            )
        )
    if polygons is None and population is None and is_clipped and around and around.background is None and edge:
        # The grid was cut at the boundary, and has measured its gaps.
        covered = frame.attrs.get(GAPS, (0, 1.0))[1]
        return _with_cover(add_up(frame, by=columns or None, area=area, words=words), covered)
    if frame.empty or (polygons is None and population is None and (edge is None or (is_window and is_clipped))):
        return add_up(frame, by=columns or None, area=area, words=words)

    cells, cell, system = _cells(posterior, frame)
    inside = read_areas(frame, SHARE) if SHARE in frame.columns else np.ones(len(frame))
    if edge is not None:
        (edge,) = moved_shapes(np.array([edge]), design.crs, system, "The boundary")
    only_cells = (
        polygons is None and edge is None and (around is None or around.background is not None or not around.layers)
    )
    if polygons is not None:
        table, shapes = read_polygons(polygons, "The layer of polygons", design.coords, system)
        asked = Asked(shapes, table.index)
    elif edge is not None:
        asked = Asked(np.array([edge]))
    elif only_cells or around is None:
        asked = Asked(np.array([cells.box]), name="the cells")
    else:
        asked = Asked(np.array([shapely.box(*around.mesh().box.ravel())]), name="the rasters' rectangle")
    overlay = Overlay(cells, cell, inside, asked, None if polygons is None else edge)
    if population is not None:
        pairs = overlay.by_people(Population(population, cells, system), only_cells)
    else:
        words = words or weights_in_words(posterior, frame, area) or "shares inside"
        # A grid's `cell_area` is only the part inside its boundary.
        pairs = overlay.by_area(read_areas(frame, area) / (np.maximum(inside, 1e-12) if is_clipped else 1))
    frame, add_up = as_points(frame), partial(add_up, words=words)
    frame.attrs.pop(GAPS, None)  # the overlay has measured them
    if polygons is None:
        found = add_up(frame.iloc[pairs["row"]], by=columns or None, area=pairs["weight"].to_numpy())
        return _with_cover(found, overlay.covered[0])
    found = _by_polygon(posterior, add_up, frame, pairs, columns, overlay.covered, statistic)
    chosen = table.iloc[found.pop(POLYGON)]
    result = beside(chosen.reset_index(drop=True), found).set_axis(chosen.index)
    result.attrs = found.attrs
    return result


def _with_cover(table: pd.DataFrame, covered: np.ndarray | float) -> pd.DataFrame:
    table.insert(table.columns.get_loc(LATER_COLUMNS[0]), "covered", covered)
    return table


def _split(by: "Columns | Polygons | None", frame: pd.DataFrame) -> tuple["Polygons | None", list[str]]:
    """The polygons in `by`, and its columns."""

    def is_polygons(item: object) -> bool:
        if not isinstance(item, str):
            return isinstance(item, os.PathLike | pd.DataFrame | shapely.Geometry) or hasattr(item, "geom_type")
        path = split_layer(item)[0]
        return item not in frame.columns and (path.lower().endswith(_FILE_ENDINGS) or expanded(path).is_file())

    items: list = [] if by is None else list(by) if isinstance(by, list | tuple) and by else [by]
    polygons = [item for item in items if is_polygons(item)]
    columns = [item for item in items if not is_polygons(item)]
    if polygons and all(isinstance(item, shapely.Geometry) for item in polygons):
        return polygons, columns
    if len(polygons) > 1:
        raise InputError.of(
            "{by=} takes one layer of polygons, beside any columns. Join the layers, or total each apart."
        )
    return next(iter(polygons), None), columns


def _cells(posterior: Posterior, frame: pd.DataFrame) -> tuple[Cells, np.ndarray, str | None]:
    """The cells, each row's cell, and the system in which they are laid out."""
    cells, cell = distinct_cells(placed(posterior, frame), posterior.design.crs)
    if cells.lattice is None and has_geometry(frame) and frame.crs is not None:
        own, own_cell = distinct_cells(shapely.get_coordinates(as_points(frame).geometry.to_numpy()))
        if own.lattice is not None:
            return own, own_cell, frame.crs.to_wkt()
    if cells.lattice is None:
        doubt(
            "The cells do not form a regular grid, so each is taken to be the ground nearest to its middle, up to "
            "three quarters of their usual spacing."
        )
    return cells, cell, posterior.design.crs


def _by_polygon(
    posterior: Posterior,
    add_up: Callable[..., pd.DataFrame],
    frame: pd.DataFrame,
    pairs: pd.DataFrame,
    columns: list[str],
    covered: np.ndarray,
    statistic: str,
) -> pd.DataFrame:
    """A row for every polygon, in order, and for each group of the `columns`."""
    if statistic == "mean":
        pairs = pairs[pairs["weight"] > 0]
        if (unweighted := (covered > 0) & ~np.isin(np.arange(len(covered)), pairs[POLYGON])).any():
            doubt(f"{unweighted.sum():,} of the polygons hold no weight or population, so their means are missing.")
    rows = frame.iloc[pairs["row"]].assign(**{POLYGON: pairs[POLYGON].to_numpy()})
    totalled = add_up(rows, by=[POLYGON, *columns], area=pairs["weight"].to_numpy())
    found, every = totalled.reset_index(), pd.DataFrame({POLYGON: np.arange(len(covered))})
    if others := [name for name in totalled.index.names if name != POLYGON]:
        every = every.merge(totals.groups_of(posterior, found, others)[1].to_frame(index=False), how="cross")
    found = every.merge(found, how="left")
    found.attrs = totalled.attrs
    return _with_cover(found, covered[found[POLYGON]])
