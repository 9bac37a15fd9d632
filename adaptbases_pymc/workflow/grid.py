"""A prediction grid over the surveyed area, for users who have none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..data.columns import Level, level_codes, plain
from ..errors import InputError, whole_number
from ..gis.sites import SHARE
from ..gis.surroundings import DEFAULT_SIZE, LARGEST_SIZE, Surroundings
from ..gis.systems import cell_areas
from ..hints import Polygons, Rasters
from ..memory import check_memory
from ..posterior import Posterior
from .held import AREA, mark_unchosen, population, predictors, typical
from .lattice import east_scale, map_coordinates
from .survey_area import surveyed
from .times import fitted_times


def grid(posterior: Posterior, size: int | None = DEFAULT_SIZE, /, **values: Level) -> pd.DataFrame:
    return grid_over(posterior, surroundings_for(posterior, None, None), size, values)


def surroundings_for(posterior: Posterior, rasters: "Rasters | None", boundary: "Polygons | None") -> Surroundings:
    """The fit's own, with these in their place."""
    design = posterior.design
    own = design.surroundings or Surroundings(design.coords, design.crs).knowing(posterior.data, design.level_columns)
    numbers = posterior.data.select_dtypes("number").columns
    return own.changed(rasters, boundary, predictors(design), design.na_values, numbers)


def grid_over(
    posterior: Posterior, around: Surroundings, size: int | None, values: Mapping[str, Level]
) -> pd.DataFrame:
    """With no `size`, the cells are the rasters' own."""
    if not around.is_empty:
        cells = around.grid(size)
    else:
        xy, step = _cells(posterior, DEFAULT_SIZE if size is None else whole_number("size", size, 2, LARGEST_SIZE))
        areas = cell_areas(posterior.design.crs, xy, step)
        cells = pd.DataFrame({AREA: areas} | dict(zip(posterior.design.coords, xy.T, strict=True)))
    return with_held(posterior, cells, values)


def with_held(posterior: Posterior, cells: pd.DataFrame, values: Mapping[str, Level]) -> pd.DataFrame:
    """`cells` with `values`, and with a typical value of each other column that they lack."""
    design = posterior.design
    names = [*predictors(design), *([design.trials] if design.trials and not posterior.family.per_area else [])]
    held = {name: typical(posterior.data[name]) for name in names} | population(design)
    if design.time:
        held[design.time] = fitted_times(posterior).iloc[-1]
    for name, value in values.items():
        if name not in held:
            raise InputError(f"The grid has no column {name!r} to set. It can set: {list(held)}.")
        if np.ndim(value):
            raise InputError(f"Give one value for {name!r}. For several, make a grid for each and join them.")
    held = {name: value for name, value in held.items() if name not in cells.columns or name == AREA}
    held |= _commonest_combination(posterior.data[[name for name in design.tied_columns if name in held]], values)
    # The table is copied once as it is put together.
    check_memory(16 * len(cells) * (len(held) + 3), f"A grid of {len(cells):,} cells", "Ask for a smaller size.")
    columns = {name: cells[name] for name in cells if name not in (AREA, SHARE)} | held | dict(values)
    table = pd.DataFrame(dict(cells.items()) | columns)
    design.rows(table.head(1))  # refuses an unseen level now, and not at prediction
    table = table[list(dict.fromkeys([*columns, *cells]))]
    mark_unchosen(posterior, table, values)
    return table


def _commonest_combination(rows: pd.DataFrame, chosen: Mapping[str, object]) -> dict[str, object]:
    """The commonest levels of nested categories may never occur together, so they are found jointly."""
    for name in chosen.keys() & set(rows):
        rows = rows[level_codes(rows[name], [plain(chosen[name])]) == 0]
    return {} if rows.empty else dict(zip(rows, rows.value_counts().index[0], strict=True))


def _cells(posterior: Posterior, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The middles of the cells, in the user's coordinates, and their width and height."""
    planar = posterior.training.xy
    sites = map_coordinates(posterior, planar)
    low, high = sites.min(axis=0), sites.max(axis=0)
    units = np.array([east_scale(posterior, sites), 1])
    step = ((high - low) * units).max() / size / units
    counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1).astype(int)
    corner = (low + high - counts * step) / 2
    check_memory(100 * int(counts.prod()), f"A grid of size {size:,}", "Ask for a smaller size.")
    place = np.argwhere(np.ones(counts[::-1], bool))[:, ::-1]
    xy = corner + (place + 0.5) * step
    keep = surveyed(planar, posterior.design.to_planar(xy))
    # A strip narrower than a cell may miss every middle.
    column, row = np.clip((sites - corner) // step, 0, counts - 1).astype(int).T
    keep[row * counts[0] + column] = True
    return xy[keep], step
