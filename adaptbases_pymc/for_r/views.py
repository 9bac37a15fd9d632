"""The numbers behind R's checks and plots."""

import numpy as np
import pandas as pd
from matplotlib import colors

from ..api import Fit, posterior_of
from ..workflow import charts, maps
from ..workflow.lattice import Lattice, east_scale, map_coordinates

# Points that fill less of their lattice than this are drawn one by one.
_LEAST_FILLED = 0.02


def check(fit: Fit) -> pd.DataFrame:
    return fit.check().table


def loo(fit: Fit) -> dict[str, object]:
    found = fit.loo()
    # ArviZ 1 renamed these.
    names = ("elpd_loo", "p_loo", "loo_i") if hasattr(found, "elpd_loo") else ("elpd", "p", "elpd_i")
    elpd, parameters, each = (getattr(found, name) for name in names)
    return {
        "elpd": float(elpd),
        "se": float(found.se),
        "p": float(parameters),
        "each": each.to_numpy(),
        "pareto_k": found.pareto_k.to_numpy(),
        "rows": each["row"].to_numpy(),
    }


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


def calibration(fit: Fit, new: pd.DataFrame | None) -> pd.DataFrame:
    return charts.calibration(posterior_of(fit), new)


def map_layer(fit: Fit, kind: str, new: pd.DataFrame | None, threshold: float | None) -> dict[str, object]:
    """The values and the colour scale that Python's own map would have."""
    shown = maps.layer(posterior_of(fit), kind, new, threshold)
    xy = map_coordinates(posterior_of(fit), shown.xy)
    norm = shown.style.get("norm") or colors.Normalize(shown.style.get("vmin"))
    norm.autoscale_None(shown.values)
    low, high = np.array([norm.vmin, norm.vmax], float)
    layer: dict[str, object] = {
        "points": pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "value": shown.values}),
        "title": shown.title,
        "legend": shown.legend,
        "limits": np.array([low, high if high > low else low + 1]),
        "log": isinstance(norm, colors.LogNorm),
        "aspect": 1 / east_scale(posterior_of(fit), xy),
    }
    if not shown.as_points and (lattice := Lattice.find(xy, _LEAST_FILLED)):
        layer |= {"x_edges": lattice.edges(0), "y_edges": lattice.edges(1)}
        layer["image"] = lattice.image(shown.values).T
    return layer


ACTIONS = (check, loo, residuals, parameters, effects, calibration, map_layer)
