"""Finding a place to start. Far from the mode, trajectories are rejected."""

import numpy as np

from .hamiltonian import typical_at
from .likelihood import Likelihood
from .predictor import Predictor
from .state import State
from .transform import Coordinates

_STEPS = 25


def climb(predictor: Predictor, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Move towards the mode of the coefficients, then scatter about it."""
    for last in (False, False, True):
        metric = predictor.metric(typical_at(predictor, likelihood, state), likelihood)
        space = Coordinates(predictor, likelihood, state, metric)
        moving = np.arange(space.size) < len(metric.information)
        z, length = np.zeros(space.size), 1.0
        value, force = space.evaluate(z, with_value=True)
        for _ in range(_STEPS):
            trial = z + length * moving * force
            new_value, new_force = space.evaluate(trial, with_value=True)
            if new_value > value:
                z, value, force, length = trial, new_value, new_force, length * 1.3
            else:
                length /= 3
        if last:
            scatter = moving * rng.standard_normal(space.size)
            # Where the curvature is nearly flat, a full step can land far down a steep side.
            for _ in range(20):
                if space.evaluate(z + scatter, with_value=True)[0] > value - 2 * space.size:
                    z += scatter
                    break
                scatter /= 2
        space.evaluate(z, with_value=True)
        space.joint.write(state)
