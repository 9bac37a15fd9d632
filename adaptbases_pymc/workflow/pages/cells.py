"""The cells that a report maps when it is given none."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...posterior import Posterior
from ..grid import grid
from ..held import AREA
from ..lattice import Lattice, east_scale, map_coordinates
from ..maps import LEAST_FILLED, site_coordinates

_SIZE, _BLOCKS = 100, 8


def default_cells(posterior: Posterior, sites: bool) -> pd.DataFrame:
    """The outline of `grid()` follows the sites. To keep them private, whole blocks at round coordinates are mapped."""
    cells = grid(posterior, _SIZE)
    # Rasters, a boundary or a window set an outline of their own.
    if sites or ((around := posterior.design.surroundings) and around.grid(_SIZE) is not None):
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
