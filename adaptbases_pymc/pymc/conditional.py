"""A field's view of the rest of a user's model."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph

from ..errors import InputError
from ..field.levels import split_keys
from ..field.square import SIDE
from ..sampler.field_parts import field_blocks, field_moves
from ..sampler.likelihood import Likelihood
from ..sampler.linear_block import LinearBlock
from ..sampler.predictor import Predictor
from ..sampler.sites import RowOrder
from ..sampler.state import State
from ..sampler.sweep import Sampler
from .adaptive_field import Field, current_locations
from .graph_likelihood import GraphLikelihood, find_marks
from .linear_terms import feeds_densities, linear_terms


class Conditional(Protocol):
    """`keys` gives the variables that its sampler moves, by their keys in a state. `name` starts its statistics'."""

    name: str
    keys: dict[str, str]
    predictor: Predictor
    sampler: Sampler

    @property
    def likelihood(self) -> Likelihood: ...

    def condition(self, point: dict) -> None:
        """Take in the current values of all other variables."""


def state_at(conditional: Conditional, point: Mapping[str, np.ndarray]) -> State:
    return conditional.predictor.state_at({key: point[name] for key, name in conditional.keys.items()})


class GraphConditional:
    def __init__(self, field: Field, model: pm.Model, point: dict, options: dict) -> None:
        self.name = field.name
        marks = find_marks(field, model.basic_RVs + model.potentials)
        own = [model[name] for name in field.names.values()]
        _refuse_outside_use(field, own, model, marks)
        # With no likelihood the rows play no part, and one stands in for them.
        xy = current_locations(marks[0].owner.inputs[1], model) if marks else _any_site(field)
        if marks:
            _refuse_new_locations(field, xy)
        variables, X = linear_terms(marks[0], model, point, len(xy)) if marks else ([], np.empty((1, 0)))
        self.others, self.rows = [variable.name for variable in variables], RowOrder(field.layout.square, xy)
        # A user's variable may be called gamma, as one of the field's roles is.
        own_keys, roles = {f"linear {name}": name for name in self.others}, {role: role for role in field.names}
        self.keys = field.names | own_keys
        self._X, blocks = X[self.rows.order], field_blocks(field.layout, roles, self.rows, xy)
        self._linear = LinearBlock(list(own_keys), self._X, np.zeros(X.shape[1]), np.ones(X.shape[1]))
        self.predictor = Predictor(np.zeros(len(xy)), blocks + [self._linear] * bool(variables))
        self.sampler = Sampler(self.predictor, field_moves(roles, blocks))
        self.likelihood = GraphLikelihood(field, model, point, self.rows.order, options)
        if variables:
            parameters = zip(*(variable.owner.op.dist_params(variable.owner) for variable in variables), strict=True)
            shapes = [point[name].shape for name in self.others]
            joined = [
                pt.concatenate(
                    [pt.broadcast_to(part, shape).ravel() for part, shape in zip(parts, shapes, strict=True)]
                )
                for parts in parameters
            ]
            self._names = [value.name for value in model.value_vars]
            outputs = model.replace_rvs_by_values(joined)
            self._prior = compile_graph(model.value_vars, outputs, on_unused_input="ignore", **options)

    def condition(self, point: dict) -> None:
        self.likelihood.condition(point)
        if self.others:
            self._linear.mean, self._linear.sd = np.array(self._prior(*(point[name] for name in self._names)), float)
            # The graph already adds X @ beta at its current value, so the sampler adds only the change.
            self.predictor.offset = -self._X @ np.concatenate([point[name].ravel() for name in self.others])


def _any_site(field: Field) -> np.ndarray:
    """A place that only sampled functions touch. The first of the finest is the corner of a site's nine."""
    layout = field.layout
    level, index = split_keys(layout.levels.keys)
    if not layout.levels.spline or not len(level):
        return np.array([layout.square.middle])
    return layout.square.outward((index[level == level[-1]][:1] + 1.5) * SIDE / 2 ** level[-1])


def _refuse_outside_use(field: Field, own: list, model: pm.Model, marks: list) -> None:
    others = [variable for variable in model.basic_RVs if variable not in own]
    for variable in own:
        if feeds_densities(variable, others, model.potentials, [*marks, *model.basic_RVs]):
            raise InputError(
                f"{variable.name} is used in the model other than through the field {field.name!r}, which the "
                "step method cannot treat exactly. Change its prior with AdaptiveField(priors=...) instead."
            )


def _refuse_new_locations(field: Field, xy: np.ndarray) -> None:
    levels = field.layout.levels
    touched = type(levels).touching(field.layout.square.inward(xy), levels.depth, levels.unbounded, levels.spline)
    if not np.isin(touched.keys, levels.keys).all():
        raise InputError(
            f"The locations of the field {field.name!r} have changed since it was declared. New locations serve "
            "for prediction; to fit to them, build the model again."
        )
