"""Maps, in the user's own coordinates so that coastlines and sites can be laid over them."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.collections import Collection

from ..._util.hints import Table
from ...errors import InputError
from ...families.links import IDENTITY, LOG
from ...inputs.files import as_frame
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ..predict.exceedance import exceedance
from ..predict.grid import grid
from ..predict.held import held_note
from ..predict.prediction import predict
from ..predict.reach import field_values
from ..predict.residuals import by_site, informative, residuals
from ..predict.slopes import coefficient
from ..predict.user_points import Lattice, east_scale, map_coordinates
from . import cartography
from .cartography import Ruler
from .layer import Layer
from .structure_maps import structure_layer

KINDS = ("mean", "sd", "exceedance", "field", "regions", "boundaries", "knots", "bandwidth", "roughness", "residuals")
_GRID_SIZE = 150
# Points that fill less of their lattice than this are drawn one by one.
LEAST_FILLED = 0.02


def layer(
    posterior: Posterior, kind: str, new: Table | None, threshold: float | None, log: bool | None = None
) -> Layer:
    if new is not None and len(new := as_frame(new)) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    if kind == "residuals":
        xy = posterior.training.xy if new is None else posterior.design.rows(new).xy
        style = {"cmap": "RdBu_r", "norm": colors.Normalize(-3, 3), "edgecolors": "0.6", "linewidths": 0.2}
        values = residuals(posterior, new=new).to_numpy()
        if as_cells := posterior.family.per_area:
            counted, style = np.isfinite(values), {name: style[name] for name in ("cmap", "norm")}
            xy, values = xy[counted], values[counted]
        places, pooled = by_site(xy, values)
        title = "Quantile residuals" + ", pooled at each site" * (len(places) < len(xy))
        return Layer(places, pooled, title, "N(0, 1) if the model holds", style, not as_cells)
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
    label = response_label(posterior)
    if threshold is not None:
        values = exceedance(posterior, cells, threshold).to_numpy()
        style = {"cmap": "cividis", "norm": colors.Normalize(0, 1)}
        return Layer(xy, values, f"Chance that the {label} exceeds {threshold:g}", "probability", style)
    values = predict(posterior, cells)[kind].to_numpy()
    style = {"cmap": "viridis" if kind == "mean" else "magma"}
    if norm := colour_scale(posterior, values, log):
        style["norm"] = norm
    legend = f"posterior {'mean' if kind == 'mean' else 'standard deviation'}{' (log scale)' * ('norm' in style)}"
    return Layer(
        xy, values, label[0].upper() + label[1:] if kind == "mean" else f"Uncertainty in the {label}", legend, style
    )


def colour_scale(posterior: Posterior, values: np.ndarray, log: bool | None) -> colors.LogNorm | None:
    """None for a linear one."""
    if log and values.min() <= 0:
        raise InputError(f"A log scale needs positive values, and this map falls to {values.min():.3g}. Leave log out.")
    return colors.LogNorm(*log_limits(values)) if log or (log is None and is_skewed(posterior, values)) else None


def slope_layer(posterior: Posterior, name: str | None, new: Table | None) -> Layer:
    cells = grid(posterior, _GRID_SIZE) if new is None else as_frame(new)
    if len(cells) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    values = coefficient(posterior, name, cells)["mean"].to_numpy()
    reach = np.abs(values).max() or 1
    style = {"cmap": "RdBu_r", "norm": colors.Normalize(-reach, reach)}
    title = f"Slope of {name or posterior.design.varying[0]}"
    return Layer(posterior.design.places(cells)[1], values, title, "posterior mean", style)


def is_skewed(posterior: Posterior, values: np.ndarray) -> bool:
    """Whether on a linear scale a few hot spots would leave the rest of the map one colour."""
    return bool(posterior.family.link is LOG and values.max() > 30 * values.min() > 0)


def log_limits(values: np.ndarray) -> tuple[float, float]:
    """At most three powers of ten, since differences among near-zero cells mean little."""
    return max(values.min(), values.max() / 1e3), values.max()


def field_mean(posterior: Posterior, rows: Rows) -> np.ndarray:
    """The spatial field about its mean over the rows. Its level belongs with the intercept."""
    values = np.empty(len(rows.xy))
    for chosen in posterior.field.chunks(rows.xy):
        labels = None if rows.labels is None else rows.labels[chosen]
        values[chosen] = field_values(posterior, posterior.regression.parts[0], rows.xy[chosen], labels).mean(axis=0)
    return values - values.mean()


def field_layer(posterior: Posterior, rows: Rows) -> Layer:
    values, link = field_mean(posterior, rows), posterior.family.link
    reach = np.abs(values).max() or 1
    title = f"Spatial field of {response_name(posterior)}{', where present' * bool(posterior.family.presence)}"
    legend = "about its mean" + ("" if link is IDENTITY else f" ({link.name} scale)")
    return Layer(rows.xy, values, title, legend, {"cmap": "RdBu_r", "norm": colors.Normalize(-reach, reach)})


def draw(posterior: Posterior, shown: Layer, ruler: Ruler, sites: bool, scale_bar: bool, ax: Axes) -> None:
    xy = map_coordinates(posterior, shown.xy)
    lattice = None if shown.as_points else Lattice.find(xy, LEAST_FILLED)
    artist: Collection
    if lattice is None:
        size = float(np.clip(20_000 / len(xy), 1, 30))
        style: dict[str, Any] = {"linewidths": 0, "rasterized": len(xy) > 5000} | shown.style
        artist = ax.scatter(xy[:, 0], xy[:, 1], size, shown.values, **style)
    else:
        image = lattice.image(shown.values)
        artist = ax.pcolormesh(lattice.edges(0), lattice.edges(1), image, rasterized=True, **shown.style)
    ax.set_aspect(1 / east_scale(posterior, xy))
    width, height = np.ptp(xy, axis=0) * (east_scale(posterior, xy), 1)
    flat = width > 3 * height
    ax.set_title(textwrap.fill(shown.title, 30 if flat else 50), loc="center", parse_math=False)
    if flat and shown.legend is not None:  # the colour bar is above the map too
        ax.title.set(x=0, horizontalalignment="left")
    cartography.label_axes(ax, ruler, width, height)
    if sites and not shown.as_points:
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        cartography.add_sites(ax, site_coordinates(posterior))
    if scale_bar:
        cartography.add_scale_bar(ax, ruler, xy)
    if shown.held:
        cartography.add_caption(ax, f"Held at {shown.held}")
    if shown.legend is not None:
        cartography.add_colour_bar(ax, artist, shown.legend, width, height)


def site_coordinates(posterior: Posterior, time: float | None = None) -> np.ndarray:
    """Each place where something was recorded, in the user's coordinates. For points, the middles of their cells."""
    rows = posterior.training
    kept = np.full(len(rows.xy), True) if time is None else rows.time == time
    if posterior.family.per_area:
        kept &= informative(rows) & (np.asarray(rows.y) > 0)
    return map_coordinates(posterior, np.unique(rows.xy[kept], axis=0))
