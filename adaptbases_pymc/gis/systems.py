"""Moving between the reference systems of sites, rasters and polygons."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer

from ..data.doubts import doubt
from ..data.projection import is_geographic


@lru_cache(64)
def transformer(source: str | None, target: str | None) -> Transformer | None:
    """None if the coordinates stay as they are."""
    if source is None or target is None or CRS(source).equals(target, ignore_axis_order=True):
        return None
    return Transformer.from_crs(source, target, always_xy=True)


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
            "same. Give theirs as crs=."
        )
    else:
        return
    doubt(message)


def cell_areas(crs: str | None, xy: np.ndarray, step: np.ndarray) -> np.ndarray:
    """In the coordinates' units squared, or in square km for degrees."""
    if crs is None or not is_geographic(crs):
        return np.full(len(xy), step.prod())
    earth, latitude = CRS(crs).get_geod(), np.radians(xy[:, 1])
    assert earth is not None
    # The product of the ellipsoid's two radii of curvature.
    radii = (earth.b / 1000 / (1 - earth.es * np.sin(latitude) ** 2)) ** 2
    return radii * np.cos(latitude) * np.radians(step).prod()
