"""Plots as plain data for R to draw. R sends what only it knows: its encoded rows, and its own names for things."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..api import Fit, posterior_of
from ..workflow.plots import charts, diagnostic_charts, maps, time_charts
from ..workflow.plots.cartography import lay_out
from ..workflow.plots.charts import term_chart
from ..workflow.plots.diagnostic_charts import region_chart
from ..workflow.plots.plot import check_kind
from ..workflow.plots.plot_data import Axis, Chart, Map
from .spelling import unquoted

_SHADES = 100


def check(kind: str, given: list[str]) -> None:
    check_kind(kind, given)


def layer(
    fit: Fit,
    kind: str,
    new: pd.DataFrame | None,
    held: str,
    options: Mapping[str, Any],
    name: str | None = None,
    times: pd.Categorical | None = None,
) -> dict[str, object]:
    """Any kind of map. `times` labels each row."""
    posterior, layout = posterior_of(fit), (options["sites"], options["scale_bar"], options["unit"])
    if kind == "coefficient":
        found = maps.slope_layer(posterior, name, new)
    else:
        found = maps.layer(posterior, "mean" if kind == "times" else kind, new, options["threshold"], options["log"])
    found = replace(found, held=held)
    if new is None or times is None:
        return _plain_map(lay_out(posterior, found, *layout))
    return _plain_map(time_charts.time_maps(posterior, new, found, *layout, names=list(times)))


def of_rows(fit: Fit, kind: str, new: pd.DataFrame | None) -> dict[str, object]:
    return _plain(
        (charts.calibration if kind == "calibration" else diagnostic_charts.quantiles)(posterior_of(fit), new)
    )


def traces(fit: Fit, name: str | None, coefficients: list[str], panels: bool) -> dict[str, object]:
    names = [*coefficients, *map(unquoted, posterior_of(fit).parameters)]
    chart = diagnostic_charts.traces(posterior_of(fit), name, names)
    return _plain(chart if panels else diagnostic_charts.in_lanes(chart))


def index(fit: Fit, totals: pd.DataFrame, times: object, names: list[str] | None, held: str) -> dict[str, object]:
    indexed = totals.set_axis(pd.Index(np.asarray(times), name=fit.design.time))
    return _plain(time_charts.index_chart(posterior_of(fit), indexed, held, names))


def term(name: str, labels: pd.DataFrame, table: pd.DataFrame) -> dict[str, object]:
    table = table.set_axis(labels.set_index(list(labels.columns)).index)
    table.attrs = {"term": name, "curve": labels.dtypes.iloc[-1].kind == "f"}
    return _plain(term_chart(table))


def regions(table: pd.DataFrame, best: float) -> dict[str, object]:
    return _plain(region_chart(table.set_index("regions"), int(best)))


def covariate(covariates: list[str], name: str | None) -> str:
    return charts.chosen_covariate(covariates, name)


def settings(fit: Fit, data: pd.DataFrame, name: str, levels: list[str]) -> dict[str, object]:
    """R makes the changed rows itself, to keep its classes. Its formula may make levels of a number unseen by us."""
    found = charts.settings(posterior_of(fit), data, list(data.columns), name, levels, seen=True)
    return {
        "values": found.values,
        "levels": found.levels,
        "rows": found.rows + 1,
        "copied": {other: rule(found.table) + 1 for other, rule in found.links.copied.items()},
        "computed": {other: found.table[other] for other in found.links.computed},
        "note": found.links.note,
        "doubt": found.links.doubt,
    }


def effect_chart(fit: Fit, name: str, new: pd.DataFrame, values: object, fitted: np.ndarray | None, note: str) -> Chart:
    posterior, seen = posterior_of(fit), None if fitted is None else pd.Series(fitted)
    return charts.effect_chart(posterior, posterior.rows(new), pd.Series(np.asarray(values), name=name), seen, note)


def effect(fit: Fit, effect: Mapping[str, Any]) -> dict[str, object]:
    return _plain(effect_chart(fit, **effect))


def _plain(record: Any) -> Any:
    """Records as dictionaries, and their sequences as arrays or numbered records. Messages stay whole, to be spelt."""
    if is_dataclass(record):
        found = {each.name: _plain(getattr(record, each.name)) for each in fields(record)}
        return found | {"crowded": record.crowded} if isinstance(record, Axis) else found
    if isinstance(record, list | tuple | range):
        return (
            {str(at): _plain(each) for at, each in enumerate(record)}
            if any(map(is_dataclass, record))
            else np.array(record)
        )
    return record


def _plain_map(shown: Map) -> dict[str, object]:
    panels: dict[str, dict[str, object]] = {}
    for number, panel in enumerate(shown.panels):
        found = panels[str(number)] = {"title": panel.title, "rows": panel.rows + 1}
        found["sites"] = pd.DataFrame(panel.sites, columns=["x", "y"])
        if lattice := panel.lattice:
            image = lattice.image(shown.values[panel.rows]).T
            found |= {"x_edges": lattice.edges(0), "y_edges": lattice.edges(1), "image": image}
    points = pd.DataFrame({"x": shown.xy[:, 0], "y": shown.xy[:, 1], "value": shown.values})
    rest = _plain(replace(shown, xy=np.empty(0), values=np.empty(0), panels=()))
    return rest | {"panels": panels, "points": points, "colours": np.array(shown.scale.colours(_SHADES))}


ACTIONS = (check, layer, of_rows, traces, index, term, regions, covariate, settings, effect)
