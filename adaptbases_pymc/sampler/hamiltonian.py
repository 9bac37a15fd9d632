"""One Hamiltonian trajectory over all coefficients and scales."""

import numpy as np

from .._util.compiled import kernel
from .state import State
from .transform import Coordinates

_LENGTH, MOST_GRADIENTS = 6.0, 96
# A trajectory has diverged if its energy has grown by this much, as in Stan.
_DIVERGENT = 1000.0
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
    space: Coordinates, state: State, step_size: float, rng: np.random.Generator
) -> dict[str, float]:
    steps = int(np.ceil(min(_LENGTH / step_size, MOST_GRADIENTS / 3) * rng.uniform(0.5, 1.5)))
    # Varied, so that a chain that strays where the density is stiff still finds its way out.
    step_size *= 1.2 - rng.random() ** 3
    z, momentum = np.zeros(space.size), rng.standard_normal(space.size)
    start, force = space.evaluate(z, with_value=True)
    start -= float(momentum @ momentum) / 2
    stages = 3 * steps
    for stage in range(stages):
        kick = _KICKS[stage % 3] if stage else _B
        _leap(z, momentum, force, kick * step_size, _DRIFTS[stage % 3] * step_size)
        end, force = space.evaluate(z, with_value=stage == stages - 1)
    momentum += _B * step_size * force
    gain = end - float(momentum @ momentum) / 2 - start
    chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
    if rng.random() < chance:
        space.joint.write(state)
        space.here = z
    return {"accept_hamiltonian": chance, "gradients": stages, "divergent": float(not gain > -_DIVERGENT)}
