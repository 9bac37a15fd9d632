"""The step method for adaptive fields. Importing this module registers it with PyMC."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pytensor.tensor import TensorVariable

from .._util.threads import one_blas_thread
from ..errors import InputError, whole_number
from ..sampler.move import Tuning
from ..sampler.state import State
from .adaptive_field import Field, field_of
from .conditional import Conditional, GraphConditional, state_at
from .copies import restore_fields
from .graph_likelihood import GraphLikelihood
from .versions import register

_PROBES = 3


@dataclass_state
class AdaptiveStepState(StepMethodState):
    tune: bool
    tunings: list


class AdaptiveStep(BlockedStep):
    """Updates every variable of each adaptive field: knots, centres, coefficients and scales.

    `pm.sample(adaptive_field={"sweeps": 3})` keeps one draw for every three sweeps.
    """

    name = "adaptive_field"
    default_blocked = True
    _state_class = AdaptiveStepState

    def __init__(
        self,
        vars: Sequence,
        *,
        model: pm.Model | None = None,
        initial_point: dict | None = None,
        compile_kwargs: dict | None = None,
        sweeps: int = 1,
        conditionals: Sequence[Conditional] | None = None,
        rng: np.random.Generator | int | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        restore_fields(model)
        self.vars = get_value_vars_from_user_vars(vars, model)
        self.var_names = tuple(value.name for value in self.vars)
        if conditionals is None:
            fields = _whole_fields([model.values_to_rvs[value] for value in self.vars])
            point = initial_point or model.initial_point()
            conditionals = [GraphConditional(field, model, point, compile_kwargs or {}) for field in fields]
        self.conditionals, self.sweeps = conditionals, whole_number("sweeps", sweeps, 1)
        self.rng, self.tune = get_random_generator(rng), True
        self.stats_dtypes_shapes: dict[str, tuple] = {
            f"{each.name}_{statistic}": (np.float64, [])
            for each in conditionals
            for statistic in each.sampler.statistics
        }
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, np.float64)]
        self.reset_tuning()

    def reset_tuning(self) -> None:
        self.tunings: list[Tuning | None] = [None] * len(self.conditionals)
        self.tune = True

    def retune(self) -> None:
        """Take up warm-up again, from what it has learned."""
        for conditional, tuning in zip(self.conditionals, self.tunings, strict=True):
            if tuning:
                conditional.sampler.reopen(tuning)
        self.tune = True

    def step(self, point: dict) -> tuple[dict, list[dict[str, float]]]:
        point, statistics = dict(point), dict.fromkeys(self.stats_dtypes_shapes, 0.0)
        with one_blas_thread():
            self.states = [self._update(number, point, statistics) for number in range(len(self.conditionals))]
        return point, [statistics]

    def _update(self, number: int, point: dict, statistics: dict[str, float]) -> State:
        conditional = self.conditionals[number]
        conditional.condition(point)
        state, likelihood, sweep = state_at(conditional, point), conditional.likelihood, conditional.sampler.sweep
        before = state.eta if isinstance(likelihood, GraphLikelihood) else None
        if isinstance(likelihood, GraphLikelihood) and before is not None and self.tunings[number] is None:
            for _ in range(_PROBES):  # the chain itself may never cross a threshold that it is pushed away from
                likelihood.verify(before, before + self.rng.standard_normal(len(before)), self.rng)
        for _ in range(self.sweeps):
            self.tunings[number], found = sweep(likelihood, state, self.tunings[number], self.rng, self.tune)
            for statistic, value in found.items():
                statistics[f"{conditional.name}_{statistic}"] += value / self.sweeps
        values = conditional.predictor.variables(state, self.rng)
        for key, name in conditional.keys.items():
            point[name] = values[key].astype(point[name].dtype).reshape(point[name].shape)
        if isinstance(likelihood, GraphLikelihood) and before is not None:
            likelihood.verify(before, state.eta, self.rng)
        return state

    @staticmethod
    def competence(var: TensorVariable, has_grad: bool) -> Competence:
        restore_fields(pm.Model.get_context(error_if_none=False))
        return Competence.IDEAL if field_of(var) else Competence.INCOMPATIBLE


def _whole_fields(variables: list) -> list[Field]:
    fields = {}
    for variable in variables:
        if (field := field_of(variable)) is None:
            raise InputError(f"{variable.name} is not part of an adaptive field. Give it another step method.")
        fields[field.name] = field
    given = {variable.name for variable in variables}
    for field in fields.values():
        if absent := [name for name in field.names.values() if name not in given]:
            raise InputError(
                f"{', '.join(absent)} went to another sampler, or were fixed. The knots of the field {field.name!r} "
                "are discrete and change in number, so NUTS, nutpie and JAX samplers cannot move them, and one step "
                "method must update the whole field. Call pm.sample() without step=, or name only your own variables. "
                "Sample a model from freeze_dims_and_data inside its block: `with frozen: pm.sample()`."
            )
    return list(fields.values())


register(AdaptiveStep)
