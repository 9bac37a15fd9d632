"""A layer laid out as a map: in the user's own coordinates and readable units, with sites and a scale bar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import spatial

from ...errors import InputError
from ...inputs.data.projection import is_geographic
from ...inputs.formula import Design
from ...model.posterior import Posterior
from ..predict.residuals import informative
from ..predict.units import distance_unit, rounded
from ..predict.user_points import Lattice, east_scale, map_coordinates
from .plot_data import Layer, Map, Panel, ScaleBar, held_caption

# Points that fill less of their lattice than this are drawn one by one.
LEAST_FILLED = 0.02
_KM_IN_A_DEGREE = 111.2
_LEAST_METRES_AS_KM = 5000
_CORNERS = {"lower left": (0, 0), "lower right": (1, 0), "upper left": (0, 1), "upper right": (1, 1)}


@dataclass(frozen=True)
class Ruler:
    """How the user's coordinates are shown. Ticks are divided by `divisor`, and a `unit` is `length` of x long."""

    labels: tuple[str, str]
    divisor: float
    unit: str
    length: float

    @classmethod
    def of(cls, design: Design, xy: np.ndarray, unit: str | None = None) -> "Ruler":
        (x, y), known = design.coords, distance_unit(design.crs)
        if unit is not None and (known or not isinstance(unit, str)):
            raise InputError.of('{unit=} takes text, such as "km", and is only for a fit with no reference system.')
        if is_geographic(design.crs):
            shrink = max(np.cos(np.radians((xy[:, 1].min() + xy[:, 1].max()) / 2)), 0.05)
            return cls((f"{x} (°E)", f"{y} (°N)"), 1, "km", 1 / (_KM_IN_A_DEGREE * shrink))
        unit, divisor = unit or known, 1
        if unit == "m" and np.ptp(xy, axis=0).max() >= _LEAST_METRES_AS_KM:
            unit, divisor = "km", 1000
        return cls((f"{x} ({unit})", f"{y} ({unit})") if unit else (x, y), divisor, unit, divisor)

    def bar(self, xy: np.ndarray) -> ScaleBar:
        """A round distance of up to a third of the map's width."""
        low, span = xy.min(axis=0), np.ptp(xy, axis=0)
        most = (span[0] or span[1] or 1) / self.length / 3
        power = 10 ** np.floor(np.log10(most))
        size = float(max(step for step in (1, 2, 5) if step == 1 or step * power <= most) * power)
        share = (xy - low) / np.maximum(span, np.finfo(float).tiny)
        covered = {name: (np.abs(share - at) < (0.4, 0.15)).all(axis=1).mean() for name, at in _CORNERS.items()}
        corner = min(covered, key=lambda name: round(covered[name], 2))
        (right, upper), length = _CORNERS[corner], size * self.length
        start = low + span * (0.98 if right else 0.02, 0.98 if upper else 0.06) - (length * right, 0)
        label = f"{rounded(size)} {self.unit or ('unit' if size == 1 else 'units')}"
        return ScaleBar(tuple(start), length, label, corner)


def lay_out(
    posterior: Posterior,
    layer: Layer,
    sites: bool,
    scale_bar: bool,
    unit: str | None,
    times: Sequence[tuple[str, np.ndarray, float | None]] = (),
) -> Map:
    """`times` has the title, the rows and the time of each panel, if there are several. Each shows its own sites."""
    xy = map_coordinates(posterior, layer.xy)
    ruler, surveyed = Ruler.of(posterior.design, xy, unit), site_coordinates(posterior)
    panels = [
        Panel(
            title,
            rows,
            None if layer.as_points else Lattice.find(xy[rows], LEAST_FILLED),
            site_coordinates(posterior, time) if sites and not layer.as_points else surveyed[:0],
        )
        for title, rows, time in times or [("", np.arange(len(xy)), None)]
    ]
    # Sites get smaller and fainter as they crowd together, so that they do not hide the map.
    spacing = np.median(spatial.KDTree(surveyed).query(surveyed, [2])[0]) / (np.ptp(surveyed, axis=0).max() or 1)
    return Map(
        *(layer.title, ruler.labels, ruler.divisor, 1 / east_scale(posterior, xy), xy, layer.values, layer.scale),
        panels=panels,
        site_size=float(np.clip(200 * spacing, 0.9, 3)),
        site_opacity=float(np.clip(3000 / len(surveyed), 0.1, 0.8)),
        bar=ruler.bar(xy) if scale_bar else None,
        outlined=layer.as_points,
        caption=held_caption(layer.held),
    )


def site_coordinates(posterior: Posterior, time: float | None = None) -> np.ndarray:
    """Each place where something was recorded, in the user's coordinates. For points, the middles of their cells."""
    rows = posterior.training
    kept = np.full(len(rows.xy), True) if time is None else rows.time == time
    if posterior.family.per_area:
        kept &= informative(rows) & (np.asarray(rows.y) > 0)
    return map_coordinates(posterior, np.unique(rows.xy[kept], axis=0))
