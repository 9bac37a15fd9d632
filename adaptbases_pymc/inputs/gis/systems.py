"""Moving between the reference systems of sites, rasters and polygons."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ...errors import InputError, Message, doubt
from ..data.projection import is_geographic

# The share by which a projection may change areas without being corrected; and in metres, the square that measures it.
_TRUE_ENOUGH, _SIDE = 0.02, 100


@lru_cache(64)
def transformer(source: str | None, target: str | None) -> Transformer | None:
    """None if the coordinates stay as they are."""
    if source is None or target is None or CRS(source).equals(target, ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"Coordinates cannot be converted between {CRS(source).name!r} and {CRS(target).name!r}. A local grid has "
            "no place on the earth, so give the sites, rasters and polygons the same system."
        ) from None


def moved(xy: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    if (way := transformer(source, target)) is None or not len(xy):
        return xy
    # pyproj takes an array of one point for a scalar, which NumPy deprecates.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(way.transform(x, y))


def warn_if_unmatched(subject: str, own: str | None, sites: str | None) -> None:
    if own is None and sites is not None:
        message = (
            f"{subject} has no reference system, and is taken to be in that of the sites, {CRS(sites).name!r}. "
            "If it is not, set its system."
        )
    elif own is not None and sites is None:
        message = (
            f"{subject} is in {CRS(own).name!r}, but the sites have no reference system, and are taken to be in the "
            "same. " + Message("Give theirs as {crs=}.")
        )
    else:
        return
    doubt(message)


def cell_areas(crs: str | None, xy: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Areas on the ground, in the coordinates' units squared, or in square km for degrees."""
    if crs is None or not is_geographic(crs):
        return step.prod() / area_scale(crs, xy)
    return _square_km_a_degree(crs, xy[:, 1]) * step.prod()


def _square_km_a_degree(crs: str, latitude: np.ndarray) -> np.ndarray:
    earth, latitude = CRS(crs).get_geod(), np.radians(latitude)
    assert earth is not None
    # The product of the ellipsoid's two radii of curvature.
    radii = (earth.b / 1000 / (1 - earth.es * np.sin(latitude) ** 2)) ** 2
    return radii * np.cos(latitude) * np.radians(1) ** 2


def area_scale(crs: str | None, xy: np.ndarray) -> np.ndarray:
    """How many times a projection enlarges areas at each point: 4 for Web Mercator at 60 degrees north.

    It is 1 wherever the projection is as true as national grids are, whose users expect a cell's plain size.
    """
    if crs is None or not len(xy) or not CRS(crs).is_projected:
        return np.ones(len(xy))
    x, y = np.meshgrid(*np.linspace(xy.min(axis=0), xy.max(axis=0), 15).T)
    if not (abs(_area_scale(crs, np.column_stack([x.ravel(), y.ravel()])) - 1) > 0.9 * _TRUE_ENOUGH).any():
        return np.ones(len(xy))
    scale = _area_scale(crs, xy)
    return np.where(np.isfinite(scale) & (abs(scale - 1) > _TRUE_ENOUGH), scale, 1)


def _area_scale(crs: str, xy: np.ndarray) -> np.ndarray:
    """From a small square's corners in space, which has no seam or pole. NaN off the earth."""
    system = CRS(crs)
    earth, degrees = system.get_geod(), system.geodetic_crs
    assert earth is not None and degrees is not None
    side, corners = _SIDE / system.axis_info[0].unit_conversion_factor, []
    with np.errstate(invalid="ignore", divide="ignore"):
        for shift in ((0, 0), (side, 0), (0, side)):
            angles = moved(xy + np.array(shift), crs, degrees.to_wkt()) * degrees.axis_info[0].unit_conversion_factor
            (cos_east, cos_north), (sin_east, sin_north) = np.cos(angles.T), np.sin(angles.T)
            radius = earth.a / np.sqrt(1 - earth.es * sin_north**2)
            corners.append(radius * np.array([cos_north * cos_east, cos_north * sin_east, (1 - earth.es) * sin_north]))
        return _SIDE**2 / np.linalg.norm(np.cross(corners[1] - corners[0], corners[2] - corners[0], axis=0), axis=0)
