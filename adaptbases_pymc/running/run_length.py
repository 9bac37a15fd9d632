"""How long a fit runs when the user does not say: until it has converged, within a limit."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from ..model.mixing import FULL, Limit, Mixing
from ..model.regression import Regression

CHAINS, TUNE, RETUNE = 2, 110, 100
# The endings of the variables that make up most of a draw, which are kept in single precision.
NARROW = ("_gamma", "_modes")
_FIRST_DRAWS, _MOST_DRAWS_IN_ALL, _MOST_STORED_VALUES = 250, 2000, 110_000_000
# Sweeps of small data are cheap, so they may have more.
_MOST_ITERATIONS, _MOST_ROW_ITERATIONS = (1500, 8000), 40_000_000
# The map is judged at a sample of points, so its figures leave a margin for the rest.
_MAP_MARGIN = 1.25
# After this many iterations, a run that is still this many times too short starts afresh from where it is. Chains that
# were still settling when warm-up ended were tuned for the wrong place, and their early draws would long spoil R-hat.
# It does so only once, or slow chains would go on until some stretch looked good by luck.
_PATIENCE, _FAR_SHORT, _MOST_SKIPPED = 500, 5.0, 0.25
_QUICK = ("coefficients", "parameters")


class Plan(TypedDict):
    """The arguments of `fit` that decide the draws, given the model."""

    draws: int | None
    tune: int
    chains: int
    sweeps: int
    sampler: str
    seed: int


class Goal(NamedTuple):
    """Each chain makes `iterations` after warm-up, and keeps every `stride`-th.

    A run that started afresh has `skipped` iterations between, of which the last `RETUNE` are a further warm-up.
    """

    iterations: int
    stride: int = 1
    skipped: int = 0

    @property
    def draws(self) -> int:
        return self.iterations // self.stride


class RunLength(NamedTuple):
    """For each chain: its first iterations, the most that it may make, and the most draws that it keeps."""

    first: int
    most: int
    room: int

    @classmethod
    def of(cls, regression: Regression, chains: int, draws: int | None) -> "RunLength":
        if draws:
            return cls(draws, draws, draws)
        stored = sum(math.prod(map(len, dims.values())) for dims in regression.dims.values())
        room = max(_FIRST_DRAWS, min(_MOST_DRAWS_IN_ALL, _MOST_STORED_VALUES // max(stored, 1)) // chains)
        most = int(np.clip(_MOST_ROW_ITERATIONS // len(regression.parts[0].rows.xy), *_MOST_ITERATIONS))
        return cls(_FIRST_DRAWS, most, room)

    def after(self, goal: Goal, mixing: Mixing) -> Goal:
        """`goal` if that is enough, and otherwise a longer one, thinned so as to fit the room."""
        most, skipped = self.most - goal.skipped, goal.skipped + goal.iterations + RETUNE
        if goal.iterations + goal.stride > most or (shortfall := _shortfall(mixing)) <= 1:
            return goal
        if (
            goal.iterations >= _PATIENCE
            and shortfall > _FAR_SHORT
            and not goal.skipped
            and skipped <= _MOST_SKIPPED * self.most
        ):
            return Goal(self.first, 1, skipped)
        # The estimates are noisy, so the run grows by steps and is judged again.
        iterations, stride = min(int(goal.iterations * np.clip(shortfall**0.5, 1.15, 1.5)), most), goal.stride
        if goal.draws < self.room:
            iterations = min(iterations, self.room * stride)
        while iterations // stride > self.room:
            stride *= 2
        return Goal(iterations, stride, goal.skipped)


def _shortfall(mixing: Mixing) -> float:
    def worst(limits: list[Limit]) -> float:
        return max(map(mixing.shortfall, limits))

    quick = worst([limit for limit in FULL if limit.quantities in _QUICK])
    if quick > 1:
        return quick
    on_map = _MAP_MARGIN * worst([limit for limit in FULL if limit.quantities == "map"])
    return on_map if on_map > 1 else worst([limit for limit in FULL if limit.quantities == "totals"])
