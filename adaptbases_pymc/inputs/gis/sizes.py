"""How much each cell counts: its area, the part of it inside a boundary, or its people."""

from numbers import Real

import numpy as np
import pandas as pd
import shapely

from ..._util.arguments import column_name
from ..._util.hints import PerRow
from ...errors import InputError, argument
from ..data.columns import as_numbers, is_missing, name_rows, no_such_column, refuse_rows
from ..data.projection import unbroken
from .cells import Cells
from .systems import cell_areas
from .table_locations import AREA, SHARE

# Sites with rounded coordinates lie on a lattice too, but fill less of it than this.
_FILLED = 0.02


def whole_column(frame: pd.DataFrame, name: object, role: str) -> pd.Series:
    name = column_name(role, name)
    if name not in frame.columns:
        raise no_such_column(name, argument(role), frame.columns)
    if (frame.columns == name).sum() > 1:
        raise InputError(f"The data has more than one column named {name!r}. Rename or drop the others.")
    if (gaps := is_missing(frame[name])).any():
        raise InputError(
            f"Column {name!r} has missing values in {name_rows(frame.index, gaps)}. Fill them in, or remove those rows."
        )
    return frame[name]


def read_areas(frame: pd.DataFrame, area: PerRow | None) -> np.ndarray:
    if area is None:
        return np.ones(len(frame))
    if isinstance(area, Real) and not isinstance(area, bool):
        if not 0 < float(area) < np.inf:
            raise InputError(f"area must be positive and finite, not {area!r}.")
        return np.full(len(frame), float(area))
    if not isinstance(area, str):
        aligned = not isinstance(area, pd.Series) or area.index.equals(frame.index)
        if np.shape(area) != (len(frame),) or not aligned:
            raise InputError(
                f"area must be a column's name, a number, or a value for each of the {len(frame):,} rows "
                "(a Series needs their index)."
            )
        frame, area = pd.DataFrame({"area": np.asarray(area)}, frame.index), "area"
    column = whole_column(frame, area, "area")
    values = as_numbers(column)
    refuse_rows(column, values < 0, "negative areas", "Give each cell's size, or 0 to leave it out.")
    return values


def cell_weights(frame: pd.DataFrame, area: PerRow | None) -> np.ndarray:
    """One number is the size of a whole cell, of which a clipped grid's edge cells keep their share."""
    areas = read_areas(frame, area)
    return areas * read_areas(frame, SHARE) if isinstance(area, Real) and SHARE in frame.columns else areas


def distinct_cells(xy: np.ndarray, crs: str | None = None) -> tuple[Cells, np.ndarray]:
    """The cells of rows that may repeat a place, as over years, and each row's cell."""
    xy = unbroken(xy, crs)
    cell, places = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
    return Cells(np.column_stack([places.real, places.imag]), crs), cell


def shares_of_rows(cells: Cells, cell: np.ndarray, polygon: shapely.Geometry) -> np.ndarray:
    reached, share = cells.shares(polygon)
    return np.bincount(reached, share, len(cells.xy))[cell]


def clipped(frame: pd.DataFrame, xy: np.ndarray, boundary: shapely.Geometry, crs: str | None) -> pd.DataFrame:
    """The cells that reach inside `boundary`, with the share of each that does, and any `cell_area` cut to it."""
    share = shares_of_rows(*distinct_cells(xy, crs), boundary)
    if not share.any():
        raise InputError("No cell lies inside the boundary. Check its reference system and units.")
    before = frame[SHARE].to_numpy(float) if SHARE in frame.columns else 1.0
    share = np.minimum(share, before)
    if AREA in frame.columns:
        frame = frame.assign(**{AREA: read_areas(frame, AREA) * share / before})
    return frame.assign(**{SHARE: share})[share > 0]


def area_ratios(xy: np.ndarray, areas: np.ndarray, crs: str | None) -> np.ndarray:
    """The `areas` above 0, over those that the cells' spacing gives. Empty if they are not on a regular grid."""
    try:
        lattice = distinct_cells(xy, crs)[0].lattice
    except InputError:  # one place, or places that differ by rounding
        return np.empty(0)
    if lattice is None or len(lattice.place) < _FILLED * (lattice.place.max(axis=0) + 1).prod():
        return np.empty(0)
    return areas[areas > 0] / np.maximum(cell_areas(crs, xy[areas > 0], lattice.step), np.finfo(float).tiny)
