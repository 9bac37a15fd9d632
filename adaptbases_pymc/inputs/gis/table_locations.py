"""Where a table's rows are, before a design has read them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._util.hints import ReferenceSystem
from ..data import coordinates
from ..data.columns import is_missing, no_such_column
from ..data.degrees import with_decimal_degrees
from ..data.projection import is_geographic, read_crs

AREA, SHARE = "cell_area", "cell_share"
# The column in which a point process counts its points.
POINTS = "points"


def place_of(
    frame: pd.DataFrame, coords: Sequence[str] | None, crs: ReferenceSystem
) -> tuple[tuple[str, str], str | None]:
    """The names of the coordinates, and their reference system."""
    system = None if crs is None else read_crs(crs)
    if coords is None and coordinates.has_geometry(frame):
        system = coordinates.geometry_crs(frame, system)
        return coordinates.geometry_names(frame, system), system
    return coordinates.coordinate_names(coords), system


def locations(frame: pd.DataFrame, coords: tuple[str, str], crs: str | None, by_geometry: bool = False) -> np.ndarray:
    """Shape (n, 2), with NaN where a coordinate is missing. Columns come before a geometry, unless `by_geometry`."""
    if coordinates.has_geometry(frame) and (by_geometry or not set(coords) <= set(frame.columns)):
        return coordinates.geometry_points(frame, crs)
    for name in coords:
        if name not in frame.columns:
            raise no_such_column(name, "the coordinates", frame.columns)
    table = with_decimal_degrees(pd.DataFrame(frame[list(coords)]), coords)
    present = ~(is_missing(table[coords[0]]) | is_missing(table[coords[1]]))
    xy = np.full((len(table), 2), np.nan)
    xy[present] = coordinates.read_points(table[present], coords, is_geographic(crs))
    return xy
