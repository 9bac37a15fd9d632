"""Plots of what one group or smooth adds to the linear predictor."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

# Okabe and Ito's, which stay distinct under colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", "--", ":", "-.")
_MOST_LABELS = 40


def draw(table: pd.DataFrame, ax: Axes) -> None:
    """`table` comes from `effects`."""
    (_draw_curves if table.attrs["curve"] else _draw_levels)(table, ax)
    ax.axhline(0, color="0.6", linewidth=1, zorder=0)
    ax.set_title(f"{table.attrs['term']}, with 95% intervals", parse_math=False)


def _draw_curves(table: pd.DataFrame, ax: Axes) -> None:
    several = table.index.nlevels > 1
    curves = list(table.groupby(level=0, sort=False)) if several else [("", table)]
    lines = []
    for number, (_, curve) in enumerate(curves):
        style, colour = divmod(number, len(_COLOURS))
        x = curve.index.get_level_values(-1)
        ax.fill_between(x, curve["lower"], curve["upper"], color=_COLOURS[colour], alpha=0.2, linewidth=0)
        lines += ax.plot(x, curve["mean"], _LINES[style % len(_LINES)], color=_COLOURS[colour])
    if several:
        legend = ax.legend(lines, [""] * len(lines), title=table.index.names[0], ncols=1 + len(lines) // 12)
        legend.get_title().set_parse_math(False)
        # Set afterwards, since a legend drops a label that starts with an underscore.
        for text, (level, _) in zip(legend.get_texts(), curves, strict=True):
            text.set(text=str(level), parse_math=False)
    ax.set_xlabel(table.index.names[-1], parse_math=False)
    ax.set_ylabel("effect on the linear predictor")


def _draw_levels(table: pd.DataFrame, ax: Axes) -> None:
    name, few = ":".join(table.index.names), len(table) <= _MOST_LABELS
    table, places = table if few else table.sort_values("mean"), np.arange(len(table))
    ax.vlines(places, table["lower"], table["upper"], color=_COLOURS[0], alpha=1 if few else 0.3, rasterized=not few)
    ax.plot(places, table["mean"], "o", color=_COLOURS[0], markersize=5 if few else 1.5, rasterized=not few)
    if few:
        labels = [":".join(map(str, level)) if table.index.nlevels > 1 else str(level) for level in table.index]
        ax.set_xticks(places, labels, rotation=90 if len("".join(labels)) > 40 else 0, parse_math=False)
        ax.set_xlim(-0.5, len(table) - 0.5)
    ax.set_xlabel(name if few else f"{name}: {len(table):,} levels, in order of effect", parse_math=False)
    ax.set_ylabel("effect on the linear predictor")
