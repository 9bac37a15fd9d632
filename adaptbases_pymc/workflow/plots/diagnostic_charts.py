"""Plots for judging a fit: its residuals against the normal distribution, its chains, and its number of regions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from ..._util.convergence import effective_size
from ..._util.hints import Table
from ...errors import InputError, one_of
from ...model.posterior import Posterior
from ..predict.residuals import informative, residuals
from .plot_data import COLOURS, Axis, Chart, Series

_MOST_LANES = 10


def quantiles(posterior: Posterior, new: Table | None) -> Chart:
    """The sorted quantile residuals, where a normal sample would lie, and each one's 95% interval."""
    rows = posterior.training if new is None else posterior.design.rows(new, response=True)
    if not (counted := informative(rows)).any():
        raise InputError("The new data has no rows to compare with their predictions.")
    observed = np.sort(residuals(posterior, new=new).to_numpy()[counted])
    rank = np.arange(1, len(observed) + 1)
    place = stats.beta(rank, rank[::-1])
    expected, lower, upper = (special.ndtri(place.ppf(share)) for share in (0.5, 0.025, 0.975))
    return Chart(
        "Normal QQ plot, with a pointwise 95% band",
        Axis("normal quantile"),
        Axis("quantile residual"),
        [Series("band", expected, lower, upper, "#DEDEDE"), Series("points", expected, observed, size=0.4)],
        pd.DataFrame({"expected": expected, "observed": observed, "lower": lower, "upper": upper}),
        along=("expected", "observed"),
        guide="diagonal",
    )


def traces(posterior: Posterior, name: str | None, names: Sequence[str] = ()) -> Chart:
    """A panel for one coefficient or parameter, or for the ten with fewest effective draws. R has its own `names`."""
    pooled = [*posterior.beta.T, *posterior.parameters.values()]
    names = names or [*posterior.names, *posterior.parameters]
    named = {each: values.reshape(posterior.shape) for each, values in zip(names, pooled, strict=True)}
    if name is not None:
        named = {name: named[one_of("covariate", name, named)]}
    if not named:
        raise InputError("This fit has no coefficients or parameters to trace.")
    slowest = np.argsort(effective_size(np.stack(list(named.values()), axis=-1)))[:_MOST_LANES]
    named = {each: values for place, (each, values) in enumerate(named.items()) if place in slowest}
    chains, draws = (np.arange(1, count + 1) for count in posterior.shape)
    series = [
        Series("line", draws, row, (), COLOURS[chain % len(COLOURS)], 0.4, 0.8, label=str(chain + 1), panel=each)
        for each, values in named.items()
        for chain, row in enumerate(values)
    ]
    index = pd.MultiIndex.from_product([list(named), chains, draws], names=["name", "chain", "draw"])
    table = index.to_frame(index=False)[["draw", "chain", "name"]].assign(value=np.ravel(list(named.values())))
    title = "Traces, with a colour for each chain"
    return Chart(title, Axis("draw"), Axis("value"), series, table, along=("draw", "value"), legend="chain")


def in_lanes(chart: Chart) -> Chart:
    """For one pair of axes: several panels are each scaled to a lane of their own."""
    panels = list(dict.fromkeys(str(each.panel) for each in chart.series))
    if len(panels) == 1:
        return replace(chart, y=Axis(panels[0]), legend=None)
    series = []
    for lane, panel in enumerate(panels):
        own = [each for each in chart.series if each.panel == panel]
        values = np.array([each.y for each in own])
        scaled = 0.9 * ((values - values.min()) / (np.ptp(values) or 1) - 0.5) - lane
        series += [replace(each, y=y) for each, y in zip(own, scaled, strict=True)]
    return replace(chart, series=series, y=Axis("", ticks=range(0, -len(panels), -1), names=panels), legend=None)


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
