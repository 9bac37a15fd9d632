"""Points in the user's coordinates, and the regular lattice that they may form."""

import numpy as np

from ...inputs.data.lattice import Lattice
from ...inputs.data.projection import counted_near, is_geographic
from ...model.posterior import Posterior

__all__ = ["Lattice", "east_scale", "map_coordinates"]


def map_coordinates(posterior: Posterior, planar: np.ndarray) -> np.ndarray:
    """The user's coordinates of planar points. Longitudes run on across the date line, without a jump."""
    design = posterior.design
    middle = 0.0
    if is_geographic(design.crs):
        middle = design.from_planar(np.zeros(2))[0]
        fitted = posterior.data[design.coords[0]].to_numpy(float)
        if fitted.max() > 180 and np.ptp(fitted) < 180:  # the data count longitude from 0 to 360
            middle %= 360
    return counted_near(design.from_planar(planar), middle, design.crs)


def east_scale(posterior: Posterior, xy: np.ndarray) -> float:
    """The length of a unit of x in units of y, at the middle of `xy`."""
    if not is_geographic(posterior.design.crs):
        return 1.0
    return max(float(np.cos(np.radians((xy[:, 1].min() + xy[:, 1].max()) / 2))), 0.05)
