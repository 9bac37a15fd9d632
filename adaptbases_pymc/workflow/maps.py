"""Maps, in the user's own coordinates so that coastlines and sites can be laid over them."""

import textwrap
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from scipy import spatial

from ..data.projection import is_geographic
from ..errors import InputError
from ..families.links import LOG
from ..files import as_frame
from ..hints import Table
from ..posterior import Posterior
from . import structure
from .exceedance import exceedance
from .grid import grid
from .held import held_note
from .lattice import Lattice, east_scale, map_coordinates
from .prediction import predict
from .residuals import residuals

KINDS = ("mean", "sd", "exceedance", "regions", "boundaries", "knots", "bandwidth", "roughness", "residuals")
# Okabe and Ito's colours, which stay distinct under colour blindness.
_REGION_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2", "#D55E00", "#CC79A7", "#999999")
_GRID_SIZE = 150
_LEAST_FILLED = 0.02


@dataclass(frozen=True, eq=False)
class Layer:
    """`xy` is planar. A layer with no `legend` has no colour bar. `held` states the values that it assumes."""

    xy: np.ndarray
    values: np.ndarray
    title: str
    legend: str | None
    style: dict[str, Any] = field(default_factory=dict)
    as_points: bool = False
    held: str = ""


def layer(posterior: Posterior, kind: str, new: Table | None, threshold: float | None) -> Layer:
    if new is not None and len(new := as_frame(new)) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    if kind == "residuals":
        xy = posterior.training.xy if new is None else posterior.design.rows(new).xy
        style = {"cmap": "RdBu_r", "norm": colors.Normalize(-3, 3), "edgecolors": "0.6", "linewidths": 0.2}
        values = residuals(posterior, new=new).to_numpy()
        return Layer(xy, values, "Quantile residuals", "standard normal if the model holds", style, True)
    cells = grid(posterior, _GRID_SIZE) if new is None else new
    xy = posterior.design.rows(cells).xy
    if kind in ("mean", "sd", "exceedance"):
        return replace(_prediction(posterior, kind, cells, xy, threshold), held=held_note(posterior.design, cells))
    return _structure(posterior, kind, xy)


def response_label(posterior: Posterior) -> str:
    return f"P({posterior.design.response})" if posterior.family.binary else f"expected {posterior.design.response}"


def _prediction(posterior: Posterior, kind: str, cells: pd.DataFrame, xy: np.ndarray, threshold: float | None) -> Layer:
    label = response_label(posterior)
    if threshold is not None:
        values = exceedance(posterior, cells, threshold).to_numpy()
        style = {"cmap": "cividis", "norm": colors.Normalize(0, 1)}
        return Layer(xy, values, f"Exceedance of {threshold:g}", "probability of a higher mean", style)
    values = predict(posterior, cells)[kind].to_numpy()
    style = {"cmap": "viridis" if kind == "mean" else "magma"}
    # On a linear scale a few hot spots of counts would leave the rest of the map one colour.
    if posterior.family.link is LOG and values.max() > 30 * values.min() > 0:
        style["norm"] = colors.LogNorm(max(values.min(), values.max() / 1e3), values.max())
    return Layer(xy, values, f"Posterior {'mean' if kind == 'mean' else 'standard deviation'}", label, style)


def _structure(posterior: Posterior, kind: str, xy: np.ndarray) -> Layer:
    unit = "km" if is_geographic(posterior.design.crs) else "map unit"
    if kind == "regions":
        title = "Regions in one draw" if posterior.field.layout.partition.moving else "Regions"
        count = len(_REGION_COLOURS)
        style = {"cmap": colors.ListedColormap(_REGION_COLOURS), "norm": colors.Normalize(-0.5, count - 0.5)}
        return Layer(xy, _colouring(xy, structure.regions(posterior, xy)), title, None, style)
    if kind == "boundaries":
        values = structure.boundary_probability(posterior, xy)
        style = {"cmap": "magma", "norm": colors.Normalize(0, max(values.max(), 0.5))}
        return Layer(xy, values, "Boundaries", "probability of a boundary", style)
    if kind == "knots":
        values = structure.knot_density(posterior, xy)
        return Layer(xy, values, "Knot density", f"knots per square {unit}", {"cmap": "viridis", "vmin": 0})
    if kind == "bandwidth":
        values = structure.basis_width(posterior, xy)
        return Layer(xy, values, "Local bandwidth", f"width of a basis ({unit})", {"cmap": "cividis"})
    values = structure.roughness(posterior, xy)
    # Never narrower than this, so that an even field looks even.
    reach = max(values.max(), 1 / values.min(), 1.5)
    style = {"cmap": "PuOr_r", "norm": colors.LogNorm(1 / reach, reach)}
    return Layer(xy, values, "Roughness", "multiplier on fine detail", style)


def _colouring(xy: np.ndarray, region: np.ndarray) -> np.ndarray:
    """A colour for each point, such that touching regions differ."""
    near = region[spatial.KDTree(xy).query(xy, list(range(1, min(9, len(xy)) + 1)))[1]]
    touching = np.zeros((region.max() + 1,) * 2, bool)
    touching[region[:, None], near] = touching[near, region[:, None]] = True
    colour, count = np.full(len(touching), -1), len(_REGION_COLOURS)
    for each in np.argsort(-touching.sum(axis=1), kind="stable"):
        clashes, uses = (np.bincount(part + 1, minlength=count + 1)[1:] for part in (colour[touching[each]], colour))
        colour[each] = np.lexsort((uses, clashes))[0]
    return colour[region]


def _caption(ax: Axes, text: str) -> None:
    """Under the x label, where it outlasts a new title."""
    lines = textwrap.fill(text, 60, break_long_words=False, break_on_hyphens=False)
    style: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": "small", "parse_math": False}
    ax.annotate(lines, (0.5, 0), (0, -4), xycoords=ax.xaxis.label, textcoords="offset points", **style)


def draw(posterior: Posterior, shown: Layer, ax: Axes) -> None:
    xy = map_coordinates(posterior, shown.xy)
    lattice = None if shown.as_points else Lattice.find(xy, _LEAST_FILLED)
    artist: Collection
    if lattice is None:
        size = float(np.clip(20_000 / len(xy), 1, 30))
        style: dict[str, Any] = {"linewidths": 0, "rasterized": len(xy) > 5000} | shown.style
        artist = ax.scatter(xy[:, 0], xy[:, 1], size, shown.values, **style)
    else:
        image = lattice.image(shown.values)
        artist = ax.pcolormesh(lattice.edges(0), lattice.edges(1), image, rasterized=True, **shown.style)
    ax.set(title=shown.title, aspect=1 / east_scale(posterior, xy))
    ax.set_xlabel(posterior.design.coords[0], parse_math=False)
    ax.set_ylabel(posterior.design.coords[1], parse_math=False)
    if shown.held:
        _caption(ax, f"Held at {shown.held}")
    width, height = np.ptp(xy, axis=0) * (east_scale(posterior, xy), 1)
    ax.locator_params(axis="x", nbins=5 if width > height / 2 else 2)
    ax.locator_params(axis="y", nbins=5 if height > width / 3 else 2)
    if shown.legend is not None:
        # An inset follows the map's own height, which the equal aspect shrinks.
        tall = float(np.clip(0.5 * width / height, 1, 8)) if height else 1.0
        thick = 0.04 * float(np.clip(height / width, 1, 8)) if width else 0.04
        bar = ax.figure.colorbar(artist, cax=ax.inset_axes((1 + thick, (1 - tall) / 2, thick, tall)))
        bar.set_label(shown.legend, parse_math=False)
        if isinstance(artist.norm, colors.LogNorm):
            low, high = bar.mappable.get_clim()
            narrow = high < 30 * low
            bar.locator = ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if narrow else (1, 3))
            bar.formatter = ticker.StrMethodFormatter("{x:g}")
            bar.minorticks_off()
