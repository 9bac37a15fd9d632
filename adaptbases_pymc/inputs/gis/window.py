"""The window of a point process, as cells with covariates and areas."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import PerRow
from ...errors import InputError, Message, doubt
from ..data.columns import is_missing, listing, name_rows
from ..data.projection import is_geographic
from .date_line import about, in_one_piece
from .mesh import Mesh
from .sizes import clipped, distinct_cells, read_areas
from .surroundings import Surroundings, report_cells
from .systems import cell_areas
from .table_locations import AREA, SHARE, locations

# Cells over the window's rectangle. Raster cells are split or joined to stay between these.
_FEWEST_CELLS, _MOST_CELLS = 10_000, 100_000


def cells_from_table(
    around: Surroundings, table: pd.DataFrame, area: PerRow | None, used: Collection[str], drop: bool
) -> pd.DataFrame:
    xy = locations(table, around.coords, around.crs)
    if (unplaced := np.isnan(xy).any(axis=1)).any():
        raise InputError(f"The background has no location in {name_rows(table.index, unplaced)}. Remove those rows.")
    if len(table) == 0:
        raise InputError("The background has no rows. Check any filter applied to it.")
    cells = pd.DataFrame(dict(zip(around.coords, xy.T, strict=True)), table.index)
    for name in used:
        if name in table.columns and name not in cells.columns:
            cells[name] = table[name].array
    if area is not None or AREA in table.columns:
        cells[AREA] = read_areas(table, AREA if area is None else area)
    elif (lattice := distinct_cells(xy, around.crs)[0].lattice) is not None:
        cells[AREA] = cell_areas(around.crs, xy, lattice.step)
    else:
        raise InputError.of("The background is not a regular grid, so give the size of its cells as {area=}.")
    if SHARE in table.columns and (area is None or (isinstance(area, str) and area == AREA)):
        cells[SHARE] = table[SHARE].array
    if around.boundary is not None:
        cells = clipped(cells, xy, around.boundary, around.crs)
    fix = Message('Fill them in, or pass {missing="drop"} to leave those cells out of the window.')
    cells = around.fill(cells[cells[AREA] > 0], used, None if drop else fix)
    gaps = pd.DataFrame({name: is_missing(cells[name]) for name in cells})
    if (incomplete := gaps.any(axis=1).to_numpy()).any():
        problem = f"The background lacks {listing(gaps.columns[gaps.any()])} in {name_rows(cells.index, incomplete)}."
        if not drop or incomplete.all():
            raise InputError(f"{problem} " + fix)
        doubt(f"{problem} Those cells are left out of the window.")
    return cells[~incomplete]


def cells_from_rasters(around: Surroundings) -> tuple[pd.DataFrame, bool]:
    """The cells, and whether they are coarser than the rasters'."""
    mesh = around.mesh()
    if joined := mesh.size > _MOST_CELLS:
        step = mesh.step * np.ceil(np.sqrt(mesh.size / _MOST_CELLS))
    else:
        step = mesh.step / (np.ceil(np.sqrt(_FEWEST_CELLS / mesh.size)) if around.layers else 1)
    mesh = Mesh.over(mesh.box, step) if around.layers else around.mesh(_cells_along(mesh))
    cells = around.cells_of(mesh, set())
    report_cells(len(cells), set())
    if around.boundary is not None:
        share = cells[SHARE].sum() * mesh.step.prod() / around.boundary.area
        if share < 0.95:
            doubt(
                f"The rasters have data for only {share:.0%} of the boundary's area. The rest is left out of the "
                "window, and of its totals."
            )
    return cells.reset_index(drop=True), joined


def _cells_along(mesh: Mesh) -> int:
    return int(np.ceil(max(mesh.rows, mesh.columns) * np.sqrt(_FEWEST_CELLS / mesh.size)))


def cells_from_polygons(around: Surroundings, table: pd.DataFrame, shapes: np.ndarray) -> tuple[Surroundings, bool]:
    """The window of polygons such as habitats. Each cell takes `table`'s row for the polygon at its middle."""
    window = in_one_piece(shapely.union_all(shapes), around.crs)
    if is_geographic(around.crs):
        middle = np.mean((window if around.boundary is None else around.boundary).bounds[::2])
        window, shapes = about(window, middle), np.array([about(shape, middle) for shape in shapes])
    around = replace(around, boundary=window if around.boundary is None else window.intersection(around.boundary))
    cells, joined = cells_from_rasters(around)
    if len(table.columns):
        middles = shapely.points(cells[list(around.coords)].to_numpy())
        polygon = shapely.STRtree(shapes).query_nearest(middles, all_matches=False)[1]
        cells = cells.join(table.iloc[polygon].reset_index(drop=True))
    return replace(around, background=cells), joined
