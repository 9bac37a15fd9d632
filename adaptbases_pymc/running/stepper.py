"""The step methods of one regression. A chain can be put down and taken up again, in any process."""

from functools import partial

import numpy as np
from pymc.step_methods.compound import CompoundStep

from .._util.threads import one_blas_thread
from ..errors import InputError
from ..model.regression import Regression
from ..pymc.conditional import state_at
from ..pymc.family_parameters import FamilyParameters
from ..pymc.reference import reference_steps
from ..pymc.step import AdaptiveStep
from ..pymc.versions import start_chain
from .conditionals import PartLikelihood, term_groups

Point = dict[str, np.ndarray]


class Stepper:
    def __init__(self, regression: Regression, sampler: str, sweeps: int) -> None:
        model, self._sweeps, first = regression.model(), sweeps, regression.parts[0]
        self.groups = term_groups(regression)
        self._parameters: list[tuple[PartLikelihood, int, FamilyParameters]] = []
        if sampler == "reference":
            if len(regression.parts) > 1:
                raise InputError.of('{sampler="reference"} takes families with one predictor. Leave {sampler=} out.')
            if first.rows.time is not None or first.rows.varying.size:
                raise InputError.of('{sampler="reference"} takes neither {time=} nor {varying=}. Leave {sampler=} out.')
            self.main = reference_steps(first.field.field, first.rows.xy, model)
        else:
            moved = [model[name] for group in self.groups for name in group.keys.values()]
            self.main = AdaptiveStep(moved, model=model, conditionals=self.groups)
            # Each part with the last group that enters it, whose state is up to date after a step.
            last = {part: number for number, group in enumerate(self.groups) for part in group.parts}
            self._parameters = [
                (each, number, FamilyParameters(each.part.priors)) for each, number in last.items() if each.part.priors
            ]
        self.steps = CompoundStep([self.main, *(step for *_, each in self._parameters for step in each.steps)])
        self._untuned, self._names = self.steps.sampling_state, tuple(group.name for group in self.groups)

    def begin(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        """Start a chain. Nothing that an earlier chain taught the steps carries over."""
        self.steps.sampling_state = self._untuned
        start_chain(self.steps, rng, tune, draws)

    def retune(self) -> None:
        if isinstance(self.main, AdaptiveStep):
            self.main.retune()
            for step in self.steps.methods[1:]:
                step.tune = True

    def use_threads(self, threads: int) -> None:
        self.groups[0].rows.use_threads(threads)

    def step(self, point: Point) -> tuple[Point, dict[str, float]]:
        """The next point, and its statistics."""
        totals = dict[str, float]()
        with one_blas_thread():
            for _ in range(self._sweeps):
                point, statistics = self.main.step(point)
                for part, number, parameters in self._parameters:
                    eta = self.main.states[number].eta + self.groups[number].rest_of(part, point)
                    point |= parameters.update(point, partial(part.whole_log_density, part.at_rows(eta)))
                for name, value in (pair for each in statistics for pair in each.items()):
                    if name.startswith(self._names):
                        totals[name] = totals.get(name, 0.0) + value / self._sweeps
        return point, totals

    def draw(self, point: Point) -> Point:
        """The point that `step` has just given, as it is stored: rounded, with what follows at the training rows."""
        point = dict(point)
        with one_blas_thread():
            for number, group in enumerate(self.groups):
                if isinstance(self.main, AdaptiveStep):
                    rounded = group.predictor.rounded(self.main.states[number])
                    point |= {group.keys[key]: values.astype(np.float32) for key, values in rounded.items()}
                state = state_at(group, point)
                for term in group.terms:
                    point |= term.observe(state)
        return point
