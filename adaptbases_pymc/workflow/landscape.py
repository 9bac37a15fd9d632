"""The cells to predict at, whether they are given as a table, as rasters, or not at all."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from ..data.columns import Level
from ..data.coordinates import has_geometry
from ..errors import InputError
from ..gis.date_line import in_one_piece, mended, rejoined
from ..gis.polygons import holds_polygons, read_boundary
from ..gis.rasters import is_raster
from ..gis.sites import locations
from ..gis.sizes import clipped
from ..gis.surroundings import Surroundings
from ..hints import Polygons, Rasters, Table
from ..posterior import Posterior
from .grid import grid_over, surroundings_for
from .held import held_values


def surroundings_of(
    posterior: Posterior, new: "Table | Rasters | None", boundary: "Polygons | None"
) -> Surroundings | None:
    """None if `new` is a table."""
    if new is None or is_raster(new):
        return surroundings_for(posterior, new, boundary)
    return None


def cells_to_total(posterior: Posterior, around: Surroundings, values: Mapping[str, Level]) -> pd.DataFrame:
    """The finest grid. It holds no time that was not asked for, so that a total has a row for each."""
    cells, design = grid_over(posterior, around, None, values), posterior.design
    if design.time is None or design.time in values or cells[design.time].nunique() > 1:
        return cells
    by_time = posterior.data.groupby(design.time, observed=True)
    held = [name for name in held_values(design, cells) if name in design.covariates and name not in values]
    return cells.drop(columns=[design.time, *(name for name in held if by_time[name].nunique().max() == 1)])


def clipped_cells(posterior: Posterior, cells: pd.DataFrame, boundary: "Polygons | None") -> pd.DataFrame:
    design = posterior.design
    if boundary is None or cells.empty:
        return cells
    return clipped(cells, placed(posterior, cells), read_boundary(boundary, design.coords, design.crs), design.crs)


def as_points(cells: pd.DataFrame) -> pd.DataFrame:
    """Cells that are given as polygons are predicted at their centroids."""
    if not holds_polygons(cells):
        return cells
    shapes = cells.geometry.to_numpy().copy()
    if cells.crs is not None and cells.crs.is_geographic:
        bounds = shapely.bounds(shapes)
        for number in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
            shapes[number] = in_one_piece(mended(rejoined(shapes[number])), cells.crs.to_wkt())
    return cells.set_geometry(shapely.centroid(shapes), crs=cells.crs)


def placed(posterior: Posterior, cells: pd.DataFrame) -> np.ndarray:
    """Where the design would find each row, in the user's coordinates."""
    design = posterior.design
    xy = locations(as_points(cells), design.coords, design.crs, design.from_geometry and has_geometry(cells))
    if np.isnan(xy).any():
        design.rows(as_points(cells))  # names the rows
        raise InputError("Some cells have no location. Remove those rows.")
    return xy
