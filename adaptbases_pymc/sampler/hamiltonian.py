"""One Hamiltonian trajectory over the coefficients and the global scales."""

import os
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import strmv

from ..geometry.compiled import kernel
from .continuous import Continuous
from .target import State

_LENGTH, _MOST_STEPS = float(os.environ.get("LEN", 2.5)), int(os.environ.get("MOST", 48))


@dataclass(frozen=True)
class Metric:
    """A square root of the inverse mass matrix: upper triangular on the `dense` entries, diagonal elsewhere.

    `scale` covers a position up to the local coefficients. Those change with the knots, so their scales come
    from the row `weights` at each trajectory.
    """

    scale: np.ndarray
    dense: np.ndarray
    factor: np.ndarray
    weights: np.ndarray

    def full_scale(self, density: Continuous) -> np.ndarray:
        return np.concatenate([self.scale, density.local_stiffness(self.weights) ** -0.5])

    def times(self, scale: np.ndarray, vector: np.ndarray, transposed: bool) -> np.ndarray:
        out = scale * vector
        if len(self.dense):
            out[self.dense] = strmv(self.factor, vector[self.dense].astype(np.float32), trans=transposed)
        return out


@kernel
def _advance(vector: np.ndarray, rate: np.ndarray, time: float) -> None:
    for i in range(len(vector)):
        vector[i] += time * rate[i]


def update_coefficients(
    density: Continuous, state: State, metric: Metric, step_size: float, rng: np.random.Generator
) -> tuple[float, int, np.ndarray]:
    """Returns the chance of acceptance, the number of steps, and the gradient where the move ends."""
    steps = int(np.ceil(min(_LENGTH / step_size, _MOST_STEPS) * rng.uniform(0.5, 1.5)))
    # Varied, so that a chain that strays where the density is stiff still finds its way out.
    step_size *= 1.2 - rng.random() ** 3
    scale = metric.full_scale(density)
    position, momentum = density.position_of(state), rng.standard_normal(density.size)
    start, start_gradient = density.evaluate(position, exact=True)
    start -= momentum @ momentum / 2
    gradient = start_gradient
    for step in range(steps):
        _advance(momentum, metric.times(scale, gradient, True), step_size if step else step_size / 2)
        _advance(position, metric.times(scale, momentum, False), step_size)
        end, gradient = density.evaluate(position, exact=step == steps - 1)
    _advance(momentum, metric.times(scale, gradient, True), step_size / 2)
    gain = end - momentum @ momentum / 2 - start
    chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
    accepted = rng.random() < chance
    if accepted:
        density.store(position, state)
    return chance, steps, gradient if accepted else start_gradient
