"""The sampler: each term's own moves, and then one trajectory."""

from collections.abc import Sequence

import numpy as np

from .climb import climb
from .hamiltonian import Hamiltonian, typical_at
from .likelihood import Likelihood
from .move import EARLY, Move, Sweep, Tuning
from .predictor import Predictor
from .state import State


class Sampler:
    def __init__(self, predictor: Predictor, moves: Sequence[Move]) -> None:
        self.predictor, self.moves = predictor, [*moves, Hamiltonian()]
        self.statistics = [name for move in self.moves for name in move.statistics]

    def sweep(
        self, likelihood: Likelihood, state: State, tuning: Tuning | None, rng: np.random.Generator, warming_up: bool
    ) -> tuple[Tuning, dict[str, float]]:
        """Advance `state` in place. `tuning` is None at a chain's first sweep."""
        predictor, statistics = self.predictor, dict[str, float]()
        with np.errstate(all="ignore"):  # a proposal may overflow, and is then rejected
            if tuning is None:
                if warming_up:
                    for move in self.moves:
                        move.improve_start(predictor, likelihood, state, rng)
                    climb(predictor, likelihood, state, rng)
                tuning = Tuning(typical_at(predictor, likelihood, state), [m.first_tuning(state) for m in self.moves])
            metric = predictor.metric(tuning.typical, likelihood)
            sweep = Sweep(predictor, likelihood, state, rng, tuning, metric, warming_up)
            for move, own in zip(self.moves, tuning.moves, strict=True):
                statistics |= move.step(sweep, own)
            if warming_up:
                tuning.sweeps += 1
                for move, own in zip(self.moves, tuning.moves, strict=True):
                    move.learn(sweep, own)
        return tuning, statistics

    def reopen(self, tuning: Tuning) -> None:
        """For a further warm-up, which has one refit."""
        tuning.sweeps = EARLY
        for move, own in zip(self.moves, tuning.moves, strict=True):
            move.reopen(own)
