"""A prediction grid over the surveyed area, for users who have none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pyproj import CRS

from ..data.columns import Level, level_codes, plain
from ..data.projection import is_geographic
from ..errors import InputError, whole_number
from ..memory import check_memory
from ..posterior import Posterior
from .held import AREA, mark_unchosen, population, predictors, typical
from .lattice import east_scale, map_coordinates
from .survey_area import surveyed

_LARGEST = 4000


def grid(posterior: Posterior, size: int = 100, /, **values: Level) -> pd.DataFrame:
    size, design = whole_number("size", size, 2, _LARGEST), posterior.design
    names = [*predictors(design), *([design.trials] if design.trials else [])]
    held = {name: typical(posterior.data[name]) for name in names} | population(design)
    for name, value in values.items():
        if name not in held:
            raise InputError(f"The grid has no column {name!r} to set. It can set: {list(held)}.")
        if np.ndim(value):
            raise InputError(f"Give one value for {name!r}. For several, make a grid for each and join them.")
    held |= _commonest_combination(posterior.data[[name for name in design.tied_columns if name in held]], values)
    xy, step = _cells(posterior, size)
    # The table is copied once as it is put together.
    check_memory(16 * len(xy) * (len(held) + 3), f"A grid of size {size:,}", "Ask for a smaller size.")
    columns = dict(zip(design.coords, xy.T, strict=True)) | held | values
    table = pd.DataFrame({AREA: _cell_areas(design.crs, xy, step)} | columns)
    design.rows(table.head(1))  # refuses an unseen level now, and not at prediction
    table = table[list(dict.fromkeys([*columns, AREA]))]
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


def _cell_areas(crs: str | None, xy: np.ndarray, step: np.ndarray) -> np.ndarray:
    """In the coordinates' units squared, or in square km for degrees."""
    if crs is None or not is_geographic(crs):
        return np.full(len(xy), step.prod())
    earth, latitude = CRS(crs).get_geod(), np.radians(xy[:, 1])
    assert earth is not None
    # The product of the ellipsoid's two radii of curvature.
    radii = (earth.b / 1000 / (1 - earth.es * np.sin(latitude) ** 2)) ** 2
    return radii * np.cos(latitude) * np.radians(step).prod()
