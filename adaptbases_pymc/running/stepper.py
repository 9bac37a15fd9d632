"""The step methods of one regression. A chain can be put down and taken up again, in any process."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from pymc.step_methods.compound import CompoundStep

from .._util.threads import one_blas_thread
from ..errors import InputError
from ..families.compiled_likelihood import FamilyLikelihood
from ..model.regression import Part, Regression
from ..pymc.conditional import moved_names, state_at
from ..pymc.parameter_slice import ParameterSlice
from ..pymc.reference import reference_steps
from ..pymc.step import AdaptiveStep
from ..pymc.versions import start_chain
from ..sampler.predictor import Predictor
from ..sampler.sites import Sites
from ..sampler.state import State

Point = dict[str, np.ndarray]


class PartConditional:
    """A `Conditional` with the family's compiled likelihood, in place of one built from the graph."""

    def __init__(self, part: Part) -> None:
        self.part, self.field, sites = part, part.field.field, Sites(part.field.layout, part.rows.xy)
        self.others = [name for term in part.terms if term is not part.field for name in term.variables]
        blocks = [block for term in part.terms for block in term.blocks(sites.order)]
        self.predictor = Predictor(sites, part.rows.offset[sites.order] / part.family.eta_unit, blocks)
        self.moves = [move for term in part.terms for move in term.moves(blocks)]
        y, trials, weights = (column[sites.order] for column in part.observations)
        self.likelihood = FamilyLikelihood(part.family, y, trials, weights, sites.blocks, sites.each)

    def condition(self, point: Mapping[str, np.ndarray]) -> None:
        self.likelihood.condition(self.part.parameters_in(point))

    def make_moves(self, state: State, point: Point, rng: np.random.Generator) -> None:
        """The terms' own, which change `state` and `point` alike."""
        for move in self.moves:
            move(state, rng)
        if self.moves:
            point |= {name: state.values[name] for name in self.others}

    def log_likelihood(self, eta: np.ndarray, point: Mapping[str, np.ndarray]) -> float:
        self.condition(point)
        return self.likelihood.whole_log_density(eta)


def _parameter_slices(part: Part) -> list[ParameterSlice]:
    names = list(part.priors)
    return [ParameterSlice(name, part.priors, before) for name, before in zip(names, [None, *names], strict=False)]


class Stepper:
    """`step` gives the next point, with the derived values that need the training rows, and its statistics."""

    def __init__(self, regression: Regression, sampler: str, sweeps: int) -> None:
        model, self._sweeps, self._free = regression.model(), sweeps, list(regression.variables)
        self.conditionals = [PartConditional(part) for part in regression.parts]
        self._slices: list[list[ParameterSlice]] = [[] for _ in regression.parts]
        if sampler == "reference":
            if len(regression.parts) > 1:
                raise InputError.of('{sampler="reference"} takes families with one predictor. Leave {sampler=} out.')
            if regression.parts[0].rows.time is not None or regression.parts[0].rows.varying.size:
                raise InputError.of('{sampler="reference"} takes neither {time=} nor {varying=}. Leave {sampler=} out.')
            self.main = reference_steps(self.conditionals[0].field, regression.parts[0].rows.xy, model)
        else:
            moved = [name for each in self.conditionals for name in moved_names(each).values()]
            self.main = AdaptiveStep([model[name] for name in moved], model=model, conditionals=self.conditionals)
            self._slices = [_parameter_slices(part) for part in regression.parts]
        self.steps = CompoundStep([self.main, *(each.step for slices in self._slices for each in slices)])
        self._untuned = self.steps.sampling_state
        self._fields = tuple(each.field.name for each in self.conditionals)

    def begin(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        """Start a chain. Nothing that an earlier chain taught the steps carries over."""
        self.steps.sampling_state = self._untuned
        start_chain(self.steps, rng, tune, draws)

    def retune(self) -> None:
        if isinstance(self.main, AdaptiveStep):
            self.main.retune()

    def use_threads(self, threads: int) -> None:
        for conditional in self.conditionals:
            conditional.predictor.sites.use_threads(threads)

    def step(self, point: Point) -> tuple[Point, dict[str, float]]:
        point, totals = {name: point[name] for name in self._free}, dict[str, float]()
        with one_blas_thread():
            for _ in range(self._sweeps):
                point, statistics = self.main.step(point)
                for number, (conditional, slices) in enumerate(zip(self.conditionals, self._slices, strict=True)):
                    if isinstance(self.main, AdaptiveStep):
                        conditional.make_moves(self.main.states[number], point, self.main.rng)
                    if slices:
                        given_eta = partial(conditional.log_likelihood, self.main.states[number].eta)
                        for each in slices:
                            point |= each.update(point, given_eta)
                for name, value in (pair for part in statistics for pair in part.items()):
                    if name.startswith(self._fields):
                        totals[name] = totals.get(name, 0.0) + value / self._sweeps
            return point | self._observe(point), totals

    def _observe(self, point: Point) -> Point:
        found: Point = {}
        for number, conditional in enumerate(self.conditionals):
            fast = isinstance(self.main, AdaptiveStep)
            state = self.main.states[number] if fast else state_at(conditional, point)
            for term in conditional.part.terms:
                found |= term.observe(state)
        return found
