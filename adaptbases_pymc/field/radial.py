"""The local, block-diagonal radial basis. Each basis is a function of t = bandwidth * distance^2."""

import numpy as np

from .._util.compiled import exp, inlined, kernel

# In the order of `choices.BASES`.
GAUSSIAN, WENDLAND, BISQUARE, MULTIQUADRIC, THIN_PLATE = range(5)

# The compact bases end where t reaches these, which gives them the Gaussian's width at half height.
_WENDLAND_END = 7.0
_BISQUARE_END = 2.37
# Products of smaller Gaussian values would be subnormal, and those are very slow.
_GAUSSIAN_END = 150.0


@inlined
def _gaussian(t: float) -> float:
    return exp(-(t if t < _GAUSSIAN_END else _GAUSSIAN_END))


@kernel
def radial(basis: int, t: float) -> float:
    if basis == GAUSSIAN:
        return _gaussian(t)
    if basis == WENDLAND:
        r = np.sqrt(t / _WENDLAND_END)
        return max(1 - r, 0.0) ** 4 * (4 * r + 1)
    if basis == BISQUARE:
        return max(1 - t / _BISQUARE_END, 0.0) ** 2
    if basis == MULTIQUADRIC:
        return np.sqrt(1 + t)
    return t * np.log(t) / 2 if t > 0 else 0.0


@kernel
def _stretch(basis: int, t: float) -> float:
    """The derivative of the basis in log t."""
    if basis == GAUSSIAN:
        return -t * _gaussian(t)
    if basis == WENDLAND:
        r = np.sqrt(t / _WENDLAND_END)
        return -10 * r * r * max(1 - r, 0.0) ** 3
    if basis == BISQUARE:
        return -2 * t / _BISQUARE_END * max(1 - t / _BISQUARE_END, 0.0)
    if basis == MULTIQUADRIC:
        return t / (2 * np.sqrt(1 + t))
    return t * (np.log(t) + 1) / 2 if t > 0 else 0.0


@kernel
def fill_column(
    basis: int, x: np.ndarray, y: np.ndarray, knot_x: float, knot_y: float, bandwidth: float, out: np.ndarray
) -> None:
    """One basis function at the points (x, y)."""
    if basis == GAUSSIAN:  # apart, so that this loop is vectorised
        for i in range(len(x)):
            out[i] = _gaussian(bandwidth * ((x[i] - knot_x) ** 2 + (y[i] - knot_y) ** 2))
    else:
        for i in range(len(x)):
            out[i] = radial(basis, bandwidth * ((x[i] - knot_x) ** 2 + (y[i] - knot_y) ** 2))


@kernel
def block_product(
    basis: int,
    xy: np.ndarray,
    region: np.ndarray,
    knot_xy: np.ndarray,
    counts: np.ndarray,
    bandwidth: np.ndarray,
    delta: np.ndarray,
) -> np.ndarray:
    """Phi @ delta. `knot_xy` is (region, slot, 2), `bandwidth` and `delta` (region, slot); `counts` are in use."""
    out = np.zeros(len(xy))
    for i in range(len(xy)):
        k = region[i]
        for j in range(counts[k]):
            square = (xy[i, 0] - knot_xy[k, j, 0]) ** 2 + (xy[i, 1] - knot_xy[k, j, 1]) ** 2
            out[i] += delta[k, j] * radial(basis, bandwidth[k, j] * square)
    return out


@kernel
def block_pullback(
    basis: int,
    xy: np.ndarray,
    region: np.ndarray,
    knot_xy: np.ndarray,
    counts: np.ndarray,
    bandwidth: np.ndarray,
    delta: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The gradients of weights @ Phi @ delta in the bandwidths and in delta."""
    by_bandwidth, by_delta = np.zeros(bandwidth.shape), np.zeros(delta.shape)
    for i in range(len(xy)):
        k = region[i]
        for j in range(counts[k]):
            t = bandwidth[k, j] * ((xy[i, 0] - knot_xy[k, j, 0]) ** 2 + (xy[i, 1] - knot_xy[k, j, 1]) ** 2)
            by_delta[k, j] += weights[i] * radial(basis, t)
            by_bandwidth[k, j] += weights[i] * delta[k, j] * _stretch(basis, t) / bandwidth[k, j]
    return by_bandwidth, by_delta


@kernel
def add_gaussians(
    x: np.ndarray, y: np.ndarray, knot_xy: np.ndarray, bandwidth: np.ndarray, delta: np.ndarray, out: np.ndarray
) -> None:
    """Add a Gaussian for each knot, with a bandwidth of its own."""
    for j in range(len(delta)):
        knot_x, knot_y, rate, height = knot_xy[j, 0], knot_xy[j, 1], bandwidth[j], delta[j]
        for i in range(len(x)):
            out[i] += height * _gaussian(rate * ((x[i] - knot_x) ** 2 + (y[i] - knot_y) ** 2))


@kernel
def gaussian_draws_at(
    xy: np.ndarray, counts: np.ndarray, knot_xy: np.ndarray, bandwidth: np.ndarray, delta: np.ndarray
) -> np.ndarray:
    """The sum of each draw's first `counts` Gaussians, shape (draw, row)."""
    x, y, out = xy[:, 0].copy(), xy[:, 1].copy(), np.zeros((len(counts), len(xy)))
    for d in range(len(counts)):
        add_gaussians(x, y, knot_xy[d], bandwidth[d], delta[d, : counts[d]], out[d])
    return out
