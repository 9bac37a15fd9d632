"""What surrounds a map's colours: axes in readable units, the sites, a scale bar and a colour bar."""

import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy import spatial

from ...errors import InputError
from ...inputs.data.projection import is_geographic
from ...inputs.formula import Design
from ..predict.units import distance_unit, rounded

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
        (x, y), known = design.coords, distance_unit(design)
        if unit is not None and (known or not isinstance(unit, str)):
            raise InputError('unit= takes text, such as "km", and is only for a fit with no reference system.')
        if is_geographic(design.crs):
            shrink = max(np.cos(np.radians((xy[:, 1].min() + xy[:, 1].max()) / 2)), 0.05)
            return cls((f"{x} (°E)", f"{y} (°N)"), 1, "km", 1 / (_KM_IN_A_DEGREE * shrink))
        unit, divisor = unit or known, 1
        if unit == "m" and np.ptp(xy, axis=0).max() >= _LEAST_METRES_AS_KM:
            unit, divisor = "km", 1000
        return cls((f"{x} ({unit})", f"{y} ({unit})") if unit else (x, y), divisor, unit, divisor)

    def bar(self, xy: np.ndarray) -> tuple[float, str]:
        """A round distance of up to a third of the map's width: its length along x, and its label."""
        most = (np.ptp(xy[:, 0]) or np.ptp(xy[:, 1]) or 1) / self.length / 3
        power = 10 ** np.floor(np.log10(most))
        size = float(max(step for step in (1, 2, 5) if step == 1 or step * power <= most) * power)
        return size * self.length, f"{rounded(size)} {self.unit or ('unit' if size == 1 else 'units')}"


def emptiest_corner(xy: np.ndarray) -> str:
    share = (xy - xy.min(axis=0)) / np.maximum(np.ptp(xy, axis=0), np.finfo(float).tiny)
    covered = {name: (np.abs(share - corner) < (0.4, 0.15)).all(axis=1).mean() for name, corner in _CORNERS.items()}
    return min(covered, key=lambda name: round(covered[name], 2))


def label_axes(ax: Axes, ruler: Ruler, width: float, height: float) -> None:
    ax.set_xlabel(ruler.labels[0], parse_math=False)
    ax.set_ylabel(ruler.labels[1], parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{round(value / ruler.divisor, 9) + 0:.10g}"))
    ax.locator_params(axis="x", nbins=5 if width > height / 2 else 2, steps=(1, 2, 5, 10))
    ax.locator_params(axis="y", nbins=5 if height > width / 3 else 2, steps=(1, 2, 5, 10))


def site_size(xy: np.ndarray) -> float:
    """In points. Smaller as the sites crowd together, so that they do not hide the map."""
    spacing = np.median(spatial.KDTree(xy).query(xy, [2])[0]) / (np.ptp(xy, axis=0).max() or 1)
    return float(np.clip(200 * spacing, 0.9, 3))


def add_sites(ax: Axes, xy: np.ndarray) -> None:
    size, alpha = site_size(xy), np.clip(3000 / len(xy), 0.1, 0.8)
    (line,) = ax.plot(*xy.T, "o", color="black", markersize=size, alpha=alpha, scalex=False, scaley=False)
    line.set(markeredgecolor="white", markeredgewidth=size / 7 * (size > 2), rasterized=len(xy) > 5000, label="sites")


def add_scale_bar(ax: Axes, ruler: Ruler, xy: np.ndarray) -> None:
    length, label = ruler.bar(xy)
    bar = AnchoredSizeBar(ax.transData, length, label, emptiest_corner(xy), pad=0.3, borderpad=0.4, sep=3)
    bar.size_bar.get_children()[0].set(linewidth=2.5)
    bar.txt_label.get_children()[0].set(fontsize="small", parse_math=False)
    bar.patch.set(edgecolor="none", alpha=0.75)
    ax.add_artist(bar)


def add_colour_bar(ax: Axes, artist: Collection, legend: str, width: float, height: float) -> None:
    """An inset follows the map's own height, which the equal aspect shrinks. A flat map has its bar above it."""
    if flat := width > 3 * height:
        box = (0.6, 1 + min(0.015 * width / (height or width), 0.5), 0.4, min(0.02 * width / (height or width), 0.6))
    else:
        thick = 0.035 * float(np.clip(height / width, 1, 8)) if width else 0.035
        box = (1 + thick, 0.1, thick, 0.8)
    clipped = np.ma.masked_invalid(np.ma.asarray(artist.get_array())).min() < artist.get_clim()[0]
    side, extend = (
        "top" if flat else "right",
        "min" if clipped and isinstance(artist.norm, colors.LogNorm) else "neither",
    )
    bar = ax.figure.colorbar(artist, cax=ax.inset_axes(box), location=side, extend=extend)
    bar.set_label(legend, parse_math=False)
    bar.formatter = ticker.FuncFormatter(lambda value, _: rounded(round(value, 14) + 0, 6))
    if isinstance(artist.norm, colors.LogNorm):
        low, high = bar.mappable.get_clim()
        if high < 3 * low:
            bar.locator = ticker.MaxNLocator(5)
        else:
            bar.locator = ticker.LogLocator(subs=(1,) if flat else (1, 2, 5) if high < 100 * low else (1, 3))
        bar.minorticks_off()


def add_caption(ax: Axes, text: str) -> None:
    """Under the x label, where it outlasts a new title."""
    lines = textwrap.fill(text, 60, break_long_words=False, break_on_hyphens=False)
    note = ax.annotate(lines, (0.5, 0), (0, -4), xycoords=ax.xaxis.label, textcoords="offset points")
    note.set(horizontalalignment="center", verticalalignment="top", fontsize="small", parse_math=False)
