"""Plots of a fit in time: its index, and a map for each time on one colour scale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._util.hints import PerRow, Table
from ...errors import InputError
from ...inputs.data.columns import plain
from ...inputs.files import as_frame
from ...model.posterior import Posterior
from ..predict.fitted_times import for_each_time, time_column, time_ranks
from ..predict.grid import grid
from ..predict.held import AREA
from ..predict.landscape import with_every_mark, without_held_time
from ..predict.totals import total
from . import maps
from .cartography import lay_out
from .plot_data import Axis, Chart, Map, Series, held_caption

_GRID_SIZE, _MOST_PANELS = 60, 64


def time_label(time: object) -> str:
    value = plain(time)
    return f"{value:.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def cells_through_time(posterior: Posterior, new: Table | None, purpose: str) -> pd.DataFrame:
    time_column(posterior, purpose)
    cells = without_held_time(posterior, grid(posterior, _GRID_SIZE)) if new is None else as_frame(new)
    if len(cells) == 0:
        raise InputError("The new data has no rows to plot. Check any filter applied to it.")
    return cells


def index(posterior: Posterior, new: Table | None, area: PerRow | None) -> Chart:
    cells = cells_through_time(posterior, new, "An index")
    cells = with_every_mark(posterior, cells) if new is None else cells
    table = total(posterior, cells, by=posterior.design.time, area=AREA if area is None and AREA in cells else area)
    return index_chart(posterior, table, table.attrs.get("held", ""))


def index_chart(posterior: Posterior, totals: pd.DataFrame, held: str, names: Sequence[str] | None = None) -> Chart:
    """`totals` is indexed by time. `names` are for times that the fit knows only by number."""
    clock, times = posterior.design.clock, totals.index.to_series()
    assert clock is not None
    positions, x = clock.read(times), time_ranks(posterior, times)
    axis = Axis(str(posterior.design.time), "numbers" if (x % 1).any() else "whole numbers")
    if names or clock.kind in ("label", "season"):
        axis = replace(axis, ticks=x.tolist(), names=names or list(map(str, times)))
    elif clock.kind == "date":
        axis = replace(axis, kind="dates")
    table = totals[["mean", "sd", "lower", "upper"]].assign(x=x)
    seen, mean = np.isin(positions, np.asarray(posterior.training.time)), table["mean"].to_numpy()
    points = [
        Series("points", x[seen], mean[seen], label="sampled"),
        Series("points", x[~seen], mean[~seen], symbol="ring", label="not sampled"),
    ]
    from_zero = 0 if table["lower"].min() > 0 else np.nan
    return Chart(
        f"Index of {posterior.design.response}, with 95% intervals",
        axis,
        Axis(f"total of {maps.response_label(posterior)}", "totals", limits=(from_zero, np.nan)),
        [Series("intervals", x, table["lower"], table["upper"]), *(each for each in points if np.size(each.x))],
        table,
        legend=None if seen.all() else "",
        caption=held_caption(held),
    )


def times(posterior: Posterior, new: Table | None, log: bool | None, sites: bool) -> Map:
    cells = for_each_time(posterior, cells_through_time(posterior, new, "A map for each time"), None, None)[0]
    if (count := cells[posterior.design.time].nunique()) > _MOST_PANELS:
        raise InputError(f"{count} times are too many to draw. Give cells for at most {_MOST_PANELS} of them.")
    return time_maps(posterior, cells, maps.layer(posterior, "mean", cells, None, log), sites)


def time_maps(
    posterior: Posterior,
    cells: pd.DataFrame,
    layer: maps.Layer,
    sites: bool,
    scale_bar: bool = False,
    unit: str | None = None,
    names: Sequence[str] | None = None,
) -> Map:
    """The `layer` over `cells`, with a panel for each of their times. `names` has one for each cell, in R's words."""
    clock, column = posterior.design.clock, cells[posterior.design.time]
    assert clock is not None
    _, firsts, panel = np.unique(time_ranks(posterior, column), return_index=True, return_inverse=True)
    titles = [time_label(column.iloc[first]) if names is None else names[first] for first in firsts]
    rows = [np.flatnonzero(panel == number) for number in range(len(firsts))]
    panels = list(zip(titles, rows, clock.read(column.iloc[firsts]), strict=True))
    whole = replace(layer, title=f"{layer.title} by {posterior.design.time}")
    return lay_out(posterior, whole, sites, scale_bar, unit, panels)
