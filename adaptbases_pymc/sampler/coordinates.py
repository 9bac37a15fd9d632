"""Coordinates in which the posterior is roughly a standard normal, for one Hamiltonian trajectory.

Beta and the best-determined global coefficients are whitened together. When a local coefficient changes,
they change with it so as to cancel as much of its effect as they can: otherwise neither could move far, since
the data fix only their sum. The local coefficients and the roughness nodes stretch with their scales, as far as
the information that is left in them allows. Nothing here depends on the variables that the trajectory moves.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import strmm

from ..geometry.compiled import kernel
from .continuous import Continuous

LOCAL_SCALE_STEP = 0.5


@dataclass(frozen=True)
class Metric:
    """A square root of the covariance: `factor`, upper triangular, on the `dense` entries, and `scale` elsewhere.

    `scale` covers a position up to the local scales. `units` is the change in each dense coefficient for a unit
    change of its entry. `weights` holds each row's typical curvature.
    """

    scale: np.ndarray
    dense: np.ndarray
    factor: np.ndarray
    units: np.ndarray
    weights: np.ndarray
    node_information: np.ndarray


@kernel
def _to_position(
    z: np.ndarray,
    origin: np.ndarray,
    scale: np.ndarray,
    dense: np.ndarray,
    factor: np.ndarray,
    overlap: np.ndarray,
    owner: np.ndarray,
    information: np.ndarray,
    origin_spread: np.ndarray,
    spread: np.ndarray,
) -> np.ndarray:
    position = np.empty(len(z))
    for i in range(len(z)):
        position[i] = origin[i] + scale[i] * z[i]
    whitened, moved = np.empty(len(dense), np.float32), np.zeros(len(dense), np.float32)
    for i in range(len(dense)):
        whitened[i] = z[dense[i]]
    first = len(z) - len(owner)
    for j in range(len(owner)):
        spread[j] = 1 / np.sqrt(np.exp(-2 * position[owner[j]]) + information[j])
        position[first + j] = spread[j] * (origin[first + j] / origin_spread[j] + z[first + j])
    local = len(z) - len(overlap)
    for j in range(len(overlap)):
        change, line = np.float32(position[local + j] - origin[local + j]), overlap[j]
        for i in range(len(dense)):
            whitened[i] -= change * line[i]
    for j in range(len(dense)):
        amount, line = whitened[j], factor[j]
        for i in range(j + 1):
            moved[i] += amount * line[i]
    for i in range(len(dense)):
        position[dense[i]] = origin[dense[i]] + moved[i]
    return position


@kernel
def _pull_back(
    gradient: np.ndarray,
    position: np.ndarray,
    scale: np.ndarray,
    dense: np.ndarray,
    factor: np.ndarray,
    overlap: np.ndarray,
    owner: np.ndarray,
    information: np.ndarray,
    origin_spread: np.ndarray,
    spread: np.ndarray,
) -> np.ndarray:
    out = np.empty(len(gradient))
    for i in range(len(out)):
        out[i] = scale[i] * gradient[i]
    gathered, whitened = np.empty(len(dense), np.float32), np.empty(len(dense), np.float32)
    for i in range(len(dense)):
        gathered[i] = gradient[dense[i]]
    for j in range(len(dense)):
        total, line = np.float32(0), factor[j]
        for i in range(j + 1):
            total += gathered[i] * line[i]
        out[dense[j]] = whitened[j] = total
    first = len(out) - len(owner)
    for j in range(len(owner)):
        total, local = np.float32(0), j - len(owner) + len(overlap)
        if local >= 0:
            line = overlap[local]
            for i in range(len(dense)):
                total += whitened[i] * line[i]
        slope = gradient[first + j] - total
        out[first + j] = slope * spread[j]
        out[owner[j]] += scale[owner[j]] * (slope * position[first + j] + 1) * (1 - information[j] * spread[j] ** 2)
    return out


class Coordinates:
    """z = 0 is `origin`."""

    def __init__(self, density: Continuous, metric: Metric, origin: np.ndarray) -> None:
        self.density, self.origin = density, origin
        scale = np.concatenate([metric.scale, np.full(len(origin) - len(metric.scale), LOCAL_SCALE_STEP)])
        information, overlap = np.empty(0), np.empty((0, len(metric.dense)), np.float32)
        if density.local_basis:
            information, overlap = density.local_basis.cross(metric.weights, density.target.columns(metric.dense))
            if len(metric.dense):
                overlap *= metric.units
                overlap = strmm(1.0, metric.factor, overlap.T, trans_a=True, overwrite_b=True).T
            # The floor allows for rounding in a difference of nearly equal numbers.
            information = np.maximum(information - np.einsum("ij,ij->i", overlap, overlap), 1e-4 * information)
        owner, information = density.owner, np.append(metric.node_information, information)
        origin_spread = (np.exp(-2 * origin[owner]) + information) ** -0.5
        self._spread = origin_spread.copy()
        self._map = (
            scale,
            metric.dense,
            metric.factor.T,
            overlap,
            owner,
            information,
            origin_spread,
            self._spread,
        )

    def evaluate(self, z: np.ndarray, with_value: bool) -> tuple[float, np.ndarray]:
        """As `Continuous.evaluate`. Leaves the `position` and the `gradient` there."""
        self.position = _to_position(z, self.origin, *self._map)
        value, self.gradient = self.density.evaluate(self.position, with_value)
        if with_value:
            value += np.log(self._spread).sum()
        return value, _pull_back(self.gradient, self.position, *self._map)
