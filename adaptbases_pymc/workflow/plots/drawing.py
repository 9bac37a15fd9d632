"""Charts and maps on Matplotlib axes. No label is read as mathematics, since most hold the user's own text."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colors, dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ...errors import InputError
from ..predict.units import rounded
from .plot_data import Axis, Chart, Map, Panel, ScaleBar, Series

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


def draw_map(shown: Map, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    norm = (colors.LogNorm if shown.scale.log else colors.Normalize)(*shown.scale.limits)
    (_draw_times if shown.panels[0].title else _draw_whole)(shown, norm, ax)
    return ax


def _draw_whole(shown: Map, norm: colors.Normalize, ax: Axes) -> None:
    artist = _draw_panel(shown, shown.panels[0], norm, 1, ax)
    width, height = np.ptp(shown.xy, axis=0) / (shown.aspect, 1)
    flat = width > 3 * height
    ax.set_title(textwrap.fill(shown.title, 30 if flat else 50), loc="center", parse_math=False)
    if flat and shown.scale.legend is not None:  # the colour bar is above the map too
        ax.title.set(x=0, horizontalalignment="left")
    for axis, label in zip((ax.xaxis, ax.yaxis), shown.labels, strict=True):
        axis.set_label_text(label, parse_math=False)
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{round(value / shown.divisor, 9) + 0:.10g}"))
    ax.locator_params(axis="x", nbins=5 if width > height / 2 else 2, steps=(1, 2, 5, 10))
    ax.locator_params(axis="y", nbins=5 if height > width / 3 else 2, steps=(1, 2, 5, 10))
    if shown.bar:
        _add_scale_bar(ax, shown.bar)
    add_caption(ax, shown.caption)
    # An inset follows the map's own height, which the equal aspect shrinks. A flat map has its bar above it.
    if flat:
        box = (0.6, 1 + min(0.015 * width / (height or width), 0.5), 0.4, min(0.02 * width / (height or width), 0.6))
    else:
        thick = 0.035 * float(np.clip(height / width, 1, 8)) if width else 0.035
        box = (1 + thick, 0.1, thick, 0.8)
    if shown.scale.legend is not None:
        _add_colour_bar(shown, artist, ax.inset_axes(box), flat)


def _draw_times(shown: Map, norm: colors.Normalize, ax: Axes) -> None:
    """`ax` holds the panels as insets."""
    low, high, count = shown.xy.min(axis=0), shown.xy.max(axis=0), len(shown.panels)
    width, height = np.maximum(high - low, 1e-3 * (high - low).max() + 1e-12) / (shown.aspect, 1)
    across = int(np.clip(np.round(np.sqrt(1.3 * count * height / width)), 1, count))
    down = -(-count // across)
    ax.set_axis_off()
    for number, panel in enumerate(shown.panels):
        line, column = divmod(number, across)
        inset = ax.inset_axes((0.86 * column / across, 1 - (line + 1) / down, 0.83 / across, 1 / down - 0.05))
        artist = _draw_panel(shown, panel, norm, 1 / max(across, down), inset)
        inset.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
        inset.set_title(panel.title, fontsize="small", pad=2, parse_math=False)
    _add_colour_bar(shown, artist, ax.inset_axes((0.87, 0.2, 0.025, 0.6)), flat=False)
    ax.set_title(shown.title, parse_math=False)
    if shown.caption:
        lines = textwrap.fill(shown.caption, 60)
        ax.text(0.43, -0.03, lines, ha="center", va="top", transform=ax.transAxes, parse_math=False)


def _draw_panel(shown: Map, panel: Panel, norm: colors.Normalize, shrink: float, ax: Axes) -> Collection:
    xy, values, palette = shown.xy[panel.rows], shown.values[panel.rows], shown.scale.palette
    style: dict = {"norm": norm, "cmap": palette if isinstance(palette, str) else colors.ListedColormap(palette)}
    artist: Collection
    if lattice := panel.lattice:
        artist = ax.pcolormesh(lattice.edges(0), lattice.edges(1), lattice.image(values), rasterized=True, **style)
    else:
        style |= {"edgecolors": "0.6", "linewidths": 0.2 * shown.outlined, "rasterized": len(xy) > MOST_AS_VECTORS}
        artist = ax.scatter(xy[:, 0], xy[:, 1], float(np.clip(20_000 / len(xy), 1, 30)) * shrink, values, **style)
    ax.set_aspect(shown.aspect)
    if len(panel.sites):
        size = max(shown.site_size * shrink, 0.9)
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        (line,) = ax.plot(*panel.sites.T, "o", color="black", markersize=size, alpha=shown.site_opacity, label="sites")
        line.set(markeredgecolor="white", markeredgewidth=size / 7 * (size > 2))
        line.set_rasterized(len(panel.sites) > MOST_AS_VECTORS)
    return artist


def _add_scale_bar(ax: Axes, shown: ScaleBar) -> None:
    bar = AnchoredSizeBar(ax.transData, shown.length, shown.label, shown.corner, pad=0.3, borderpad=0.4, sep=3)
    bar.size_bar.get_children()[0].set(linewidth=2.5)
    bar.txt_label.get_children()[0].set(fontsize="small", parse_math=False)
    bar.patch.set(edgecolor="none", alpha=0.75)
    ax.add_artist(bar)


def _add_colour_bar(shown: Map, artist: Collection, inset: Axes, flat: bool) -> None:
    scale, (low, high) = shown.scale, shown.scale.limits
    extend = "min" if scale.log and np.nanmin(shown.values) < low else "neither"
    bar = inset.figure.colorbar(artist, cax=inset, location="top" if flat else "right", extend=extend)
    bar.set_label(scale.legend or "", parse_math=False)
    bar.formatter = ticker.FuncFormatter(lambda value, _: rounded(round(value, 14) + 0, 6))
    if scale.log:
        if high < 3 * low:
            bar.locator = ticker.MaxNLocator(5)
        else:
            bar.locator = ticker.LogLocator(subs=(1,) if flat else (1, 2, 5) if high < 100 * low else (1, 3))
        bar.minorticks_off()
