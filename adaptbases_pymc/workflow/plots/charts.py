"""Plots that are not maps: a covariate's effect, and calibration."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._util.hints import Table
from ..._util.tables import describe
from ...errors import InputError, one_of
from ...inputs.data.columns import is_text, learn_levels
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ..predict.linked_columns import find_links
from ..predict.residuals import informative, moments, one_draw
from .cartography import add_caption
from .maps import response_label

_COLOUR = "#0072B2"
_EFFECT_ROWS, _EFFECT_VALUES = 200, 40
_BINS = 10


def effect(posterior: Posterior, covariate: str | None) -> tuple[pd.DataFrame, bool]:
    """The mean response over fitted rows with `covariate` set to each value, and whether those are levels.

    Columns that are functions of it move with it. `attrs["note"]` says so, and `attrs["doubt"]` what could not.
    """
    covariates = posterior.design.covariates
    if not covariates:
        raise InputError("The formula has no covariates, so there is no effect to plot.")
    if covariate is None and len(covariates) > 1:
        raise InputError(f"Say which effect to plot, with covariate= one of: {', '.join(covariates)}.")
    name = covariates[0] if covariate is None else one_of("covariate", covariate, covariates)
    column = posterior.data[name]
    categories = [each for each in covariates if _is_category(posterior, each)]
    if levels := name in categories or column.nunique() == 2:
        values = np.array(learn_levels(column), object)
    else:
        # Even steps draw the tails, and quantiles the crowded part.
        numbers, steps = column.to_numpy(float), np.linspace(0, 1, _EFFECT_VALUES // 2)
        values = np.unique([np.quantile(numbers, steps), np.interp(steps, (0, 1), np.quantile(numbers, (0, 1)))])
    sample = np.random.default_rng(0).permutation(len(column))
    # A point process has rows that stand for no area.
    sample = (sample[informative(posterior.training)[sample]] if posterior.family.per_area else sample)[:_EFFECT_ROWS]
    table = posterior.data.iloc[np.tile(sample, len(values))].reset_index(drop=True)
    table[name] = pd.Series(np.repeat(values, len(sample))).infer_objects()
    links = find_links(posterior.data[covariates], name, categories, posterior.design.time)
    for other, rule in links.copied.items():
        table[other] = posterior.data[other].array[rule(table)]
    for other, rule in links.computed.items():
        table[other] = rule(table)
    found = average_response(posterior, posterior.rows(table, groups=False), len(values))
    found.index = pd.Index(values, name=name)
    found.attrs = {"note": links.note, "doubt": links.doubt}
    return found, levels


def average_response(posterior: Posterior, rows: Rows, count: int) -> pd.DataFrame:
    """Over each of `count` equal runs of the rows."""
    # Without the row-level term, whose noise in this sample of rows says nothing about the covariate.
    means = [
        posterior.mean(posterior.structured_eta(rows, chosen)).mean(axis=1)
        for chosen in np.arange(len(rows.xy)).reshape(count, -1)
    ]
    return pd.DataFrame(describe(np.column_stack(means)))


def _is_category(posterior: Posterior, name: str) -> bool:
    column, marks = posterior.data[name], "C|factor|ordered|character|relevel"
    formulas = f"{posterior.design.formula} {posterior.design.presence or ''}"
    marked = re.search(rf"\b({marks})\(\s*`?{re.escape(name)}`?\s*[,)]", formulas)
    return bool(marked) or is_text(column) or isinstance(column.dtype, pd.CategoricalDtype)


def draw_effect(posterior: Posterior, table: pd.DataFrame, levels: bool, ax: Axes) -> None:
    if levels:
        places = np.arange(len(table))
        ax.vlines(places, table["lower"], table["upper"], color=_COLOUR)
        ax.plot(places, table["mean"], "o", color=_COLOUR)
        labels = [str(level) for level in table.index]
        ax.set_xticks(places, labels, rotation=90 if len("".join(labels)) > 40 else 0, parse_math=False)
        ax.set_xlim(-0.5, len(table) - 0.5)
    else:
        ax.fill_between(table.index, table["lower"], table["upper"], color=_COLOUR, alpha=0.2, linewidth=0)
        ax.plot(table.index, table["mean"], color=_COLOUR)
        # From R, a covariate may be known here only by its encoded columns.
        column = posterior.data.get(table.index.name)
        seen = [] if column is None else np.quantile(column.to_numpy(float), np.linspace(0, 1, 200))
        ax.plot(seen, np.full(len(seen), 0.015), "|", color="0.3", alpha=0.4, transform=ax.get_xaxis_transform())
    ax.set_title(f"Average effect{' for the population' * bool(posterior.design.all_groups)}, with 95% intervals")
    ax.set_xlabel(str(table.index.name), parse_math=False)
    ax.set_ylabel(response_label(posterior), parse_math=False)
    if note := table.attrs.get("note"):
        add_caption(ax, note)


def calibration(posterior: Posterior, new: Table | None) -> pd.DataFrame:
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
    return sums[["predicted", "observed"]].assign(sd=np.sqrt(sums["variance"])).div(sums["trials"], axis=0)


def draw_calibration(posterior: Posterior, table: pd.DataFrame, held_out: bool, ax: Axes) -> None:
    reach = 1.96 * table["sd"]
    down = reach if posterior.family.signed else np.minimum(reach, table["observed"])
    ax.errorbar(table["predicted"], table["observed"], [down, reach], fmt="o", color=_COLOUR)
    ends = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(ends, ends, color="0.6", linewidth=1, zorder=0)
    ax.set(xlim=ends, ylim=ends, aspect=1, title=f"Calibration on {'new' if held_out else 'fitted'} rows")
    ax.set_xlabel(response_label(posterior), parse_math=False)
    ax.set_ylabel("observed, with 95% intervals")
