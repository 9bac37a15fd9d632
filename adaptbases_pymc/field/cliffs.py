"""A cliff: a path of straight segments, across which the field steps.

Its basis function is the angle that the path subtends, in turns, which is a double-layer potential. That rises by 1
from the path's right to its left, is as smooth as can be elsewhere, and is 1 inside a closed loop and 0 outside. So a
cliff may end, wind or cut out a region. An edge of width w softens the step to about d / (2 sqrt(d^2 + w^2)) at a
distance d. The softening fades to nothing at `REACH` widths, so that a bend in the path changes only the rows near it.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._util.compiled import inlined, kernel

REACH = 4.0
# arctan(q) / q as a polynomial in q^2 on [0, 1], good to 1e-10. The C library's would stop the loop being vectorised.
_ARCTAN_SERIES = tuple(
    Chebyshev.interpolate(lambda square: np.arctan(square**0.5) / square**0.5, 11, [0, 1])
    .convert(kind=Polynomial)
    .coef[::-1]
)


@inlined
def _angle(rise: float, run: float) -> float:
    """arctan2, for a positive rise."""
    steep = rise > abs(run)
    ratio = (abs(run) if steep else rise) / (rise if steep else abs(run))
    square, total = ratio * ratio, 0.0
    for coefficient in _ARCTAN_SERIES:
        total = total * square + coefficient
    acute = np.pi / 2 - total * ratio if steep else total * ratio
    return acute if run >= 0 else np.pi - acute


@kernel
def add_cliff(x: np.ndarray, y: np.ndarray, path: np.ndarray, width: float, height: float, out: np.ndarray) -> None:
    """Add the cliff along `path`, shape (vertex, 2), at the points (x, y)."""
    for j in range(len(path) - 1):
        start_x, start_y = path[j, 0], path[j, 1]
        length = np.hypot(path[j + 1, 0] - start_x, path[j + 1, 1] - start_y)
        if not length > 0:
            continue
        east, north = (path[j + 1, 0] - start_x) / length, (path[j + 1, 1] - start_y) / length
        for i in range(len(x)):
            along = (x[i] - start_x) * east + (y[i] - start_y) * north
            across = (y[i] - start_y) * east - (x[i] - start_x) * north
            beyond = abs(along - length / 2) - length / 2
            beyond = beyond if beyond > 0 else 0.0
            fade = 1 - (across * across + beyond * beyond) * (1 / (REACH * width) ** 2)
            square = across * across + (width * fade) ** 2 if fade > 0 else across * across + 1e-30
            distance = np.sqrt(square)
            angle = _angle(distance * length, square + along * (along - length))
            out[i] += height / (2 * np.pi) * across / distance * angle


@kernel
def cliffs_at(
    xy: np.ndarray, count: int, paths: np.ndarray, segments: np.ndarray, widths: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """The sum of the first `count` cliffs, each along the first `segments` of its path."""
    x, y, out = xy[:, 0].copy(), xy[:, 1].copy(), np.zeros(len(xy))
    for k in range(min(count, len(paths))):
        add_cliff(x, y, paths[k, : segments[k] + 1].copy(), widths[k], heights[k], out)
    return out


@kernel
def cliff_draws_at(
    xy: np.ndarray, counts: np.ndarray, paths: np.ndarray, segments: np.ndarray, widths: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """`cliffs_at` for each draw, shape (draw, row)."""
    out = np.zeros((len(counts), len(xy)))
    for d in np.flatnonzero(counts):
        out[d] = cliffs_at(xy, counts[d], paths[d], segments[d], widths[d], heights[d])
    return out


@kernel
def distance_to(xy: np.ndarray, path: np.ndarray) -> np.ndarray:
    """From each point to the nearest point of the path."""
    out = np.full(len(xy), np.inf)
    for j in range(len(path) - 1):
        east, north = path[j + 1, 0] - path[j, 0], path[j + 1, 1] - path[j, 1]
        for i in range(len(xy)):
            x, y = xy[i, 0] - path[j, 0], xy[i, 1] - path[j, 1]
            share = min(max((x * east + y * north) / (east * east + north * north), 0.0), 1.0)
            out[i] = min(out[i], (x - share * east) ** 2 + (y - share * north) ** 2)
    return np.sqrt(out)
