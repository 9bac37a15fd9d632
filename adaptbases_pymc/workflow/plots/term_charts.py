"""Charts of what one group or smooth adds to the linear predictor."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import Spelling, in_python, spell_term
from .plot_data import COLOURS, DASHES, Axis, Chart, estimates

_MOST_LABELS = 40


def term_chart(table: pd.DataFrame, spelling: Spelling = in_python) -> Chart:
    """`table` comes from `effects`."""
    title = f"{spell_term(table.attrs['term'], spelling)}, with 95% intervals"
    table = table.rename_axis([spell_term(name, spelling) for name in table.index.names])
    chart = Chart(title, Axis(""), Axis("effect on the linear predictor"), [], table, guide="zero")
    return _curves(chart, table) if table.attrs["curve"] else _levels(chart, table)


def _curves(chart: Chart, table: pd.DataFrame) -> Chart:
    table, several, series = table.assign(x=table.index.get_level_values(-1)), table.index.nlevels > 1, []
    curves = table.groupby(level=0, sort=False, observed=True) if several else [("", table)]
    for number, (level, curve) in enumerate(curves):
        dash, colour = divmod(number, len(COLOURS))
        style = {"colour": COLOURS[colour], "dash": DASHES[dash % len(DASHES)], "label": str(level)}
        series += estimates(curve["x"], curve, True, **style)
    axis, legend = Axis(table.index.names[-1]), table.index.names[0]
    return replace(chart, x=axis, series=series, table=table, legend=legend if several else None)


def _levels(chart: Chart, table: pd.DataFrame) -> Chart:
    name, few = ":".join(table.index.names), len(table) <= _MOST_LABELS
    table = (table if few else table.sort_values("mean")).assign(x=np.arange(len(table)))
    intervals, points = estimates(table["x"], table, False)
    if few:
        labels = [":".join(map(str, level)) if isinstance(level, tuple) else str(level) for level in table.index]
        return replace(chart, x=Axis.of_levels(name, labels), series=[intervals, points], table=table)
    axis = Axis(f"{name}: {len(table):,} levels, in order of effect")
    return replace(chart, x=axis, series=[replace(intervals, opacity=0.3), replace(points, size=0.25)], table=table)
