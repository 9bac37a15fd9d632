"""The cells that a report maps when it is given none."""

import numpy as np
import pandas as pd

from ...data.columns import plain
from ...errors import InputError
from ...posterior import Posterior
from ..grid import grid
from ..held import AREA, predictors
from ..lattice import Lattice, east_scale, map_coordinates
from ..maps import LEAST_FILLED, site_coordinates
from ..times import for_each_time

_SIZE, _BLOCKS = 100, 8


def has_own_outline(posterior: Posterior) -> bool:
    """Whether rasters, a boundary or a window set the grid, so that it says nothing of the sites."""
    around = posterior.design.surroundings
    return around is not None and around.grid(_SIZE) is not None


def default_cells(posterior: Posterior, sites: bool) -> pd.DataFrame:
    """The outline of `grid()` follows the sites. To keep them private, whole blocks at round coordinates are mapped."""
    cells = grid(posterior, _SIZE)
    if time := posterior.design.time:
        # What has one value a time takes each time's own.
        by_time = posterior.data.groupby(np.asarray(posterior.training.time))
        follows = [name for name in predictors(posterior.design) if (by_time[name].nunique() == 1).all()]
        cells = cells.drop(columns=list({time, *follows} & {*posterior.design.covariates}))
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


def time_label(time: object) -> str:
    value = plain(time)
    return f"{value:.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def frames_of(posterior: Posterior, cells: pd.DataFrame, times: list[str] | None) -> dict[str, pd.DataFrame]:
    """The same cells in the same order at each time, by its label. A fit without time has one, labelled ""."""
    if (name := posterior.design.time) is None:
        return {"": cells}
    cells = for_each_time(posterior, cells, None, None)[0]
    rows = posterior.design.rows(cells)
    order = np.lexsort((*rows.xy.T, np.asarray(rows.time)))
    places = np.split(order, np.flatnonzero(np.diff(np.asarray(rows.time)[order])) + 1)
    if not all(np.array_equal(rows.xy[each], rows.xy[places[0]]) for each in places):
        raise InputError(
            f"The report's map needs the same cells for each {name!r}. Give one set of cells without that column, "
            "and it is repeated for each fitted time."
        )
    labels = times or [time_label(cells[name].iloc[each[0]]) for each in places]
    return {label: cells.iloc[each] for label, each in zip(labels, places, strict=True)}
