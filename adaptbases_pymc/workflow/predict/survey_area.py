"""The surveyed area: the sites, with the gaps between near ones filled in."""

import numpy as np
from scipy import ndimage, spatial

_PIXELS = 400
# As shares of the longer side: the radius of the gaps that are filled, and the margin about the outer sites.
_GAP_RANGE, _MARGIN_RANGE = (0.02, 0.15), (0.006, 0.02)
_NEIGHBOURS = 8


def surveyed(sites: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Whether each of the planar points `xy` is in the area.

    The area is what a disc cannot reach without touching a site. Unlike a hull it keeps bays, holes and
    separate patches, and unlike a buffer it does not spill far past the outermost sites.
    """
    pixel = np.ptp(sites, axis=0).max() / _PIXELS
    padding = int(_GAP_RANGE[1] * _PIXELS) + 3
    corner = sites.min(axis=0) - padding * pixel
    empty = np.ones((_PIXELS + 2 * padding + 1,) * 2, bool)
    empty[tuple(np.rint((sites - corner) / pixel).astype(int).T)] = False
    held = np.argwhere(~empty)
    distances = spatial.KDTree(held).query(held, min(_NEIGHBOURS + 1, len(held)))[0]
    radius = np.clip(2 * np.quantile(distances[:, -1], 0.9), *np.multiply(_GAP_RANGE, _PIXELS))
    margin = np.clip(2 * np.median(distances[:, 1]), *np.multiply(_MARGIN_RANGE, _PIXELS))
    near = ndimage.distance_transform_edt(empty) <= radius
    inside = ndimage.distance_transform_edt(near) > radius - margin
    place = np.clip(np.rint((xy - corner) / pixel), 0, len(inside) - 1).astype(int)
    return inside[tuple(place.T)]
