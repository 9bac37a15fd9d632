"""Find normal coefficients that are simply added to a field, such as an intercept, slopes or group effects.

They trade off against the field's coarse levels, so alternating between two step methods mixes slowly. The
field's step therefore updates them too. Finding none costs speed only, never correctness.
"""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.scalar import Add, Identity, Mul, Neg, Sub
from pytensor.tensor import TensorVariable
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Dot
from pytensor.tensor.random.basic import NormalRV
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

_MOST_COLUMNS = 200
_MOST_VALUES = 30_000_000


class _NotLinear(Exception):
    pass


def _does(variable: TensorVariable, *scalar_ops: type) -> bool:
    return isinstance(getattr(variable.owner.op, "scalar_op", None), scalar_ops)


def _is_copy(variable: TensorVariable) -> bool:
    return _does(variable, Identity) or isinstance(variable.owner.op, ViewOp)


def feeds_densities(variable: TensorVariable, distributions: list, potentials: list, blockers: list) -> bool:
    """Whether `variable` reaches a parameter of the distributions, or a potential, without passing a blocker."""
    parameters = [parent for other in distributions for parent in other.owner.inputs]
    return variable in set(ancestors(parameters + potentials, blockers=blockers))


def _enclosing_sum(field: TensorVariable, model: pm.Model) -> TensorVariable | None:
    """The largest sum through which all of the field's influence passes."""
    graph = [variable for variable in ancestors(model.basic_RVs + model.potentials) if variable.owner]
    while True:
        users = [user for user in graph for parent in user.owner.inputs if parent is field]
        if len(users) != 1 or users[0].ndim != 1 or not (_does(users[0], Add) or _is_copy(users[0])):
            return field
        field = users[0]


def _linear_part(expression: TensorVariable, variable: TensorVariable, random: set) -> TensorVariable | None:
    """The part of `expression` that is a fixed linear function of `variable`, or None if it has none."""
    if expression is variable:
        return variable
    if variable not in set(ancestors([expression], blockers=random)):
        return None
    op, inputs = expression.owner.op, expression.owner.inputs
    parts = [_linear_part(parent, variable, random) for parent in inputs]
    found = [part for part in parts if part is not None]
    if _does(expression, Add) or _is_copy(expression):
        return sum(found[1:], found[0])
    if _does(expression, Sub):
        return (0 if parts[0] is None else parts[0]) - (0 if parts[1] is None else parts[1])
    others = [parent for parent, part in zip(inputs, parts, strict=True) if part is None]
    if len(found) > 1 or random & set(ancestors(others)):
        raise _NotLinear
    if _does(expression, Mul, Neg):
        return expression if any(found[0] is parent for parent in inputs) else op(*found, *others)
    core = op.core_op if isinstance(op, Blockwise) else op
    indexes = isinstance(op, Subtensor | AdvancedSubtensor) or type(op).__name__ == "AdvancedSubtensor1"
    # A sum that lost a term may have lost its shape too, so only whole inputs are indexed or multiplied.
    whole = all(part is None or part is parent for parent, part in zip(inputs, parts, strict=True))
    if whole and (isinstance(core, Dot | DimShuffle) or (indexes and parts[0] is not None)):
        return expression
    raise _NotLinear


def linear_terms(field: TensorVariable, model: pm.Model, point: dict, rows: int) -> tuple[list, np.ndarray]:
    """Variables b, and a matrix X, such that the model sees them and the field only as field + X @ b."""
    total, random = _enclosing_sum(field, model), {*model.basic_RVs, field}
    variables: list = []
    columns: list[np.ndarray] = []
    for variable in model.free_RVs:
        normal = isinstance(variable.owner.op, NormalRV) and model.rvs_to_transforms[variable] is None
        if not normal or feeds_densities(variable, model.basic_RVs, model.potentials, [total, *model.basic_RVs]):
            continue
        value = point[variable.name]
        try:
            part = _linear_part(total, variable, random)
        except _NotLinear:
            continue
        if part is None or len(columns) + value.size > min(_MOST_COLUMNS, _MOST_VALUES / rows):
            continue
        unit = variable.type()
        column = graph_replace(pt.broadcast_to(part, (rows,)), {variable: unit})
        evaluate = pytensor.function([unit], column, mode="FAST_COMPILE")
        directions = np.eye(value.size, dtype=value.dtype).reshape(-1, *value.shape)
        columns += [np.array(evaluate(direction)) for direction in directions]
        variables.append(variable)
    return variables, np.array(columns, float).reshape(-1, rows).T
