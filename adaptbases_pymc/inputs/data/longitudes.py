"""Longitudes may be counted from -180 or from 0, and jump where the count starts again. Other axes pass as they are."""

import numpy as np

from .projection import is_geographic

# In degrees. Points that nearly circle the earth have no better place for the jump than the one that they came with.
_WIDER = 10


# Longitudes may be counted from -180 or from 0, and jump where the count starts again. Other axes pass as they are.
def unbroken(xy: np.ndarray, crs: str | None) -> np.ndarray:
    """The points, with the jump in longitude moved to their widest gap."""
    if not is_geographic(crs) or len(values := np.unique(xy[np.isfinite(xy[:, 0]), 0])) < 2:
        return xy
    gaps = np.diff(values)
    if gaps.max() < 360 - np.ptp(values) + _WIDER:
        return xy
    last = values[gaps.argmax()]
    longitude = xy[:, 0] + 360 * (xy[:, 0] <= last) - 360 * (last > 0)
    return np.column_stack([longitude, xy[:, 1]])


def counted_near(xy: np.ndarray, middle: float, crs: str | None) -> np.ndarray:
    """The points, with longitudes within half a turn of `middle`."""
    if not is_geographic(crs):
        return xy
    return np.column_stack([xy[:, 0] - 360 * np.round((xy[:, 0] - middle) / 360), xy[:, 1]])


def widened(box: np.ndarray, share: float, crs: str | None) -> np.ndarray:
    """`box`, its lower and upper corner, with a margin on the ground of this share of its longer side."""
    units = np.array([max(np.cos(np.radians(box[:, 1].mean())), 0.05) if is_geographic(crs) else 1.0, 1.0])
    margin = share * ((box[1] - box[0]) * units).max() / units
    if not is_geographic(crs):
        return box + np.array([-margin, margin])
    margin[0] = min(margin[0], max(360 - np.ptp(box[:, 0]), 0) / 2)
    return np.clip(box + np.array([-margin, margin]), (-360, -90), (360, 90))
