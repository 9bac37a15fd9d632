"""A Gauss-Newton proposal for a free knot's place, log width and height, with the coarse levels giving way."""

import numpy as np

from .._util.compiled import kernel
from ..field.patches import add_patch
from .compensation import NEGLIGIBLE, add_lines


@kernel
def expand_about(
    knot: np.ndarray,
    values: np.ndarray,
    xy: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    factors: np.ndarray,
    covariance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The rows that the knot reaches, its four derivatives there, their overlaps, and the information in them.

    `values` is its basis function. The rest are a `Compensation`'s arrays.
    """
    rows, height, inverse = np.flatnonzero(values > NEGLIGIBLE), knot[3], np.exp(-2 * knot[2])
    derivatives, overlaps, information = np.empty((4, len(rows))), np.zeros((4, len(covariance))), np.empty((4, 4))
    for i, row in enumerate(rows):
        east, north, size = xy[row, 0] - knot[0], xy[row, 1] - knot[1], height * inverse * values[row]
        derivatives[0, i], derivatives[1, i] = size * east, size * north
        derivatives[2, i], derivatives[3, i] = size * (east * east + north * north), values[row]
    own, knee = weights[0][rows], weights[1][rows]
    for a in range(4):
        line, overlap, by_knee = derivatives[a], overlaps[a], 0.0
        for i, row in enumerate(rows):
            add_patch(overlap, starts, factors, row, own[i] * line[i])
            by_knee += knee[i] * line[i]
        overlap[-1] = by_knee
        fit = add_lines(covariance, overlap)
        for b in range(a + 1):
            total = 0.0
            for i in range(len(rows)):
                total += own[i] * line[i] * derivatives[b, i]
            total *= 1.001  # allows for rounding in a difference of nearly equal numbers
            for j in range(len(fit)):
                total -= fit[j] * overlaps[b, j]
            information[a, b] = information[b, a] = total
    return rows, derivatives, overlaps, information


@kernel
def newton_step(
    knot: np.ndarray,
    rows: np.ndarray,
    derivatives: np.ndarray,
    overlaps: np.ndarray,
    information: np.ndarray,
    slope: np.ndarray,
    pull: np.ndarray,
    scale: float,
) -> tuple[np.ndarray, np.ndarray]:
    """A lower triangular root L of the precision, and L^-1 times the gradient.

    The precision includes a stand-in for the prior, which keeps the steps of a weak knot within its own width.
    """
    root, whitened, inverse = np.zeros((4, 4)), np.zeros(4), np.exp(-2 * knot[2])
    floor = 2 * inverse, 2 * inverse, 6.0, scale**-2
    whitened[3] = -knot[3] / scale**2
    for a in range(4):
        for i, row in enumerate(rows):
            whitened[a] += derivatives[a, i] * slope[row]
        for j in range(len(pull)):
            whitened[a] -= overlaps[a, j] * pull[j]
        for b in range(a + 1):
            left = information[a, b]
            for c in range(b):
                left -= root[a, c] * root[b, c]
            if b < a:
                root[a, b] = left / root[b, b]
                whitened[a] -= root[a, b] * whitened[b]
            else:
                root[a, a] = np.sqrt(max(left, 0.0) + floor[a])
        whitened[a] /= root[a, a]
    return root, whitened


@kernel
def draw_step(root: np.ndarray, whitened: np.ndarray, share: float, normals: np.ndarray) -> np.ndarray:
    """A `share` of the Newton step, with the noise that would leave a normal posterior as it is."""
    step = share * whitened + np.sqrt(share * (2 - share)) * normals
    for a in range(3, -1, -1):
        for b in range(a + 1, 4):
            step[a] -= root[b, a] * step[b]
        step[a] /= root[a, a]
    return step


@kernel
def log_step_density(root: np.ndarray, whitened: np.ndarray, share: float, step: np.ndarray) -> float:
    """Of `draw_step`, less a constant."""
    total = 0.0
    for a in range(4):
        miss = -share * whitened[a]
        for b in range(a, 4):
            miss += root[b, a] * step[b]
        total += np.log(root[a, a]) - miss * miss / (2 * share * (2 - share))
    return total
