"""The moves of a local term of regions: their knots, and any centres."""

import numpy as np

from . import centres, knots
from .likelihood import Likelihood
from .move import Move, Sweep
from .predictor import Predictor
from .sites import Sites
from .state import State

_FIRST_ROUNDS = 60


class RegionMoves(Move):
    """Its tuning is the anchor of the knots' working model: a running mean of the local term."""

    def __init__(self, sites: Sites) -> None:
        self._sites, self._moving = sites, sites.layout.partition.moving
        self.statistics = tuple(f"accept_{move}" for move in (*knots.MOVES, "region", *centres.MOVES * self._moving))

    def _update(self, likelihood: Likelihood, state: State, anchor: np.ndarray, rng: np.random.Generator) -> dict:
        found = knots.update_knots(self._sites, likelihood, state, anchor, rng)
        return found | (centres.update_centres(self._sites, likelihood, state, rng) if self._moving else {})

    def improve_start(
        self, predictor: Predictor, likelihood: Likelihood, state: State, rng: np.random.Generator
    ) -> None:
        """Hard-edged regions see the data first. Once the levels have drawn a cliff, they are slow to take it over."""
        for _ in range(_FIRST_ROUNDS if self._moving and not self._sites.layout.edge_width else 0):
            self._update(likelihood, state, state.local.copy(), rng)

    def first_tuning(self, state: State) -> np.ndarray:
        return state.local.copy()

    def step(self, sweep: Sweep, tuning: np.ndarray) -> dict[str, float]:
        return self._update(sweep.likelihood, sweep.state, tuning, sweep.rng)

    def learn(self, sweep: Sweep, tuning: np.ndarray) -> None:
        tuning += (sweep.state.local - tuning) / min(1 + sweep.tuning.sweeps / 4, 100)
