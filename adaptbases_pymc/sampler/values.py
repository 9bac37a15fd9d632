"""Between the sampler's state and the field's random variables, whose shapes are fixed.

Knots are listed in increasing order and padded with -1. The coefficient of an empty slot does not enter the
field, so its conditional distribution is its prior, from which it is drawn afresh.
"""

from collections.abc import Mapping

import numpy as np

from ..layout import CONSTANT_SPREAD, Layout
from .target import State

SEEDS = 2**31 - 1


def state_from(layout: Layout, values: Mapping[str, np.ndarray], beta: np.ndarray) -> State:
    regions = layout.partition.regions

    def take(role: str, *shape_if_absent: int) -> np.ndarray:
        return np.array(values.get(role, np.zeros(shape_if_absent)), float, ndmin=1, order="C")

    knots = take("knots", regions, layout.slots).astype(np.int64)
    return State(
        beta=np.array(beta, float),
        gamma=take("gamma", 0),
        level_scale=take("level_scale", 0),
        roughness=take("roughness", 0, 0),
        roughness_scale=take("roughness_scale", 0),
        centres=take("centres", regions, 2),
        knots=knots,
        counts=(knots >= 0).sum(axis=1),
        coefficients=np.column_stack(
            [take("constant", regions) / CONSTANT_SPREAD, take("delta", regions, layout.slots)]
        ),
        bandwidth=take("bandwidth", 0),
        local_scale=take("local_scale", 0),
    )


def values_of(state: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A value for every role, including those that the layout does not use."""
    in_use = np.arange(state.knots.shape[1]) < state.counts[:, None]
    order = np.argsort(np.where(in_use, state.knots, np.iinfo(np.int64).max), axis=1, kind="stable")
    regions = np.arange(len(order))[:, None]
    spare = rng.standard_normal(in_use.shape) * state.local_scale[:, None]
    return {
        "gamma": state.gamma,
        "level_scale": state.level_scale,
        "roughness": state.roughness,
        "roughness_scale": np.asarray(state.roughness_scale.sum()),
        "seed": np.asarray(rng.integers(SEEDS)),
        "centres": state.centres,
        "knots": np.where(in_use, state.knots[regions, order], -1),
        "constant": state.coefficients[:, 0] * CONSTANT_SPREAD,
        "delta": np.where(in_use, state.coefficients[regions, order + 1], spare),
        "bandwidth": state.bandwidth,
        "local_scale": state.local_scale,
    }
