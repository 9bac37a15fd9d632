"""A chain's starting point, and one sweep through every move."""

import numpy as np

from ..geometry.roughness import NODES
from ..layout import Layout
from . import centres, knots, warmup
from .coordinates import Coordinates
from .hamiltonian import update_coefficients
from .likelihood import Likelihood
from .predictor import Predictor
from .state import SEEDS, Regions, State


def moves_for(layout: Layout) -> list[str]:
    """The names of a sweep's statistics."""
    moves = ["hamiltonian"]
    if layout.partition.regions:
        moves += [*knots.MOVES, "region", *(centres.MOVES if layout.partition.moving else ())]
    return [*(f"accept_{move}" for move in moves), "gradients"]


def starting_values(layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """By role, a flat field with one knot a region. The scales and centres differ from chain to chain."""
    partition, count = layout.partition, layout.partition.regions

    def start(role: str, wishes: np.ndarray) -> np.ndarray:
        return np.array([layout.settings.priors[role].start(wish * rng.uniform(0.7, 1.4)) for wish in wishes])

    knots = np.full((count, layout.slots), -1)
    knots[:, 0] = partition.sizes // 2
    regions = Regions(
        centres=partition.random_centres(rng, count),
        knots=knots,
        counts=np.ones(count, np.int64),
        coefficients=np.zeros((count, layout.slots + 1)),
        bandwidth=start("bandwidth", np.full(count, 2.0)),
        scale=start("local_scale", np.full(count, 0.03 if layout.edge_width else 0.3)),
    )
    bend = {"bend": np.asarray(rng.uniform(0.1, 0.4))} if layout.settings.bend else {}
    return (
        regions.values(rng)
        | bend
        | {
            "gamma": np.zeros(len(layout.levels.keys)),
            "level_scale": start("level_scale", 0.4 * 0.8 ** np.arange(layout.scale_count)),
            "roughness": np.zeros((NODES, NODES)),
            "roughness_scale": start("roughness", np.full(1, 0.3)).reshape(()),
            "seed": np.asarray(rng.integers(SEEDS)),
        }
    )


def sweep(
    predictor: Predictor,
    likelihood: Likelihood,
    state: State,
    tuning: warmup.Tuning | None,
    rng: np.random.Generator,
    warming_up: bool,
) -> tuple[warmup.Tuning, dict[str, float]]:
    """Advance `state` in place. `tuning` is None at a chain's first sweep."""
    statistics: dict[str, float] = {}
    layout, partition = predictor.layout, predictor.layout.partition
    with np.errstate(all="ignore"):  # a proposal may overflow, and is then rejected
        if tuning is None:
            if warming_up:
                if partition.regions and partition.moving and not layout.edge_width:
                    warmup.seek_cliffs(predictor, likelihood, state, rng)
                warmup.approach(predictor, likelihood, state, rng)
            tuning = warmup.first_tuning(predictor, likelihood, state)
        if partition.regions:
            statistics |= knots.update_knots(predictor.sites, likelihood, state, tuning.anchor, rng)
            if partition.moving:
                statistics |= centres.update_centres(predictor.sites, likelihood, state, rng)
        space = Coordinates(predictor, likelihood, state, predictor.metric(tuning.typical, likelihood))
        statistics |= update_coefficients(space, state, tuning.trial_step if warming_up else tuning.step_size, rng)
        if warming_up:
            warmup.learn(tuning, space, predictor, state, statistics["accept_hamiltonian"])
    return tuning, statistics
