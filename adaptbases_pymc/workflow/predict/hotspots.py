"""The peaks and pits that the free knots have found. Knots have no identity across draws, so they are grouped."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import InputError
from ...field.draws import FieldDraws
from ...field.square import SIDE
from ...model.posterior import Posterior
from ..outputs import Output
from .residuals import spread_draws

_DRAWS, _CANDIDATES, _LEAST_PROBABILITY = 400, 500, 0.25
# Knots of one sign belong together within this many times the geometric mean of their widths.
_TOGETHER = 1.25
_COLUMNS = ["probability", "height", "width"]


@Output("hotspots", "list the peaks and pits that the knots found", "", per="fit", heading="Peaks and pits")
def hotspots(posterior: Posterior) -> pd.DataFrame:
    """A row for each peak or pit that has a knot in a quarter of the draws or more, the surest first.

    Columns: the coordinates; `probability`, the share of draws with a knot there; `height` above the surrounding
    field on the link's scale, negative for a pit; and `width`, the Gaussian's standard deviation, in the
    coordinates' unit, or in km for degrees. A delta family's table adds the `part`: "amount" or "presence".
    """
    if not posterior.field.layout.settings.free_knots:
        raise InputError.of(
            "This fit has no free knots, and so no hotspots. Fit again with {free_knots=True}, and without "
            "regions or their options. {exceedance()} shows where any fit is high."
        )
    coords, tables = list(posterior.design.coords), []
    for part in posterior.regression.parts:
        field, square = part.field.field_draws(posterior.pooled), part.field.layout.square
        found = np.array(list(_groups(field, spread_draws(posterior, _DRAWS)))).reshape(-1, 5)
        found[:, :2] = posterior.design.from_planar(square.outward(found[:, :2])) if len(found) else 0
        found[:, 3:] *= part.family.eta_unit, square.extent / SIDE
        # A coordinate keeps its own name, even if that is one of ours.
        table = pd.DataFrame(
            found, columns=[*coords, *(f"knot_{name}" if name in coords else name for name in _COLUMNS)]
        )
        tables.append(table.assign(part=part.prefix[:-1] or "amount") if posterior.family.presence else table)
    table = pd.concat(tables)
    if table.empty:
        table.attrs["note"] = "The knots have found no peak or pit."
    return table.iloc[np.lexsort((-abs(table.iloc[:, 3]), -table.iloc[:, 2]))].reset_index(drop=True)


def knots_in(field: FieldDraws, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each knot in use: its place in `draws`, and its position, width and height in the square."""
    values = field.values
    draw, slot = np.nonzero(np.arange(values["delta"].shape[1]) < values["n_knots"][draws])
    xy, bandwidth, height = (values[role][draws[draw], slot] for role in ("knot_xy", "bandwidth", "delta"))
    return draw, xy, (2 * bandwidth) ** -0.5, height


def _rise(field: FieldDraws, draws: np.ndarray, place: complex, heights: np.ndarray) -> float:
    """What knots that have these `heights` at `place` add after any bend, on average over their `draws`."""
    draws, which = np.unique(draws, return_inverse=True)
    rise = np.bincount(which, heights)
    if field.layout.settings.bend:
        unbent = field.without("bend", "shift").at(field.layout.square.outward(np.array([[place.real, place.imag]])))
        top = unbent[draws, 0] - field.values["knee"][draws]
        bend = field.bend._replace(size=field.bend.size[draws, 0])
        rise -= bend.loss(top) - bend.loss(top - rise)
    return float(rise.mean())


def _groups(field: FieldDraws, draws: np.ndarray) -> Iterator[list[float]]:
    """The group that most draws have a knot in, then that among the knots left, and so on."""
    draw, xy, width, height = knots_in(field, draws)
    place = xy @ [1, 1j]

    def together(knots: np.ndarray) -> np.ndarray:
        near = abs(place[knots, None] - place) < _TOGETHER * np.sqrt(width[knots, None] * width)
        return near & (height[knots, None] * height > 0)

    while len(draw) >= _LEAST_PROBABILITY * len(draws):
        # Not evenly spaced, which could keep step with the number of knots in a draw.
        matches = together(np.random.default_rng(0).permutation(len(draw))[:_CANDIDATES])
        support = np.logical_or.reduceat(matches, np.flatnonzero(np.diff(draw, prepend=-1)), axis=1).sum(axis=1)
        if support.max() < _LEAST_PROBABILITY * len(draws):
            return
        # A knot between two peaks may match both, so among equals the tightest group is taken.
        best = np.flatnonzero(support == support.max())
        members = matches[best[matches[best].sum(axis=1).argmin()]]
        weights = abs(height[members])
        middle = np.average(place[members], weights=weights / width[members] ** 2)
        shown = height[members] * np.exp(-((abs(place[members] - middle) / width[members]) ** 2) / 2)
        typical = np.exp(np.average(np.log(width[members]), weights=weights))
        yield [
            middle.real,
            middle.imag,
            support.max() / len(draws),
            _rise(field, draws[draw[members]], middle, shown),
            typical,
        ]
        draw, place, width, height = (values[~members] for values in (draw, place, width, height))
