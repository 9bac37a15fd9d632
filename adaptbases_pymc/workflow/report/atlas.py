"""The numbers behind the report's interactive map, as plain data for its script."""

from collections.abc import Mapping
from html import escape

import numpy as np
import pandas as pd

from ...errors import InputError, Spelling, spell
from ...model.posterior import Posterior
from ..plots import maps
from ..plots.cartography import LEAST_FILLED, Ruler, site_coordinates
from ..plots.plot_data import ColourScale, Layer
from ..plots.structure_maps import structure_layer
from ..predict.boundaries import can_step
from ..predict.prediction import exceedance, predict
from ..predict.units import rounded
from ..predict.user_points import Lattice, east_scale, map_coordinates

# A browser draws points one by one.
_MOST_POINTS = 20_000
_SHADES = 17


def _plain(name: str, layer: Layer, title: str | None = None) -> dict[str, object]:
    """The layer's values have a row for each time, unless they do not change."""
    scale, (low, high) = layer.scale, map(float, layer.scale.limits)
    ticks = np.outer(10.0 ** np.arange(-12, 16), (1, 3)).ravel() if scale.log else np.empty(0)
    return {
        "name": name,
        "title": (title or layer.title) + " (colours on a log scale)" * scale.log,
        "colours": list(zip(np.linspace(0, 1, _SHADES).tolist(), scale.colours(_SHADES), strict=True)),
        "limits": [low, high],
        "log": scale.log,
        "ticks": [[tick, rounded(tick)] for tick in ticks.tolist() if low <= tick <= high],
        "frames": _short(np.atleast_2d(layer.values)),
    }


def atlas(
    posterior: Posterior,
    frames: Mapping[str, pd.DataFrame],
    threshold: float | None,
    sites: bool,
    unit: str | None,
    spelling: Spelling,
) -> dict[str, object]:
    """`frames` has the same cells at each time, by that time's label."""
    rows = posterior.design.rows(next(iter(frames.values())))
    xy = map_coordinates(posterior, rows.xy)
    ruler, lattice = Ruler.of(posterior.design, xy, unit), Lattice.find(xy, LEAST_FILLED)
    if lattice is None and len(xy) > _MOST_POINTS:
        raise InputError(
            f"A report maps at most {_MOST_POINTS:,} scattered rows, not {len(xy):,}. Give a regular grid."
        )
    tables = [predict(posterior, cells, extrapolation=True) for cells in frames.values()]
    mean, sd, lower, upper = (np.array([each[name] for each in tables]) for name in ("mean", "sd", "lower", "upper"))
    limit = float(f"{np.median(mean):.2g}") if threshold is None else threshold
    chance = np.array([exceedance(posterior, cells, limit) for cells in frames.values()])
    field, likely = maps.field_layer(posterior, rows), maps.chance_layer(posterior, xy, chance, limit)
    layers = [
        _plain("mean", maps.response_layer(posterior, "mean", xy, mean, None)),
        _plain("uncertainty", spread := maps.response_layer(posterior, "sd", xy, sd, None), f"{spread.title}: its sd"),
        _plain("exceedance", likely, likely.title + ", the map's median" * (threshold is None)),
        _plain("field", field, f"{field.title}: {field.scale.legend}"),
    ]
    if (beyond := np.array([each["extrapolation"] for each in tables])).any():
        title = "How far a covariate lies beyond its fitted range, in widths of that range"
        layers.append(
            _plain("extrapolation", Layer(xy, beyond, title, ColourScale("Oranges", (0, beyond.max()), None)))
        )
    for kind in ["boundaries"] * can_step(posterior) + ["knots"] * bool(posterior.field.layout.settings.free_knots):
        part = structure_layer(posterior, kind, rows.xy)
        layers.append(_plain(kind, part, f"{part.title} ({part.scale.legend})"))
    for name in posterior.design.varying:
        title = spell((slope := maps.slope_layer(posterior, name, next(iter(frames.values())))).title, spelling)
        layers.append(_plain(title[0].lower() + title[1:], slope, title))
    places = [_sites(posterior, cells) if sites else np.empty((0, 2)) for cells in frames.values()]
    shown = [each[np.random.default_rng(0).permutation(len(each))[:_MOST_POINTS]] for each in places]
    found: dict[str, object] = {
        "layers": layers,
        "lower": _short(lower),
        "upper": _short(upper),
        "times": list(frames),
        "labels": ruler.labels,
        # Plotly reads a few HTML tags in its titles.
        "titles": [escape(each, quote=False) for each in ruler.labels],
        "aspect": 1 / east_scale(posterior, xy),
        "sites": [_short(each.T / ruler.divisor, 8) for each in shown],
        "sampled_sites": max(map(len, places)) > _MOST_POINTS,
    }
    if lattice is None:
        return found | {"points": _short(xy.T / ruler.divisor, 8)}
    middles = [_short(lattice.middles(axis)[None] / ruler.divisor, 10)[0] for axis in range(2)]
    return found | {"middles": middles, "places": lattice.place.T.tolist()}


def _sites(posterior: Posterior, cells: pd.DataFrame) -> np.ndarray:
    """Those of the cells' own time."""
    time = posterior.design.rows(cells[:1], sample=True).time
    return site_coordinates(posterior, None if time is None else time[0])


def _short(values: np.ndarray, digits: int = 5) -> list[list[float]]:
    return [[float(f"{value:.{digits}g}") for value in row] for row in values.tolist()]
