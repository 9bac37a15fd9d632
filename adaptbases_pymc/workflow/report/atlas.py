"""The numbers behind the report's interactive map, as plain data for its script."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors

from ...errors import InputError
from ...model.posterior import Posterior
from ..plots import maps
from ..plots.cartography import Ruler
from ..plots.structure_maps import structure_layer
from ..predict.boundaries import can_step
from ..predict.exceedance import exceedance
from ..predict.prediction import predict
from ..predict.units import rounded
from ..predict.user_points import Lattice, east_scale, map_coordinates

# A browser draws points one by one.
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class _Layer:
    """`frames` has the cells' values at each time, or once if they do not change."""

    name: str
    title: str
    palette: str
    frames: np.ndarray
    limits: tuple[float, float] | None = None
    log: bool = False

    def plain(self) -> dict[str, object]:
        limits = maps.log_limits(self.frames) if self.log else self.limits or (self.frames.min(), self.frames.max())
        low, high = map(float, limits)
        ticks = np.outer(10.0 ** np.arange(-12, 16), (1, 3)).ravel() if self.log else np.empty(0)
        shades = np.linspace(0, 1, 17)
        return {
            "name": self.name,
            "title": self.title + " (colours on a log scale)" * self.log,
            "colours": [[share, colors.to_hex(colormaps[self.palette](share))] for share in shades.tolist()],
            "limits": [low, high],
            "log": self.log,
            "ticks": [[tick, rounded(tick)] for tick in ticks.tolist() if low <= tick <= high],
            "frames": _short(self.frames),
        }


def atlas(
    posterior: Posterior, frames: Mapping[str, pd.DataFrame], threshold: float | None, sites: bool, unit: str | None
) -> dict[str, object]:
    """`frames` has the same cells at each time, by that time's label."""
    rows = posterior.design.rows(next(iter(frames.values())))
    xy = map_coordinates(posterior, rows.xy)
    ruler, lattice = Ruler.of(posterior.design, xy, unit), Lattice.find(xy, maps.LEAST_FILLED)
    if lattice is None and len(xy) > _MOST_POINTS:
        raise InputError(
            f"A report maps at most {_MOST_POINTS:,} scattered rows, not {len(xy):,}. Give a regular grid."
        )
    tables = [predict(posterior, cells, extrapolation=True) for cells in frames.values()]
    mean, sd, lower, upper = (np.array([each[name] for each in tables]) for name in ("mean", "sd", "lower", "upper"))
    limit = float(f"{np.median(mean):.2g}") if threshold is None else threshold
    chance = np.array([exceedance(posterior, cells, limit) for cells in frames.values()])
    label, field = maps.response_label(posterior), maps.field_layer(posterior, rows)
    reach, why = float(np.abs(field.values).max()), ", the map's median" * (threshold is None)
    layers = [
        _Layer("mean", f"The {label}", "viridis", mean, log=maps.is_skewed(posterior, mean)),
        _Layer("uncertainty", f"Standard deviation of the {label}", "magma", sd, log=maps.is_skewed(posterior, sd)),
        _Layer("exceedance", f"Chance that the {label} exceeds {limit:g}{why}", "cividis", chance, (0, 1)),
        _Layer("field", f"{field.title}: {field.legend}", "RdBu_r", field.values[None], (-reach, reach)),
    ]
    if (beyond := np.array([each["extrapolation"] for each in tables])).any():
        title = "How far a covariate lies beyond its fitted range, in widths of that range"
        layers.append(_Layer("extrapolation", title, "Oranges", beyond, (0, beyond.max())))
    layout = posterior.field.layout
    for kind in ["boundaries"] * can_step(posterior) + ["knots"] * bool(layout.settings.free_knots):
        part = structure_layer(posterior, kind, rows.xy)
        layers.append(_Layer(kind, f"{part.title} ({part.legend})", part.style["cmap"], part.values[None], (0, 1)))
    for name in posterior.design.varying:
        slope = maps.slope_layer(posterior, name, next(iter(frames.values())))
        reach = float(np.abs(slope.values).max())
        title = slope.title.replace("`", "").strip()
        layers.append(_Layer(title[0].lower() + title[1:], title, "RdBu_r", slope.values[None], (-reach, reach)))
    places = [_sites(posterior, cells) if sites else np.empty((0, 2)) for cells in frames.values()]
    shown = [each[np.random.default_rng(0).permutation(len(each))[:_MOST_POINTS]] for each in places]
    found: dict[str, object] = {
        "layers": [each.plain() for each in layers],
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
    return maps.site_coordinates(posterior, None if time is None else time[0])


def _short(values: np.ndarray, digits: int = 5) -> list[list[float]]:
    return [[float(f"{value:.{digits}g}") for value in row] for row in values.tolist()]
