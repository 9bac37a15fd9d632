"""Plots of a fit in time: its index, and a map for each time on one colour scale."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from ..._util.hints import PerRow, Table
from ...errors import InputError
from ...inputs.data.columns import plain
from ...inputs.files import as_frame
from ...model.posterior import Posterior
from ..predict.fitted_times import for_each_time, time_column, time_ranks
from ..predict.grid import grid
from ..predict.held import AREA, held_note
from ..predict.landscape import with_every_mark, without_held_time
from ..predict.prediction import predict
from ..predict.totals import total
from ..predict.user_points import Lattice, east_scale, map_coordinates
from . import cartography, maps

_BLUE, _GRID_SIZE, _MOST_PANELS = "#0072B2", 60, 64


def cells_through_time(posterior: Posterior, new: Table | None, purpose: str) -> pd.DataFrame:
    time_column(posterior, purpose)
    cells = without_held_time(posterior, grid(posterior, _GRID_SIZE)) if new is None else as_frame(new)
    if len(cells) == 0:
        raise InputError("The new data has no rows to plot. Check any filter applied to it.")
    return cells


def index(posterior: Posterior, new: Table | None, area: PerRow | None) -> pd.DataFrame:
    cells = cells_through_time(posterior, new, "An index")
    cells = with_every_mark(posterior, cells) if new is None else cells
    return total(posterior, cells, by=posterior.design.time, area=AREA if area is None and AREA in cells else area)


def draw_index(posterior: Posterior, table: pd.DataFrame, ax: Axes) -> None:
    clock, labels = posterior.design.clock, table.index.to_series()
    assert clock is not None
    positions = clock.read(labels)
    x = pd.to_datetime(positions, unit="D") if clock.kind == "date" else time_ranks(posterior, labels)
    seen = np.isin(positions, np.asarray(posterior.training.time))
    ax.vlines(x, table["lower"], table["upper"], color=_BLUE)
    for chosen, fill, label in ((seen, _BLUE, "sampled"), (~seen, "white", "not sampled")):
        if chosen.any():
            ax.plot(x[chosen], table["mean"][chosen], "o", color=_BLUE, markerfacecolor=fill, label=label)
    if not seen.all():
        ax.margins(y=0.15)  # room for the legend, which would not avoid the intervals by itself
        ax.legend(frameon=False, loc="upper left", ncols=2)
    if clock.kind in ("label", "season"):
        ax.set_xticks(x, [str(label) for label in labels], rotation=90 * (len(x) > 8), parse_math=False)
    elif clock.kind == "number":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=not (positions % 1).any(), steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False)
    if table["lower"].min() > 0:
        ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    ax.set_xlabel(str(posterior.design.time), parse_math=False)
    ax.set_ylabel(f"total of {maps.response_label(posterior)}", parse_math=False)
    ax.set_title(f"Index of {posterior.design.response}, with 95% intervals", parse_math=False)
    if "held" in table.attrs:
        cartography.add_caption(ax, f"Held at {table.attrs['held']}")


class Panels(NamedTuple):
    """For each row, its place in the user's coordinates, its mean, and its panel among the `titles`."""

    xy: np.ndarray
    values: np.ndarray
    panel: np.ndarray
    titles: list[str]
    norm: colors.Normalize
    held: str


def panels(posterior: Posterior, new: Table | None, log: bool | None) -> Panels:
    cells = for_each_time(posterior, cells_through_time(posterior, new, "A map for each time"), None, None)[0]
    rows = posterior.design.rows(cells)
    _, first, panel = np.unique(
        time_ranks(posterior, cells[posterior.design.time]), return_index=True, return_inverse=True
    )
    if len(first) > _MOST_PANELS:
        raise InputError(f"{len(first)} times are too many to draw. Give cells for at most {_MOST_PANELS} of them.")
    values = predict(posterior, cells)["mean"].to_numpy()
    norm = maps.colour_scale(posterior, values, log) or colors.Normalize(values.min(), values.max())
    titles = [str(plain(time)).removesuffix(" 00:00:00") for time in cells[posterior.design.time].iloc[first]]
    return Panels(map_coordinates(posterior, rows.xy), values, panel, titles, norm, held_note(posterior.design, cells))


def draw_panels(posterior: Posterior, shown: Panels, sites: bool, ax: Axes) -> None:
    """`ax` holds the panels as insets, and each shows the sites of its own time."""
    east, count = east_scale(posterior, shown.xy), len(shown.titles)
    low, high = shown.xy.min(axis=0), shown.xy.max(axis=0)
    width, height = np.maximum(high - low, 1e-3 * (high - low).max() + 1e-12) * (east, 1)
    across = int(np.clip(np.round(np.sqrt(1.3 * count * height / width)), 1, count))
    down, surveyed = -(-count // across), map_coordinates(posterior, posterior.training.xy)
    times = [str(plain(time)).removesuffix(" 00:00:00") for time in posterior.data[posterior.design.time]]
    ax.set_axis_off()
    for number, title in enumerate(shown.titles):
        line, column = divmod(number, across)
        inset = ax.inset_axes((0.86 * column / across, 1 - (line + 1) / down, 0.83 / across, 1 / down - 0.05))
        xy, values = shown.xy[shown.panel == number], shown.values[shown.panel == number]
        if lattice := Lattice.find(xy, maps.LEAST_FILLED):
            inset.pcolormesh(
                lattice.edges(0), lattice.edges(1), lattice.image(values), norm=shown.norm, rasterized=True
            )
        else:
            inset.scatter(xy[:, 0], xy[:, 1], 4, values, norm=shown.norm, linewidths=0)
        if sites:
            inset.plot(*surveyed[np.equal(times, title)].T, ".", color="k", markersize=1, markeredgewidth=0)
        inset.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], aspect=1 / east)
        inset.set_title(title, fontsize="small", pad=2, parse_math=False)
    bar = ax.figure.colorbar(ScalarMappable(shown.norm), cax=ax.inset_axes((0.87, 0.2, 0.025, 0.6)))
    bar.set_label("posterior mean" + " (log scale)" * isinstance(shown.norm, colors.LogNorm))
    label = maps.response_label(posterior)
    ax.set_title(f"{label[0].upper()}{label[1:]} by {posterior.design.time}", parse_math=False)
    if shown.held:
        ax.text(0.43, -0.03, f"Held at {shown.held}", ha="center", va="top", transform=ax.transAxes, parse_math=False)
