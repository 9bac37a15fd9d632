"""Rows whose location is a known slip: (0, 0) for no fix, a lost minus sign, swapped axes, other units.

A remote site is no fault in itself. It is reported only if undoing one slip puts it among the others.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import doubt
from .columns import name_rows

_FEWEST_SITES = 5
# Sites are remote beyond the first of these multiples of the others' radius, and among them within the second.
_REMOTE, _AMONG = 1.5, 1.3
# This share of the sites may make a grid so many times wider before it is reported.
_FEW, _MOST_STRETCH = 0.05, 4


def warn_of_strays(points: np.ndarray, index: pd.Index, coords: tuple[str, str], in_degrees: bool) -> None:
    at_origin = ~points.any(axis=1)
    if at_origin.any() and _origin_is_a_code(points[~at_origin], in_degrees):
        doubt(
            f"The location in {coords!r} is (0, 0) in {name_rows(index, at_origin)}, which usually means that no "
            "position was recorded. It stretches the map and its grid. Correct or remove those rows."
        )
    for cause, rows in _slips(points, ~at_origin, coords, in_degrees):
        x, y = points[rows.argmax()]
        doubt(
            f"The location in {coords!r} is far from the other sites in {name_rows(index, rows)}, such as "
            f"({x:.8g}, {y:.8g}). The likely cause is {cause}. Correct or remove those rows."
        )


def warn_of_remote_sites(planar: np.ndarray, index: pd.Index) -> None:
    """Whatever their cause, a few remote sites leave the survey in a corner of any grid that is laid over all."""
    distance = np.hypot(*(planar - np.median(planar, axis=0)).T)
    near = distance <= _REMOTE * np.quantile(distance, 1 - _FEW, method="lower")
    span = np.ptp(planar[near], axis=0).max()
    if span and (stretch := np.ptp(planar, axis=0).max() / span) > _MOST_STRETCH:
        doubt(
            f"The sites in {name_rows(index, ~near)} lie far from the others, and make the default grid {stretch:.3g} "
            "times as wide. Its cells are too coarse for the rest, so its area and its totals are wrong. Correct or "
            "remove those rows, or give a boundary or cells of your own."
        )


def _origin_is_a_code(others: np.ndarray, in_degrees: bool) -> bool:
    if not len(others):
        return False
    low, high = np.quantile(others, [0.02, 0.98], axis=0)
    beyond, side = np.maximum(low, -high).max(), (high - low).max()
    if in_degrees:
        # That spot is open sea, which only a grid or rounded positions hit exactly.
        on_grid = (others == 0).any(axis=0).all() or (others * 2 == np.round(others * 2)).all()
        return bool(not on_grid or beyond > side / 2)
    return bool(len(others) >= _FEWEST_SITES and beyond > side)


def _slips(
    points: np.ndarray, usable: np.ndarray, coords: tuple[str, str], in_degrees: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Each cause, with the rows that it explains."""
    distinct = np.unique(points[usable, 0] + 1j * points[usable, 1])
    sites = np.column_stack([distinct.real, distinct.imag])
    if len(sites) <= _FEWEST_SITES:
        return
    centre = np.median(_in_space(sites, in_degrees), axis=0)

    def distance(xy: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.linalg.norm(_in_space(xy, in_degrees) - centre, axis=1)

    of_sites = distance(sites)
    radii = np.sort(of_sites)[max(len(sites) // 2, _FEWEST_SITES - 1) :]
    open_rows = usable.copy()
    for radius in radii[:-1][radii[1:] > _REMOTE * radii[:-1]]:
        remote = np.flatnonzero(open_rows & (distance(points) > _REMOTE * radius))
        for cause, mended in _repairs(points[remote], sites[of_sites <= radius], coords, in_degrees):
            rows = np.zeros(len(points), dtype=bool)
            rows[remote] = distance(mended) <= _AMONG * radius
            if (rows := rows & open_rows).any():
                open_rows &= ~rows
                yield cause, rows
    # Near the meridian or the equator, a mirrored site is not remote from a long survey, but is off to one side.
    for axis in (0, 1):
        rows = open_rows & np.isin(points[:, axis], _mirrored(sites, axis, in_degrees))
        if rows.any():
            yield _sign_slip(points[rows, axis][0] > 0, [coords[axis]]), rows


def _mirrored(sites: np.ndarray, axis: int, in_degrees: bool) -> np.ndarray:
    """The values on this axis of the few sites that lie well across zero, and whose mirror image is in the survey."""
    sign = np.sign(np.median(sites[:, axis]))
    across = sign * sites[:, axis] < 0
    if len(sites) < 4 * _FEWEST_SITES or not 0 < across.mean() <= 0.2:
        return np.empty(0)
    low, high = sites[~across].min(axis=0), sites[~across].max(axis=0)
    values, images = sites[across, axis], sites[across] * np.where(np.arange(2) == axis, -1, 1)
    gaps = np.maximum(low[axis] - values, values - high[axis])
    if in_degrees:
        gaps = np.minimum(gaps, 360 - (high - low)[axis] - gaps)  # the other way round, over the date line
    margin = 0.05 * (high - low)
    found = (gaps > (high - low)[axis] / 2) & ((images >= low - margin) & (images <= high + margin)).all(axis=1)
    # A survey that truly runs on across zero has most of those sites close by.
    return values[found] if found.mean() > 0.5 else np.empty(0)


def _sign_slip(is_lost: bool, names: list[str]) -> str:
    return f"a {'lost' if is_lost else 'stray'} minus sign in {' and '.join(map(repr, names))}"


def _repairs(
    remote: np.ndarray, core: np.ndarray, coords: tuple[str, str], in_degrees: bool
) -> Iterator[tuple[str, np.ndarray]]:
    # Where the sites straddle an axis, either sign is natural.
    negative = (core < 0).mean(axis=0)
    one_signed = np.minimum(negative, 1 - negative) < 0.02
    for axes in ([0], [1], [0, 1]):
        if one_signed[axes].all():
            mended = remote.copy()
            mended[:, axes] *= -1
            yield _sign_slip(negative[axes[0]] > 0.5, [coords[axis] for axis in axes]), mended
    yield "that the two coordinates are swapped there", remote[:, ::-1]
    # Any point shrunk a thousandfold lands near the origin, so a plot that starts there proves nothing.
    if not in_degrees and abs(core).max(axis=1).min() > 0.1 * abs(core).max():
        yield "kilometres among metres", remote * 1000
        yield "metres among kilometres", remote / 1000


def _in_space(xy: np.ndarray, in_degrees: bool) -> np.ndarray:
    """Degrees as points on a sphere, which has no seam at the date line."""
    if not in_degrees:
        return xy
    longitude, latitude = np.radians(xy.T)
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
