"""The cells to predict at, whether they are given as a table, as rasters, or not at all."""

import numpy as np
import pandas as pd
import shapely

from ..data.coordinates import has_geometry
from ..errors import InputError
from ..gis.polygons import holds_polygons, read_boundary
from ..gis.rasters import is_raster
from ..gis.sites import locations
from ..gis.sizes import clipped
from ..gis.surroundings import Surroundings
from ..hints import Polygons, Rasters, Table
from ..posterior import Posterior
from .grid import surroundings_for


def surroundings_of(
    posterior: Posterior, new: "Table | Rasters | None", boundary: "Polygons | None"
) -> Surroundings | None:
    """None if `new` is a table."""
    if new is None or is_raster(new):
        return surroundings_for(posterior, new, boundary)
    return None


def clipped_cells(posterior: Posterior, cells: pd.DataFrame, boundary: "Polygons | None") -> pd.DataFrame:
    design = posterior.design
    if boundary is None or cells.empty:
        return cells
    return clipped(cells, placed(posterior, cells), read_boundary(boundary, design.coords, design.crs))


def as_points(cells: pd.DataFrame) -> pd.DataFrame:
    """Cells that are given as polygons are predicted at their centroids."""
    if not holds_polygons(cells):
        return cells
    return cells.set_geometry(shapely.centroid(cells.geometry.to_numpy()), crs=cells.crs)


def placed(posterior: Posterior, cells: pd.DataFrame) -> np.ndarray:
    """Where the design would find each row, in the user's coordinates."""
    design = posterior.design
    xy = locations(as_points(cells), design.coords, design.crs, design.from_geometry and has_geometry(cells))
    if np.isnan(xy).any():
        design.rows(as_points(cells))  # names the rows
        raise InputError("Some cells have no location. Remove those rows.")
    return xy
