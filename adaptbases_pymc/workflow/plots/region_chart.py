"""The criteria by which a number of regions was chosen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .plot_data import COLOURS, Axis, Chart, Series


def region_chart(table: pd.DataFrame, best: int) -> Chart:
    """`table` is indexed by the number of regions."""
    x = table.index.to_numpy()
    chart = Chart(f"Chosen: {best} regions", Axis("regions", "whole numbers"), Axis(""), [], table, guide=best)
    if "aic" not in table:
        score, reach = table["log_score"], 1.96 * table["log_score_se"]
        series = [
            Series("line", x, score),
            Series("points", x, score),
            Series("intervals", x, score - reach, score + reach),
        ]
        return replace(chart, y=Axis("held-out log score (higher is better)"), series=series)
    aic, bic, explained = (table[name] - table[name].min() for name in ("aic", "bic", "adjusted_r2"))
    height = max(aic.max(), bic.max()) or 1
    points = [
        Series("points", x, aic, label="AIC"),
        Series("points", x, bic, colour=COLOURS[1], symbol="square", label="BIC"),
        Series(
            "points",
            x,
            height * explained / (explained.max() or 1),
            (),
            COLOURS[2],
            symbol="triangle",
            label="adjusted R²",
        ),
    ]
    shares = np.linspace(0, 1, 5 if explained.max() else 1)
    names = [f"{value:.4g}" for value in table["adjusted_r2"].min() + shares * explained.max()]
    return replace(
        chart,
        y=Axis("AIC and BIC, above their least"),
        series=[*(replace(each, mark="line", label=None) for each in points), *points],
        legend="",
        right=Axis("adjusted R²", ticks=(height * shares).tolist(), names=names),
    )
