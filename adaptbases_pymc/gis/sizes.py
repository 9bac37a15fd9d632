"""How much each cell counts: its area, the part of it inside a boundary, or its people."""

from numbers import Real

import numpy as np
import pandas as pd
import shapely

from ..data.columns import as_numbers, column_name, is_missing, listing, name_rows, no_such_column, refuse_rows
from ..data.longitudes import unbroken
from ..errors import InputError
from ..hints import PerRow, Rasters
from .cells import Cells
from .mesh import Mesh
from .rasters import read_rasters
from .sites import AREA, SHARE
from .systems import warn_if_unmatched

_BLOCK = 512
# Each raster cell is spread over points, with about this many across a grid cell.
_POINTS_ACROSS = 8
_MOST_POINTS = 4_000_000


def whole_column(frame: pd.DataFrame, name: object, argument: str) -> pd.Series:
    name = column_name(argument, name)
    if name not in frame.columns:
        raise no_such_column(name, f"{argument}=", frame.columns)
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


def distinct_cells(xy: np.ndarray, crs: str | None = None) -> tuple[Cells, np.ndarray]:
    """The cells of rows that may repeat a place, as over years, and each row's cell."""
    xy = unbroken(xy, crs)
    cell, places = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
    return Cells(np.column_stack([places.real, places.imag]), crs), cell


def shares_of_rows(cells: Cells, cell: np.ndarray, polygon: shapely.Geometry) -> np.ndarray:
    reached, share, _ = cells.shares(polygon)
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


def people_in(cells: Cells, crs: str | None, population: Rasters) -> np.ndarray:
    """For each cell, its part of a raster of counts. No data counts as nobody, and nobody is counted twice."""
    layers = read_rasters({"population": population} if not isinstance(population, dict) else population)
    if len(layers) > 1:
        raise InputError(f"population must be one layer, not {listing(layers)}.")
    (layer,) = layers.values()
    warn_if_unmatched("The population raster", layer.crs, crs)
    low, high = cells.xy.min(axis=0) - cells.step, cells.xy.max(axis=0) + cells.step
    survey = Mesh.over(np.array([low, high]), (high - low) / 64)
    corners = layer.position(survey.middles(np.arange(survey.size)), crs)
    margin = np.ptp(corners, axis=0) / 32 + 1
    first = np.maximum(corners.min(axis=0) - margin, 0).astype(int)
    last = np.minimum(corners.max(axis=0) + margin, layer.shape[::-1]).astype(int)
    if not (first < last).all():
        raise InputError("The population raster does not reach the cells. Check its reference system.")
    ratio = np.sqrt(((high - low) / cells.step).prod() / np.ptp(corners, axis=0).prod()) * 63 / 64
    split = int(np.clip(_POINTS_ACROSS * round(ratio) or round(_POINTS_ACROSS * ratio), 1, 2000))
    side, within = int(np.clip(np.sqrt(_MOST_POINTS) / split, 1, _BLOCK)), (np.arange(split) + 0.5) / split
    people = np.zeros(len(cells.xy))
    for top in range(first[1], last[1], side):
        for left in range(first[0], last[0], side):
            counts = layer.read(slice(top, min(top + side, last[1])), slice(left, min(left + side, last[0])))
            if (counts < 0).any():
                raise InputError(
                    f"The population raster holds {np.nanmin(counts):g}. Declare that as its no-data code."
                )
            row, column = np.nonzero(counts > 0)
            across, down = (each.ravel() for each in np.meshgrid(within, within))
            xy = layer.place((left + column[:, None] + across).ravel(), (top + row[:, None] + down).ravel(), crs)
            cell = cells.holding(xy)
            people += np.bincount(cell + 1, np.repeat(counts[row, column], split**2), len(people) + 1)[1:]
    return people / split**2
