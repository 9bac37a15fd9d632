"""What a move is, and what it is given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .likelihood import Likelihood
from .metric import Metric, Typical
from .predictor import Predictor
from .state import State

# PyMC 5 does not tell a step how long warm-up is, so what it has learned is put to use after these many sweeps.
REFITS = (5, 12, 30, 80, 200, 450, 900)
# Early warm-up, whose moves need not be exact, ends after this many. A further warm-up starts from here.
EARLY = 40


@dataclass
class Tuning:
    """All that warm-up has learned in its `sweeps`, as plain data. It changes the speed, and never the posterior.

    `moves` has each move's own part.
    """

    typical: Typical
    moves: list[Any]
    sweeps: int = 0


@dataclass
class Sweep:
    """One pass through the moves, which change `state` in place."""

    predictor: Predictor
    likelihood: Likelihood
    state: State
    rng: np.random.Generator
    tuning: Tuning
    metric: Metric
    warming_up: bool


class Move(ABC):
    """A Markov kernel that leaves the posterior unchanged. `tuning` is its own, and is frozen after warm-up."""

    # The names of what `step` may return.
    statistics: tuple[str, ...] = ()

    def improve_start(  # noqa: B027
        self, predictor: Predictor, likelihood: Likelihood, state: State, rng: np.random.Generator
    ) -> None:
        """Before a chain's first warm-up sweep."""

    def first_tuning(self, state: State) -> Any:
        return None

    @abstractmethod
    def step(self, sweep: Sweep, tuning: Any) -> dict[str, float]: ...

    def learn(self, sweep: Sweep, tuning: Any) -> None:  # noqa: B027
        """Take in a warm-up sweep that has ended."""

    def reopen(self, tuning: Any) -> None:  # noqa: B027
        """Before a further warm-up."""
