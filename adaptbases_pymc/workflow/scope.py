"""What a total covers, in words, and the ways in which that is often not what was meant."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ..data.area_of_use import warn_if_in_kilometres
from ..data.columns import listing
from ..data.doubts import doubt
from ..data.lattice import Lattice
from ..errors import InputError
from ..formula import Rows
from ..gis.sites import AREA, SHARE
from ..gis.sizes import area_ratios, read_areas
from ..gis.systems import area_scale
from ..hints import PerRow
from ..posterior import Posterior
from .grid import GAPS, fitted_area_ratio
from .landscape import placed
from .lattice import map_coordinates
from .overlay import Asked, warn_of_ground
from .units import area_unit, rounded

# Areas this many times off a point process's own are in another unit, and not a share of each cell.
_OTHER_UNIT = 20
_FILLED, _SLIGHT = 0.1, 0.05


def weights_in_words(posterior: Posterior, cells: pd.DataFrame, area: PerRow | None) -> str | None:
    """Such as "areas in km²", found by comparing them with the cells' spacing. It warns if they look wrong."""
    if area is None or cells.empty:
        return None
    design, sizes, xy = posterior.design, read_areas(cells, area), placed(posterior, cells)
    if isinstance(area, str) and area == AREA and SHARE in cells.columns:
        sizes = sizes / np.maximum(read_areas(cells, SHARE), np.finfo(float).tiny)
    if not len(ratios := area_ratios(xy, sizes, design.crs)):
        return "weights"
    ratio, words = float(np.median(ratios)), "weights"
    in_kilometres = warn_if_in_kilometres(xy, design.coords, design.crs)
    if np.isclose(ratios, ratio, 0.02).mean() > 0.5:
        unit = area_unit(None if in_kilometres else design, ratio)
        words = f"areas in {unit}" if unit else f"weights, {rounded(ratio)} for a unit of area,"
    scale = area_scale(design.crs, xy[sizes > 0])
    if abs(scale - 1).max() > _SLIGHT and not in_kilometres:
        on_map = ratios / scale
        if np.isclose(on_map, np.median(on_map), 1e-3).mean() > 0.5 and area_unit(design, np.median(on_map)):
            doubt(
                f"The areas are the cells' sizes on the map, whose projection distorts them: they are {_span(scale)} "
                "times their area on the ground, and the result is scaled by that. Use the cell_area of the fit's "
                "grid, or areas from an equal-area projection."
            )
            words = "areas on the map"
    if (
        posterior.family.per_area
        and not 1 / _OTHER_UNIT < (factor := ratio / fitted_area_ratio(posterior)) < _OTHER_UNIT
    ):
        doubt(
            f"For cells of this size, the areas are {rounded(factor)} times those that were fitted, and the number of "
            "points is scaled by that. Give area= in the unit that the fit had."
        )
    return words


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(rounded(each) for each in (values.min(), values.max())))


def warn_of_gaps(cells: pd.DataFrame) -> None:
    """A grid remembers how much of its boundary it covers. That is forgotten once rows are taken out."""
    count, covered = cells.attrs.get(GAPS, (0, 1))
    if count and len(cells) % count == 0:
        warn_of_ground(Asked(np.empty(0)), np.array([covered]))


def scope(
    posterior: Posterior,
    cells: pd.DataFrame,
    rows: Rows,
    group: np.ndarray,
    weights: np.ndarray,
    words: str | None,
    is_sum: bool,
) -> str:
    """The sentence that says what was covered. `words` are those of `weights_in_words`."""
    place, places = pd.factorize(rows.xy[:, 0] + 1j * rows.xy[:, 1])
    time, times = pd.factorize(np.zeros(len(place)) if rows.time is None else rows.time)
    together = _distinct(group, time) > _distinct(group)
    repeated = len(places) < 0.75 * _distinct(place, time)
    name = posterior.design.time
    if is_sum and together and (repeated or words):
        doubt(
            f"The rows hold {len(times):,} values of {name!r}, and the total adds them together. For a total at each "
            f"time, add {name!r} to by=."
        )
    elif is_sum and repeated:
        counts = np.bincount(pd.unique(place * len(times) + time) % len(times))
        if counts.min() < (1 - _SLIGHT) * counts.max():
            doubt(
                f"The number of cells differs with {name!r}, from {counts.min():,} to {counts.max():,}, so the totals "
                "are not for the same ground. Give every time the same cells."
            )
    if is_sum and len(places) < len(place) and not posterior.family.per_area:
        keys = pd.DataFrame({"group": group, "place": place, "time": time, "weight": weights})
        _warn_of_repeats(posterior, cells, keys, np.column_stack([places.real, places.imag]))
    when = f" and {len(times):,} times together" if together else f" at each of {len(times):,} times" * (len(times) > 1)
    size = weights.sum() / (1 if together else len(times))
    weighed = (
        f"whose {words} add up to {rounded(size, 4)}" if words else f"with each of {len(place):,} rows counted once"
    )
    return f"{len(places):,} {'place' if len(places) == 1 else 'places'}{when}, {weighed}"


def _distinct(first: np.ndarray, second: np.ndarray | None = None) -> int:
    return len(pd.unique(first if second is None else first * (second.max() + 1) + second))


def _warn_of_repeats(posterior: Posterior, cells: pd.DataFrame, keys: pd.DataFrame, planar: np.ndarray) -> None:
    """Rows that share a cell out among them have weights of their own, and visits to a site form no grid."""
    again = keys.duplicated().to_numpy()
    if keys["weight"][again].sum() <= _SLIGHT * keys["weight"].sum():
        return
    with suppress(InputError):  # places that differ by rounding
        if Lattice.find(map_coordinates(posterior, planar), _FILLED) is None:
            return
    copies = cells[(keys == keys[again].iloc[0]).all(axis=1).to_numpy()]
    differ = [name for name, column in copies.items() if column.astype(str).nunique() > 1]
    fix = f"They differ in {listing(differ, 3)}: add that to by=, or keep" if differ else "Keep"
    doubt(
        f"{again.sum():,} of {len(keys):,} rows repeat a cell, so the total counts the same ground more than once. "
        f"{fix} one row for each cell."
    )
