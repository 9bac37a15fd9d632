"""What a total covers, in words, and the ways in which that is often not what was meant."""

from contextlib import suppress

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import PerRow
from ...errors import InputError, Message, doubt
from ...inputs.data.area_of_use import warn_if_in_kilometres
from ...inputs.data.columns import listing
from ...inputs.data.coordinates import has_geometry
from ...inputs.data.lattice import Lattice
from ...inputs.formula import Rows
from ...inputs.gis.polygons import holds_polygons
from ...inputs.gis.sizes import area_ratios, read_areas
from ...inputs.gis.systems import area_scale
from ...inputs.gis.table_locations import AREA, SHARE
from ...model.posterior import Posterior
from .grid import GAPS, fitted_area_ratio
from .held import marks
from .landscape import as_points, placed
from .overlay import LEAST_GROUND, Asked, warn_of_ground
from .units import area_unit, distance_unit, percent, rounded
from .user_points import map_coordinates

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
    in_kilometres = warn_if_in_kilometres(xy, design.coords, design.crs)
    # A point process's areas need only be like those that it was fitted with.
    if not (in_kilometres or posterior.family.per_area) and _warn_of_sizes_on_the_map(cells, xy, sizes, design.crs):
        return "areas on the map"
    if not len(ratios := area_ratios(xy, sizes, design.crs)):
        return "weights"
    ratio = float(np.median(ratios))
    factor = ratio / fitted_area_ratio(posterior) if posterior.family.per_area else 1
    if not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
        doubt(
            f"For cells of this size, the areas are {rounded(factor)} times those that were fitted, and the number "
            "of points is scaled by that. " + Message("Give {area=} in the unit that the fit had.")
        )
    if np.isclose(ratios, ratio, 0.02, 0).mean() <= 0.5:
        return "weights"
    unit = area_unit("" if in_kilometres else distance_unit(design.crs), ratio)
    return f"areas in {unit}" if unit else f"weights, {rounded(ratio)} for a unit of area,"


def _warn_of_sizes_on_the_map(cells: pd.DataFrame, xy: np.ndarray, sizes: np.ndarray, crs: str | None) -> bool:
    """Those of a GeoDataFrame may have been measured in its own system."""
    if has_geometry(cells) and cells.crs is not None and cells.crs.is_projected:
        xy, crs = shapely.get_coordinates(as_points(cells).geometry.to_numpy()), cells.crs.to_wkt()
    if crs is None or abs((scale := area_scale(crs, xy[sizes > 0])) - 1).max(initial=0) <= _SLIGHT:
        return False
    if holds_polygons(cells):
        on_map = (sizes / np.maximum(shapely.area(cells.geometry.to_numpy()), np.finfo(float).tiny))[sizes > 0]
    elif len(on_map := area_ratios(xy, sizes, None)) == 0:
        return False
    if np.isclose(on_map, ratio := np.median(on_map), 1e-3, 0).mean() <= 0.5 or not area_unit(
        distance_unit(crs), ratio
    ):
        return False
    doubt(
        f"The areas are the cells' sizes on the map, whose projection distorts them: they are {_span(scale)} times "
        "their area on the ground, and the result is scaled by that. Use the cell_area of the fit's grid, or areas "
        "from an equal-area projection."
    )
    return True


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(rounded(each) for each in (values.min(), values.max())))


def warn_of_gaps(cells: pd.DataFrame) -> None:
    """A grid remembers what its rasters leave out. That is forgotten once rows are taken out."""
    count, covered, of_sites = cells.attrs.get(GAPS, (0, 1, False))
    if not count or len(cells) % count:
        return
    if not of_sites:
        warn_of_ground(Asked(np.empty(0)), np.array([covered]))
    elif covered < LEAST_GROUND:
        doubt(
            f"The rasters have data at only {percent(covered)} of the fitted sites, so the result leaves out part of "
            "the surveyed area. " + Message("Fill their gaps, or give the ground that is meant as {boundary=}.")
        )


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
    visits = _distinct(place, time)
    repeated = len(places) < 0.75 * visits
    name = posterior.design.time
    if is_sum and together and (repeated or words):
        doubt(
            Message(
                "The rows hold {:,} values of {!r}, and the total adds them together. For a total at each time, add "
                "{!r} to {by=}.",
                *(len(times), name, name),
            )
        )
    elif is_sum and repeated:
        counts = np.bincount(pd.unique(place * len(times) + time) % len(times))
        if counts.min() < (1 - _SLIGHT) * counts.max():
            doubt(
                f"The number of cells differs with {name!r}, from {counts.min():,} to {counts.max():,}, so the totals "
                "are not for the same ground. Give every time the same cells."
            )
    if is_sum and visits < len(place) and not posterior.family.per_area:
        keys = pd.DataFrame({"group": group, "place": place, "time": time, "weight": weights})
        _warn_of_repeats(posterior, cells, keys, np.column_stack([places.real, places.imag]))
    size, over = weights.sum(), f"{len(places):,} {'place' if len(places) == 1 else 'places'}"
    if together:
        over += f" and {len(times):,} times together"
    elif len(times) > 1 and repeated:
        size, over = size / len(times), f"{over} at each of {len(times):,} times"
    elif len(times) > 1:
        over += f" in {len(times):,} times"
    if (names := [name for name in marks(posterior) if name in cells]) and (
        kinds := len(cells[names].drop_duplicates())
    ) > 1:
        size, over = size / kinds, f"{over}, for {kinds:,} kinds of point"
    if words is None:
        return f"{over}, with each of {len(place):,} rows counted once"
    return f"{over}, whose {words} add up to {rounded(size, 6)}"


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
    fix = Message("They differ in {}: add that to {by=}, or keep", listing(differ, 3)) if differ else "Keep"
    doubt(
        f"{again.sum():,} of {len(keys):,} rows repeat a cell, so the total counts the same ground more than once. "
        + fix
        + " one row for each cell."
    )
