"""The cells to predict at, whether they are given as a table, as rasters, or not at all."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import Polygons, Rasters, Table
from ...errors import InputError
from ...inputs.data.columns import Level
from ...inputs.data.coordinates import has_geometry
from ...inputs.gis.date_line import in_one_piece, mended, rejoined
from ...inputs.gis.polygons import holds_polygons, read_boundary
from ...inputs.gis.rasters import is_raster
from ...inputs.gis.sizes import clipped
from ...inputs.gis.surroundings import Surroundings
from ...inputs.gis.table_locations import locations
from ...model.posterior import Posterior
from .grid import grid_over, surroundings_for
from .held import held_values, marks


def surroundings_of(
    posterior: Posterior, new: "Table | Rasters | None", boundary: "Polygons | None"
) -> Surroundings | None:
    """None if `new` is a table."""
    if new is None or is_raster(new):
        return surroundings_for(posterior, new, boundary)
    return None


def cells_to_total(
    posterior: Posterior, around: Surroundings, values: Mapping[str, Level], size: int | None = None
) -> pd.DataFrame:
    """By default the finest grid. It holds no time and no kind of point that was not asked for."""
    return with_every_mark(
        posterior, without_held_time(posterior, grid_over(posterior, around, size, values), values), values
    )


def without_held_time(posterior: Posterior, cells: pd.DataFrame, chosen: Collection[str] = ()) -> pd.DataFrame:
    """A grid that is then repeated for each time, with that time's value of what has only one."""
    design = posterior.design
    if design.time is None or design.time in chosen or cells[design.time].nunique() > 1:
        return cells
    by_time = posterior.data.groupby(design.time, observed=True)
    held = [name for name in held_values(design, cells) if name in design.covariates and name not in chosen]
    return cells.drop(columns=[design.time, *(name for name in held if by_time[name].nunique().max() == 1)])


def with_every_mark(posterior: Posterior, cells: pd.DataFrame, chosen: Collection[str] = ()) -> pd.DataFrame:
    held = [name for name in marks(posterior) if name in held_values(posterior.design, cells) and name not in chosen]
    if not held:
        return cells
    repeated = cells.drop(columns=held).merge(posterior.data[held].drop_duplicates(), how="cross")
    repeated.attrs = cells.attrs
    return repeated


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
