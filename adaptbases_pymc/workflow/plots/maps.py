"""The layers of maps: predictions, residuals, the field and its slopes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ...errors import InputError, Message
from ...families.links import IDENTITY, LOG
from ...inputs.files import as_frame
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ..predict.field_range import field_values
from ..predict.grid import grid
from ..predict.held import held_note
from ..predict.prediction import exceedance, predict
from ..predict.residuals import by_site, residuals
from ..predict.slopes import coefficient
from .plot_data import ColourScale, Layer
from .structure_maps import structure_layer

KINDS = ("mean", "sd", "exceedance", "field", "regions", "boundaries", "knots", "bandwidth", "roughness", "residuals")
_GRID_SIZE = 150


def layer(
    posterior: Posterior, kind: str, new: Table | None, threshold: float | None, log: bool | None = None
) -> Layer:
    if new is not None and len(new := as_frame(new)) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    if kind == "residuals":
        xy = posterior.training.xy if new is None else posterior.design.rows(new).xy
        values = residuals(posterior, new=new).to_numpy()
        if as_cells := posterior.family.per_area:
            xy, values = xy[np.isfinite(values)], values[np.isfinite(values)]
        places, pooled = by_site(xy, values)
        title = "Quantile residuals" + ", pooled at each site" * (len(places) < len(xy))
        return Layer(places, pooled, title, ColourScale("RdBu_r", (-3, 3), "N(0, 1) if the model holds"), not as_cells)
    cells = grid(posterior, _GRID_SIZE) if new is None else new
    rows = posterior.design.rows(cells)
    xy = rows.xy
    if kind == "field":
        return field_layer(posterior, rows)
    if kind in ("mean", "sd", "exceedance"):
        shown = _prediction(posterior, kind, cells, xy, threshold, log)
        return replace(shown, held=held_note(posterior.design, cells))
    return structure_layer(posterior, kind, xy)


def response_name(posterior: Posterior) -> str:
    return "the points" if posterior.family.per_area else posterior.design.response


def response_label(posterior: Posterior) -> str:
    if posterior.family.per_area:
        return "number of points per unit area"
    return f"{'probability of' if posterior.family.binary else 'expected'} {posterior.design.response}"


def _prediction(
    posterior: Posterior, kind: str, cells: pd.DataFrame, xy: np.ndarray, threshold: float | None, log: bool | None
) -> Layer:
    if threshold is not None:
        return chance_layer(posterior, xy, exceedance(posterior, cells, threshold).to_numpy(), threshold)
    return response_layer(posterior, kind, xy, predict(posterior, cells)[kind].to_numpy(), log)


def chance_layer(posterior: Posterior, xy: np.ndarray, values: np.ndarray, threshold: float) -> Layer:
    title = f"Chance that the {response_label(posterior)} exceeds {threshold:g}"
    return Layer(xy, values, title, ColourScale("cividis", (0, 1), "probability"))


def response_layer(posterior: Posterior, kind: str, xy: np.ndarray, values: np.ndarray, log: bool | None) -> Layer:
    """Of the "mean" or the "sd"."""
    if log and values.min() <= 0:
        raise InputError.of(
            "A log scale needs positive values, and this map falls to {:.3g}. Leave {log=} out.", values.min()
        )
    if log is None:
        # On a linear scale a few hot spots would leave the rest of the map one colour.
        log = bool(posterior.family.link is LOG and values.max() > 30 * values.min() > 0)
    label = response_label(posterior)
    if kind == "mean":
        return Layer(
            xy, values, label[0].upper() + label[1:], ColourScale.over(values, "viridis", "posterior mean", log)
        )
    scale = ColourScale.over(values, "magma", "posterior standard deviation", log)
    return Layer(xy, values, f"Uncertainty in the {label}", scale)


def slope_layer(posterior: Posterior, name: str | None, new: Table | None) -> Layer:
    cells = grid(posterior, _GRID_SIZE) if new is None else as_frame(new)
    if len(cells) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    values = coefficient(posterior, name, cells)["mean"].to_numpy()
    title = Message("Slope of {:term}", name or posterior.design.varying[0])
    return Layer(posterior.design.places(cells)[1], values, title, ColourScale.about_zero(values, "posterior mean"))


def field_mean(posterior: Posterior, rows: Rows) -> np.ndarray:
    """The spatial field about its mean over the rows. Its level belongs with the intercept."""
    values = np.empty(len(rows.xy))
    for chosen in posterior.field.chunks(rows.xy):
        labels = None if rows.labels is None else rows.labels[chosen]
        values[chosen] = field_values(posterior, posterior.regression.parts[0], rows.xy[chosen], labels).mean(axis=0)
    return values - values.mean()


def field_layer(posterior: Posterior, rows: Rows) -> Layer:
    values, link = field_mean(posterior, rows), posterior.family.link
    title = f"Spatial field of {response_name(posterior)}{', where present' * bool(posterior.family.presence)}"
    legend = "about its mean" + ("" if link is IDENTITY else f" ({link.name} scale)")
    return Layer(rows.xy, values, title, ColourScale.about_zero(values, legend))
