"""What a plot shows, before anything draws it. Matplotlib, R's base graphics and ggplot2 all draw from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..predict.user_points import Lattice

# Okabe and Ito's, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dashed", "dotted", "dashdot")


@dataclass(frozen=True, eq=False)
class Series:
    """A band or intervals run from `y` to `upper`, and a rug has no `y`. `size` is relative to the mark's usual one.

    Series with the same `label` share an entry in the legend, and those with the same `panel` share a y axis.
    """

    mark: Literal["line", "points", "band", "intervals", "rug"]
    x: ArrayLike
    y: ArrayLike = ()
    upper: ArrayLike = ()
    colour: str = COLOURS[0]
    size: float = 1
    opacity: float = 1
    dash: str = "solid"
    symbol: Literal["disc", "ring", "square", "triangle"] = "disc"
    label: str | None = None
    panel: str | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    """`names` stand at the `ticks`, which are otherwise left to the drawing, as is a limit that is NaN.

    Levels lie at 0, 1, 2 and so on, and dates are days since 1970.
    """

    label: str
    kind: Literal["numbers", "whole numbers", "totals", "levels", "dates"] = "numbers"
    ticks: Sequence[float] = ()
    names: Sequence[str] = ()
    limits: tuple[float, float] = (np.nan, np.nan)

    @classmethod
    def of_levels(cls, label: str, names: Sequence[str]) -> "Axis":
        return cls(label, "levels", range(len(names)), names, (-0.5, len(names) - 0.5))

    @property
    def crowded(self) -> bool:
        """Whether the names must be turned on end to fit along x."""
        return len("".join(self.names)) > 40


@dataclass(frozen=True, eq=False)
class Chart:
    """`table` has the numbers behind the series, with those along x and y in its columns `along`.

    `guide` is a grey line: y = x, y = 0, or upright at a value of x. `legend` is the title of the legend, if there is
    one. `right` reads the y axis in another unit.
    """

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    table: pd.DataFrame
    along: tuple[str, str] = ("x", "mean")
    guide: Literal["diagonal", "zero"] | float | None = None
    square: bool = False
    legend: str | None = None
    right: Axis | None = None
    caption: str = ""


@dataclass(frozen=True)
class ColourScale:
    """`palette` is a Matplotlib colour map's name, or one colour for each class. With no `legend` there is no bar."""

    palette: str | tuple[str, ...]
    limits: tuple[float, float]
    legend: str | None
    log: bool = False

    @classmethod
    def over(cls, values: np.ndarray, palette: str, legend: str, log: bool = False) -> "ColourScale":
        """A log scale has at most three powers of ten, since differences among near-zero cells mean little."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0 if high > low else 0.1 * abs(low) or 1
        low = max(low, high / 1e3) if log else low
        return cls(palette, (low - margin, high + margin), legend + " (log scale)" * log, log)

    @classmethod
    def about_zero(cls, values: np.ndarray, legend: str) -> "ColourScale":
        reach = float(np.abs(values).max()) or 1
        return cls("RdBu_r", (-reach, reach), legend)

    def colours(self, count: int) -> list[str]:
        """From low to high, in `count` even steps unless they are classes."""
        from matplotlib import colormaps, colors  # slow to import, and not needed to export a map

        if not isinstance(self.palette, str):
            return list(self.palette)
        return [colors.to_hex(colour) for colour in colormaps[self.palette](np.linspace(0, 1, count))]


@dataclass(frozen=True, eq=False)
class Layer:
    """Values at planar points, before they are laid out as a map. `held` states the covariates that they assume."""

    xy: np.ndarray
    values: np.ndarray
    title: str
    scale: ColourScale
    as_points: bool = False
    held: str = ""


@dataclass(frozen=True, eq=False)
class Panel:
    """Some `rows` of a map, which are cells of the `lattice` or else scattered points, and the `sites` to show."""

    title: str
    rows: np.ndarray
    lattice: Lattice | None
    sites: np.ndarray


@dataclass(frozen=True)
class ScaleBar:
    """It runs east from `start`, which lies in the map's emptiest `corner`."""

    start: tuple[float, float]
    length: float
    label: str
    corner: str


@dataclass(frozen=True, eq=False)
class Map:
    """`xy` is in the user's coordinates, whose ticks are divided by `divisor`. `aspect` is a y unit over an x unit.

    It has one panel with no title, or one for each time. `outlined` points are the data's own rows.
    """

    title: str
    labels: tuple[str, str]
    divisor: float
    aspect: float
    xy: np.ndarray
    values: np.ndarray
    scale: ColourScale
    panels: Sequence[Panel]
    site_size: float
    site_opacity: float
    bar: ScaleBar | None
    outlined: bool
    caption: str


def held_caption(held: str) -> str:
    return held and f"Held at {held}"


def estimates(x: ArrayLike, table: pd.DataFrame, curve: bool, **style: object) -> list[Series]:
    """The mean, lower and upper in `table`: as a line in a band, or as points on intervals."""
    spread, middle = ("band", "line") if curve else ("intervals", "points")
    faint = {"colour": style.get("colour", COLOURS[0]), "opacity": 0.2 if curve else 1}
    return [Series(spread, x, table["lower"], table["upper"], **faint), Series(middle, x, table["mean"], **style)]  # type: ignore[arg-type]
