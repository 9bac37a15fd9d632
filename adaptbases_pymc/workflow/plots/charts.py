"""Charts of the effect of a covariate, a group or a smooth, and of calibration."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ..._util.tables import describe
from ...errors import InputError, Spelling, doubt, in_python, one_of, spell_term
from ...inputs.data.columns import is_text, learn_levels
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ..predict.linked_columns import Links, find_links
from ..predict.residuals import informative, moments, one_draw
from .maps import response_label
from .plot_data import COLOURS, DASHES, Axis, Chart, Series, estimates

_EFFECT_ROWS, _EFFECT_VALUES = 200, 40
_BINS = 10
_MOST_LABELS = 40


class Settings(NamedTuple):
    """A covariate is set to each of its `values` in turn, in a sample of the fitted rows.

    `rows` are the positions of those rows, once for each value, and `table` has them as changed. Columns that are
    functions of the covariate have moved with it, by the `links`.
    """

    values: pd.Series
    levels: bool
    rows: np.ndarray
    table: pd.DataFrame
    links: Links


def settings(
    posterior: Posterior, data: pd.DataFrame, covariates: list[str], name: str, levels: Collection[str], seen: bool
) -> Settings:
    """`data` has the fitted rows. With `seen`, a number that has few values takes no others."""
    column = data[name].dropna()
    if by_level := name in levels or column.nunique() == 2:
        values = pd.Series(learn_levels(column), name=name)
    elif seen and column.nunique() <= _EFFECT_VALUES:
        values = pd.Series(np.unique(column), name=name)
    else:
        # Even steps draw the tails, and quantiles the crowded part.
        numbers, steps = column.to_numpy(float), np.linspace(0, 1, _EFFECT_VALUES // 2)
        both = [np.quantile(numbers, steps), np.interp(steps, (0, 1), np.quantile(numbers, (0, 1)))]
        values = pd.Series(np.unique(both), name=name)
    sample = np.random.default_rng(0).permutation(len(data))
    # A point process has rows that stand for no area.
    sample = (sample[informative(posterior.training)[sample]] if posterior.family.per_area else sample)[:_EFFECT_ROWS]
    table = data.iloc[rows := np.tile(sample, len(values))].reset_index(drop=True)
    table[name] = values.repeat(len(sample)).reset_index(drop=True)
    whole = len(column) == len(data)
    links = find_links(data[covariates], name, levels, posterior.design.time) if whole else Links(name, {}, {}, [])
    for other, rule in links.copied.items():
        table[other] = data[other].array[rule(table)]
    for other, rule in links.computed.items():
        table[other] = rule(table)
    return Settings(values, by_level, rows, table, links)


def chosen_covariate(covariates: list[str], name: str | None) -> str:
    if not covariates:
        raise InputError("The formula has no covariates, so there is no effect to plot.")
    if name is None and len(covariates) > 1:
        raise InputError.of("Say which effect to plot: give {covariate=} one of {}.", ", ".join(map(repr, covariates)))
    return covariates[0] if name is None else one_of("covariate", name, covariates)


def effect(posterior: Posterior, covariate: str | None, warn: bool = True) -> Chart:
    covariates = posterior.design.covariates
    name, levels = (
        chosen_covariate(covariates, covariate),
        [each for each in covariates if _is_category(posterior, each)],
    )
    found = settings(posterior, posterior.data, covariates, name, levels, seen=False)
    if warn and found.links.doubt:
        doubt(found.links.doubt)
    rows = posterior.rows(found.table, groups=False)
    return effect_chart(posterior, rows, found.values, None if found.levels else posterior.data[name], found.links.note)


def effect_chart(posterior: Posterior, rows: Rows, values: pd.Series, fitted: pd.Series | None, note: str) -> Chart:
    """The mean response over an equal run of the `rows` for each value. Levels have no `fitted` values for a rug."""
    # Without the row-level term, whose noise in this sample of rows says nothing about the covariate.
    means = [
        posterior.mean(posterior.structured_eta(rows, chosen)).mean(axis=1)
        for chosen in np.arange(len(rows.xy)).reshape(len(values), -1)
    ]
    table = pd.DataFrame(describe(np.column_stack(means)))
    table["x"] = np.arange(len(values)) if fitted is None else values.to_numpy(float)
    series, axis = estimates(table["x"], table, fitted is not None), Axis(str(values.name))
    if fitted is None:
        axis = Axis.of_levels(axis.label, list(map(str, values)))
    else:
        rug = np.nanquantile(fitted.to_numpy(float), np.linspace(0, 1, 200))
        series.append(Series("rug", rug, colour="#4D4D4D", opacity=0.4))
    title = f"Average effect{' for the population' * bool(posterior.design.all_groups)}, with 95% intervals"
    return Chart(title, axis, Axis(response_label(posterior)), series, table, caption=note)


def _is_category(posterior: Posterior, name: str) -> bool:
    column, marks = posterior.data[name], "C|factor|ordered|character|relevel"
    formulas = f"{posterior.design.formula} {posterior.design.presence or ''}"
    marked = re.search(rf"\b({marks})\(\s*`?{re.escape(name)}`?\s*[,)]", formulas)
    return bool(marked) or is_text(column) or isinstance(column.dtype, pd.CategoricalDtype)


def calibration(posterior: Posterior, new: Table | None) -> Chart:
    """In bins of the prediction: its mean, the observed mean, and the latter's sd under the model."""
    rows = posterior.training if new is None else posterior.design.rows(new, response=True)
    if not informative(rows).any():
        raise InputError("The new data has no rows to compare with their predictions.")
    mean, variance = moments(posterior, rows, one_draw(posterior)[0]) if new is None else moments(posterior, rows)
    points = pd.DataFrame({"predicted": mean, "observed": rows.y, "variance": variance, "trials": rows.trials})
    points = points[informative(rows)]
    # Tied predictions share a bin, so that the order of the rows cannot make a pattern.
    rank = (points["predicted"] / points["trials"]).rank(method="min") - 1
    sums = points.groupby(rank * _BINS // len(points)).sum()
    table = sums[["predicted", "observed"]].assign(sd=np.sqrt(sums["variance"])).div(sums["trials"], axis=0)
    lower, upper = (table["observed"] + sign * 1.96 * table["sd"] for sign in (-1, 1))
    lower = lower if posterior.family.signed else lower.clip(lower=0)
    ends = np.quantile([table["predicted"], lower, upper], (0, 1))
    axis = Axis(response_label(posterior), limits=tuple(ends + np.array([-0.05, 0.05]) * (np.ptp(ends) or 1)))
    return Chart(
        f"Calibration on {'fitted' if new is None else 'new'} rows",
        axis,
        replace(axis, label="observed, with 95% intervals"),
        estimates(table["predicted"], pd.DataFrame({"mean": table["observed"], "lower": lower, "upper": upper}), False),
        table,
        along=("predicted", "observed"),
        guide="diagonal",
        square=True,
    )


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
