"""One Hamiltonian trajectory over all coefficients and scales."""

import numpy as np

from ..geometry.compiled import kernel
from .continuous import Continuous
from .coordinates import Coordinates, Metric
from .target import State

_LENGTH, MOST_GRADIENTS = 3.5, 48
# The three-stage integrator of Blanes, Casas and Sanz-Serna. In thousands of dimensions it goes about twice
# as far as the leapfrog for the same number of gradients.
_B, _A = 0.11888010966548, 0.29619504261126
_KICKS, _DRIFTS = (2 * _B, 0.5 - _B, 0.5 - _B), (_A, 1 - 2 * _A, _A)


@kernel
def _leap(z: np.ndarray, momentum: np.ndarray, force: np.ndarray, kick: float, drift: float) -> None:
    for i in range(len(z)):
        momentum[i] += kick * force[i]
        z[i] += drift * momentum[i]


def update_coefficients(
    density: Continuous, state: State, metric: Metric, step_size: float, rng: np.random.Generator
) -> tuple[float, int, np.ndarray]:
    """Returns the chance of acceptance, the number of gradients, and the gradient where the move ends."""
    steps = int(np.ceil(min(_LENGTH / step_size, MOST_GRADIENTS / 3) * rng.uniform(0.5, 1.5)))
    # Varied, so that a chain that strays where the density is stiff still finds its way out.
    step_size *= 1.2 - rng.random() ** 3
    space = Coordinates(density, metric, density.position_of(state))
    z, momentum = np.zeros(density.size), rng.standard_normal(density.size)
    start, force = space.evaluate(z, with_value=True)
    start, start_gradient = start - momentum @ momentum / 2, space.gradient
    stages = 3 * steps
    for stage in range(stages):
        kick = _KICKS[stage % 3] if stage else _B
        _leap(z, momentum, force, kick * step_size, _DRIFTS[stage % 3] * step_size)
        end, force = space.evaluate(z, with_value=stage == stages - 1)
    momentum += _B * step_size * force
    gain = end - momentum @ momentum / 2 - start
    chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
    accepted = rng.random() < chance
    if accepted:
        density.store(space.position, state)
    return chance, stages, space.gradient if accepted else start_gradient
