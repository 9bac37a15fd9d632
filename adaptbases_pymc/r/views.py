"""The numbers behind R's checks, tables, plots and report."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib import colors
from scipy import special

from .._util.convergence import effective_size
from .._util.memory import check_draws_fit
from ..api import Fit, posterior_of
from ..errors import whole_number
from ..validation.comparing import compare
from ..workflow.checks.loo import Pointwise, efficiency, log_likelihood
from ..workflow.checks.loo import loo as leave_one_out
from ..workflow.plots import cartography, charts, diagnostic_charts, maps
from ..workflow.predict import reach
from ..workflow.predict.linked_columns import agreeing, find_links
from ..workflow.predict.residuals import informative, moments, one_draw
from ..workflow.predict.user_points import Lattice, east_scale, map_coordinates
from ..workflow.report.default_cells import default_cells, has_own_outline
from ..workflow.report.report import write_report
from ..workflow.report.words import Wording
from .ground import cells_from_r
from .packing import unpack
from .spelling import in_r

_TOO_MANY = "Use ab_cross_validate, or fit with fewer draws and more sweeps."


class Effect(TypedDict):
    name: str
    values: list[float | str]
    levels: bool
    note: str
    table: dict[str, object]


def check(fit: Fit) -> pd.DataFrame:
    return fit.check()._spelt(in_r)


def loo(fit: Fit) -> dict[str, object]:
    found, unreliable = leave_one_out(posterior_of(fit))
    return Pointwise.of(found)._asdict() | {"unreliable": unreliable}


def pointwise(fit: Fit) -> dict[str, object]:
    """The log likelihood as the loo package takes it: (draw, chain, row)."""
    found = log_likelihood(posterior_of(fit), _TOO_MANY)
    values = found.draws["response"].to_numpy().swapaxes(0, 1)
    return {"values": values, "fitted": found.fitted, "efficiency": efficiency(posterior_of(fit))}


def waic_parts(fit: Fit) -> dict[str, float]:
    """The parameters count those that were integrated out, so that the density less them estimates the elpd."""
    found = log_likelihood(posterior_of(fit), _TOO_MANY)
    values, density = found.values, found.fitted.sum()
    elpd = special.logsumexp(values, axis=0) - np.log(len(values)) - values.var(axis=0, ddof=1)
    return {"density": density, "parameters": density - elpd.sum(), "rows": len(elpd)}


def ranking(fits: Mapping[str, Fit]) -> dict[str, object]:
    table = compare(fits)
    return {"table": table.reset_index(), "note": table.attrs["note"]}


def dharma(fit: Fit, count: float, seed: int) -> dict[str, Any]:
    """The arguments of createDHARMa. All are of one draw, at which the fitted rows are like any simulation."""
    posterior, count = posterior_of(fit), whole_number("nsim", count, 1)
    rows, (draw, rng) = posterior.training, one_draw(posterior, seed)
    check_draws_fit(count, len(rows.xy))
    simulated, counted = np.empty((len(rows.xy), count)), informative(rows)
    for chosen in posterior.field.chunks(rows.xy):
        simulated[chosen] = posterior.response_distribution(rows, chosen, draw.repeat(count)).draw(rng).T
    return {
        "simulatedResponse": simulated[counted],
        "observedResponse": np.asarray(rows.y)[counted],
        "fittedPredictedResponse": moments(posterior, rows, draw)[0][counted],
        "integerResponse": posterior.family.whole,
    }


def response_limits(fit: Fit, new: pd.DataFrame | None, level: float, seed: int, groups: bool) -> pd.DataFrame:
    """Values that a response can take. Those of binomial data are shares of the trials, like its mean."""
    draws = fit.draws(new, "response", seed=seed, groups=groups).to_numpy()
    limits = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1), method="inverted_cdf")
    trials = np.asarray(posterior_of(fit).rows(new, groups).trials)
    return pd.DataFrame((limits / np.where(trials > 0, trials, np.nan)).T, columns=["lower", "upper"])


def field(fit: Fit, level: float) -> pd.DataFrame:
    return fit.field(level).reset_index()


def field_words(fit: Fit) -> str:
    return reach.field_words(posterior_of(fit))


def quantiles(fit: Fit, new: pd.DataFrame | None) -> pd.DataFrame:
    return diagnostic_charts.quantiles(posterior_of(fit), new)


def traces(fit: Fit) -> dict[str, np.ndarray]:
    posterior = posterior_of(fit)
    draws = np.column_stack([posterior.beta, *posterior.parameters.values()]).reshape(*posterior.shape, -1)
    names = np.array([*posterior.names, *posterior.parameters])
    return {"names": names, "draws": draws.swapaxes(0, 1), "ess": effective_size(draws)}


def residuals(fit: Fit, kind: str, seed: int | None) -> pd.Series:
    values = fit.residuals(kind, seed)
    # As in glm, a binomial response residual is a difference of proportions.
    return values / fit.data[fit.design.trials] if kind == "response" and fit.design.trials else values


def parameters(fit: Fit, level: float) -> pd.DataFrame:
    return fit.parameters(level).rename_axis("name").reset_index()


def effects(fit: Fit, name: str, level: float) -> pd.DataFrame:
    table = fit.effects(name, level=level)
    # A column of the user's may be called "mean" too, and R drops the space.
    return table.rename_axis([f"{name} " for name in table.index.names]).reset_index()


def linked_columns(
    data: pd.DataFrame, rows: pd.DataFrame, name: str, levels: list[str], time: str | None
) -> dict[str, object]:
    """For an effect of `name` at `rows`: other columns' new values, or the rows of `data` to copy them from."""
    links = find_links(data, name, levels, time)
    return {
        "computed": {other: rule(rows) for other, rule in links.computed.items()},
        "copied": {other: rule(rows) for other, rule in links.copied.items()},
        "note": links.note,
        "doubt": links.doubt,
    }


def held_together(data: pd.DataFrame, held: dict[str, float], chosen: list[str]) -> dict[str, float]:
    return agreeing(data, held, chosen)


def average_response(fit: Fit, new: pd.DataFrame, count: int) -> pd.DataFrame:
    return charts.average_response(posterior_of(fit), posterior_of(fit).rows(new), count)


def calibration(fit: Fit, new: pd.DataFrame | None) -> pd.DataFrame:
    return charts.calibration(posterior_of(fit), new)


def map_layer(
    fit: Fit, kind: str, new: pd.DataFrame | None, threshold: float | None, log: bool | None, unit: str | None
) -> dict[str, object]:
    return drawn_layer(fit, maps.layer(posterior_of(fit), kind, new, threshold, log), unit)


def drawn_layer(fit: Fit, shown: maps.Layer, unit: str | None) -> dict[str, object]:
    """The values and the colour scale that Python's own map would have."""
    xy = map_coordinates(posterior_of(fit), shown.xy)
    norm = shown.style.get("norm") or colors.Normalize(shown.style.get("vmin"))
    norm.autoscale_None(shown.values)
    low, high = np.array([norm.vmin, norm.vmax], float)
    ruler, sites = cartography.Ruler.of(fit.design, xy, unit), maps.site_coordinates(posterior_of(fit))
    length, label = ruler.bar(xy)
    layer: dict[str, object] = {
        "labels": np.array(ruler.labels),
        "divisor": ruler.divisor,
        "bar_length": length,
        "bar_label": label,
        "bar_corner": cartography.emptiest_corner(xy),
        "sites": pd.DataFrame(sites, columns=["x", "y"]),
        "site_size": cartography.site_size(sites),
        "points": pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "value": shown.values}),
        "title": shown.title,
        "legend": shown.legend,
        "limits": np.array([low, high if high > low else low + 1]),
        "log": isinstance(norm, colors.LogNorm),
        "aspect": 1 / east_scale(posterior_of(fit), xy),
    }
    if not shown.as_points and (lattice := Lattice.find(xy, maps.LEAST_FILLED)):
        layer |= {"x_edges": lattice.edges(0), "y_edges": lattice.edges(1)}
        layer["image"] = lattice.image(shown.values).T
    return layer


def private_cells(fit: Fit) -> pd.DataFrame | None:
    if has_own_outline(posterior_of(fit)):
        return None
    return default_cells(posterior_of(fit), sites=False)[list(fit.design.coords)]


def report(
    fit: Fit,
    path: str,
    new: pd.DataFrame,
    threshold: float | None,
    area: float | str | np.ndarray | None,
    sites: bool,
    title: str | None,
    unit: str | None,
    formula: str,
    coefficients: list[str],
    covariates: list[str],
    held: str,
    effects: list[Effect],
    times: list[str] | None,
    summed: pd.DataFrame,
    cautions: list[str] | None,
    gaps: list[float] | None,
) -> None:
    tables = [
        (unpack(each["table"]).set_axis(pd.Index(each["values"], name=each["name"])), each["levels"])
        for each in effects
    ]
    for (table, _), each in zip(tables, effects, strict=True):
        table.attrs["note"] = each["note"]
    wording = Wording(formula, coefficients, covariates, held, times, tables, in_r)
    write_report(
        posterior_of(fit),
        path,
        new,
        threshold=threshold,
        area=area,
        sites=sites,
        title=title,
        unit=unit,
        wording=wording,
        cautions=cautions or (),
        summed=cells_from_r(fit, summed, gaps),
    )


ACTIONS = (
    *(check, loo, pointwise, waic_parts, ranking, dharma, residuals, response_limits, parameters, effects),
    *(
        field,
        field_words,
        linked_columns,
        held_together,
        average_response,
        calibration,
        quantiles,
        traces,
        map_layer,
        private_cells,
        report,
    ),
)
