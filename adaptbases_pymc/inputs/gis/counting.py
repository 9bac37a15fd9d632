"""A point pattern as counts in the cells of its window."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError, Message, doubt
from ..data.columns import is_missing, learn_levels, level_codes, name_rows
from .date_line import beside_shape
from .own_values import with_own_values
from .records import warn_of_copies
from .surroundings import Surroundings
from .table_locations import SHARE

# With more points than this in a typical point's cell, cells this few hide the pattern.
_CROWDED, _FEW_CELLS = 10, 1000


def cells_of_points(around: Surroundings, index: pd.Index, xy: np.ndarray, drop: bool) -> np.ndarray:
    """Each point's place among the window's distinct cells, or -1 for one that `drop` leaves out."""
    cells, placed = around.background_cells, np.isfinite(xy).all(axis=1)
    cell, beyond = cells.nearest(np.nan_to_num(xy))
    outside = beyond > 1
    if around.boundary is not None:
        shapely.prepare(around.boundary)
        xy = beside_shape(xy, around.boundary, around.crs)
        outside |= ~shapely.dwithin(around.boundary, shapely.points(np.nan_to_num(xy)), 1e-6 * cells.step.max())
    problems = [
        f"{kind}: {name_rows(index, rows)}."
        for kind, rows in (("Points without a location", ~placed), ("Points outside the window", placed & outside))
        if rows.any()
    ]
    lost = outside | ~placed
    if lost.all():
        raise InputError(f"{' '.join(problems)} Check that the points and the window share a system and its units.")
    if problems and not drop:
        raise InputError(" ".join(problems) + Message(' Correct them, widen the window, or pass {missing="drop"}.'))
    if problems:
        doubt(f"{' '.join(problems)} They are left out.")
    if (near := ~lost & (beyond > 0)).any():
        doubt(f"Points just outside the window's cells: {name_rows(index, near)}. They count in the nearest cell.")
    return np.where(lost, -1, cell)


def count_points(
    around: Surroundings,
    points: pd.DataFrame,
    xy: np.ndarray,
    response: str,
    own: Collection[str],
    marks: Sequence[str],
    drop: bool,
    sampled: Collection[str] = (),
) -> pd.DataFrame:
    """The background with each cell's count as `response`, once for each kind of point that `marks` tell apart.

    A point whose `own` covariates differ from its cell's adds the two rows of no area that the family describes.
    Those in `sampled` were read from the cells' own rasters.
    """
    assert around.background is not None
    table, coords = around.background.drop(columns=SHARE, errors="ignore"), list(around.coords)
    for name in marks:
        if (gaps := is_missing(points[name])).any():
            problem = f"Column {name!r} has missing values in {name_rows(points.index, gaps)}."
            if not drop:
                raise InputError.of('{} Fill them in, or pass {missing="drop"} to leave those points out.', problem)
            doubt(f"{problem} Those points are left out.")
            points, xy = points[~gaps], xy[~gaps]
    if absent := [name for name in marks if name not in table.columns]:
        table = table.merge(pd.DataFrame(points[absent]).drop_duplicates().sort_values(absent), how="cross")
    cell = cells_of_points(around, points.index, xy, drop)
    kept = cell >= 0
    points, cell = points[kept], cell[kept]
    keys, wanted = [around.background_cells.nearest(table[coords].to_numpy())[0]], [cell]
    for name in marks:
        levels = learn_levels(table[name])
        keys.append(level_codes(table[name], levels))
        wanted.append(level_codes(points[name], levels))
    rows = pd.MultiIndex.from_arrays(keys)
    if rows.has_duplicates:
        raise InputError(f"The background repeats a cell in {name_rows(table.index, rows.duplicated())}. Keep one row.")
    row = rows.get_indexer(pd.MultiIndex.from_arrays(wanted))
    if (row < 0).any():
        raise InputError(
            f"The background has no cell with the same {list(marks)} as the points in "
            f"{name_rows(points.index, row < 0)}. Add those cells, or remove the points."
        )
    counts = np.bincount(row, minlength=len(table))
    if len(around.background_cells.xy) < _FEW_CELLS and np.median(counts[row]) > _CROWDED:
        doubt(
            f"The background has only {len(around.background_cells.xy):,} cells, and the field cannot show detail "
            "within one. Split them, or give the covariates as rasters, whose cells are split as needed."
        )
    warn_of_copies(points, xy[kept], marks)
    return with_own_values(table.assign(**{response: counts}), points, row, coords, response, own, sampled)
