"""Charts on Matplotlib axes. No label is read as mathematics, since most hold the user's own text."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...errors import InputError
from .plot_data import Axis, Chart, Series

_MARKERS = {"disc": "o", "ring": "o", "square": "s", "triangle": "^"}
# Beyond this a vector file grows large and slow.
MOST_AS_VECTORS = 5000


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # chooses a back end, which a caller with its own axes may not want

        return pyplot.subplots(layout="compressed")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def draw_chart(chart: Chart, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    artists = {series.label: _draw_series(series, chart.x.kind == "dates", ax) for series in chart.series}
    artists.pop(None, None)
    if chart.legend is not None:
        ax.margins(y=0.15)  # room for the legend, which would not avoid intervals by itself
        legend = ax.legend(artists.values(), [""] * len(artists), title=chart.legend, ncols=1 + len(artists) // 12)
        legend.get_title().set_parse_math(False)
        # Set afterwards, since a legend drops a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), artists, strict=True):
            text.set(text=label, parse_math=False)
    _set_axis(ax, "x", chart.x)
    _set_axis(ax, "y", chart.y)
    if chart.right:
        right = ax.secondary_yaxis("right")
        right.set_yticks(chart.right.ticks, chart.right.names)
        right.set_ylabel(chart.right.label)
    if chart.guide == "diagonal":
        ax.axline((ax.get_xlim()[0],) * 2, slope=1, color="0.6", linewidth=1, zorder=1.5)
    elif chart.guide == "zero":
        ax.axhline(0, color="0.6", linewidth=1, zorder=0)
    elif chart.guide is not None:
        ax.axvline(chart.guide, color="0.6", linestyle="--", zorder=0)
    if chart.square:
        ax.set_aspect(1)
    ax.set_title(chart.title, parse_math=False)
    add_caption(ax, chart.caption)
    return ax


def _draw_series(series: Series, as_dates: bool, ax: Axes) -> Artist:
    x, y, upper = (np.asarray(each, float) for each in (series.x, series.y, series.upper))
    along = pd.to_datetime(x, unit="D") if as_dates else x
    style: dict = {"color": series.colour, "alpha": series.opacity, "rasterized": len(x) > MOST_AS_VECTORS}
    match series.mark:
        case "band":
            return ax.fill_between(along, y, upper, linewidth=0, **style)
        case "intervals":
            return ax.vlines(along, y, upper, **style)
        case "rug":
            return ax.plot(along, np.full(len(x), 0.015), "|", transform=ax.get_xaxis_transform(), **style)[0]
        case "line":
            return ax.plot(along, y, linestyle=series.dash, linewidth=1.5 * series.size, **style)[0]
    fill = "white" if series.symbol == "ring" else series.colour
    return ax.plot(along, y, _MARKERS[series.symbol], markersize=6 * series.size, markerfacecolor=fill, **style)[0]


def _set_axis(ax: Axes, side: str, shown: Axis) -> None:
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_label_text(shown.label, parse_math=False)
    if shown.names:
        axis.set_ticks(shown.ticks, shown.names, rotation=90 * (side == "x" and shown.crowded), parse_math=False)
    elif shown.kind == "whole numbers":
        axis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:.0f}")
    elif shown.kind == "dates":
        axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator()))
    elif shown.kind == "totals":
        axis.set_major_formatter("{x:,.10g}")
    if not np.isnan(shown.limits).all():
        ax.set(**{f"{side}lim": [None if np.isnan(end) else end for end in shown.limits]})


def add_caption(ax: Axes, text: str) -> None:
    """Under the x label, where it outlasts a new title."""
    if text:
        lines = textwrap.fill(text, 60, break_long_words=False, break_on_hyphens=False)
        note = ax.annotate(lines, (0.5, 0), (0, -4), xycoords=ax.xaxis.label, textcoords="offset points")
        note.set(horizontalalignment="center", verticalalignment="top", fontsize="small", parse_math=False)
