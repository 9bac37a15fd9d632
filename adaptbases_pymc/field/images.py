"""Telling an image from a survey: a lattice of sites whose noise is small beside the change from one to the next.

With no close pairs of sites, nothing tells such noise from the finest detail. A level with a function for each site
then passes through every value, rings at the edge of the data, and leaves the noise to wander towards 0.
"""

import numpy as np
from scipy.spatial import KDTree

_FEWEST_SITES, _MOST_PROBES, _FAR_NEIGHBOUR = 100, 4000, 16
# On a lattice, nine sites in ten have no neighbour much nearer than the usual gap.
_LEAST_GAP = 0.7
# How much more the values must differ at the far neighbour than at the nearest.
_LEAST_GROWTH = 1.5


def is_image(xy: np.ndarray, residuals: np.ndarray) -> bool:
    if len(xy) < _FEWEST_SITES:
        return False
    probes = np.unique(np.linspace(0, len(xy) - 1, _MOST_PROBES).astype(int))
    gaps, neighbours = KDTree(xy).query(xy[probes], [2, _FAR_NEIGHBOUR + 1])
    if not np.quantile(gaps[:, 0], 0.1) > _LEAST_GAP * np.median(gaps[:, 0]):
        return False
    # The median passes over a few cliffs, and the mean over many ties.
    near, far = abs(residuals[neighbours] - residuals[probes, None]).T
    return all(average(far) > _LEAST_GROWTH * average(near) for average in (np.mean, np.median))
