"""The cells that a report maps when it is given none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...errors import InputError, whole_number
from ...inputs.data.columns import Level
from ...inputs.gis.surroundings import LARGEST_SIZE, Surroundings
from ...model.posterior import Posterior
from ..plots.cartography import LEAST_FILLED, site_coordinates
from ..plots.time_charts import time_label
from ..predict.fitted_times import fitted_times, for_each_time, time_ranks
from ..predict.grid import grid, grid_over
from ..predict.held import AREA
from ..predict.landscape import without_held_time
from ..predict.user_points import Lattice, east_scale, map_coordinates

_SIZE, _BLOCKS, _WINDOW = 100, 8, 512
# A page holds every value as text.
_MOST_CELLS = 1_000_000


def refuse_many_cells(count: int, least: bool = False) -> None:
    """`count` includes each time. With `least`, the counting has stopped there."""
    if count > _MOST_CELLS:
        raise InputError(
            f"{'Over ' * least}{count:,} cells, counting each time, would make a page too large to open. Give the "
            f"report at most {_MOST_CELLS:,}, such as a grid of size 500, and use export for the full map."
        )


def raster_cells(
    posterior: Posterior, around: Surroundings, size: int | None, values: Mapping[str, Level]
) -> pd.DataFrame:
    """The grid of `around`, if a page can hold it."""
    time = posterior.design.time
    size = None if size is None else whole_number("size", size, 2, LARGEST_SIZE)
    refuse_vast_raster(around, size, len(fitted_times(posterior)) if time and time not in values else 1)
    return without_held_time(posterior, grid_over(posterior, around, size, values), values)


def refuse_vast_raster(around: Surroundings, size: int | None, times: int) -> None:
    """As soon as enough of it has been seen. Its cells without data do not count."""
    if around.background is None and not around.is_empty and (mesh := around.mesh(size)).size * times > _MOST_CELLS:
        count = 0
        for _, _, window in mesh.windows(_WINDOW):
            count += len(around.cells_of(window, set())) * times
            refuse_many_cells(count, least=True)


def has_own_outline(posterior: Posterior) -> bool:
    """Whether rasters, a boundary or a window set the grid, so that it says nothing of the sites."""
    around = posterior.design.surroundings
    return around is not None and around.grid(_SIZE) is not None


def default_cells(posterior: Posterior, sites: bool) -> pd.DataFrame:
    """The outline of `grid()` follows the sites. To keep them private, whole blocks at round coordinates are mapped."""
    cells = without_held_time(posterior, grid(posterior, _SIZE))
    if sites or has_own_outline(posterior):
        return cells
    coords, xy = list(posterior.design.coords), site_coordinates(posterior)
    least = (np.ptp(xy, axis=0) * (east_scale(posterior, xy), 1)).max() / _BLOCKS
    power = 10 ** np.floor(np.log10(least))
    side = min(step * power for step in (1, 2, 5, 10) if step * power >= least)
    blocks = np.unique(np.floor(xy / side), axis=0)
    across = int(np.ceil(_SIZE / (np.ptp(blocks, axis=0).max() + 1)))
    within = (np.argwhere(np.ones((across, across))) + 0.5) / across
    coarse = cells.iloc[np.zeros(len(blocks) * len(within), int)].reset_index(drop=True)
    coarse[coords] = ((blocks[:, None] + within) * side).reshape(-1, 2)
    # These cells reach past the surveyed area, so their areas must not make a total.
    return coarse.drop(columns=AREA) if AREA not in posterior.design.columns else coarse


def refuse_sites(posterior: Posterior, cells: pd.DataFrame) -> None:
    """A grid gives away no site that it happens to cover. Scattered rows do."""
    places = set(map(tuple, site_coordinates(posterior)))
    xy = map_coordinates(posterior, posterior.design.rows(cells).xy)
    if Lattice.find(np.unique(xy, axis=0), LEAST_FILLED) is None and places & set(map(tuple, xy)):
        raise InputError("The rows to map include fitted sites, whose locations were to be left out. Give a grid.")


def frames_of(posterior: Posterior, cells: pd.DataFrame, times: list[str] | None) -> dict[str, pd.DataFrame]:
    """The same cells in the same order at each time, by its label. A fit without time has one, labelled ""."""
    if (name := posterior.design.time) is None:
        return {"": cells}
    cells = for_each_time(posterior, cells, None, None)[0]
    rows = posterior.design.rows(cells)
    order = np.lexsort((*rows.xy.T, ranks := time_ranks(posterior, cells[name])))
    places = np.split(order, np.flatnonzero(np.diff(ranks[order])) + 1)
    if not all(np.array_equal(rows.xy[each], rows.xy[places[0]]) for each in places):
        raise InputError(
            f"The report's map needs the same cells for each {name!r}. Give one set of cells without that column, "
            "and it is repeated for each fitted time."
        )
    labels = times or [time_label(cells[name].iloc[each[0]]) for each in places]
    return {label: cells.iloc[each] for label, each in zip(labels, places, strict=True)}
