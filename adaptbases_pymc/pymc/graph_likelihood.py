"""The likelihood of a field's rows, compiled from the rest of a user's model."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.gradient import NullTypeGradError
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..errors import InputError
from .adaptive_field import Field
from .ops import FieldMark

_NUDGE = 1e-4


def find_marks(field: Field, outputs: list) -> list:
    """The places where the field's values enter a graph."""
    return [found for found in ancestors(outputs) if found.owner and found.owner.op == FieldMark(field.name)]


def _fixed_parts(outputs: list, moving: TensorVariable) -> list:
    """The largest parts of a graph that do not depend on `moving`. They are computed once a step."""
    parts: dict[TensorVariable, None] = {}
    depends, waiting = {}, list(outputs)
    while waiting:
        variable = waiting.pop()
        if variable in depends or variable is moving or isinstance(variable, Constant):
            continue
        depends[variable] = moving in set(ancestors([variable]))
        if not depends[variable] and isinstance(variable, pt.TensorVariable):
            parts[variable] = None
        elif variable.owner:
            waiting += variable.owner.inputs
    return list(parts)


def _differs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return ~np.isclose(a, b, rtol=1e-11, atol=1e-11, equal_nan=True)


class GraphLikelihood:
    """Every density that depends on the field, summed for each of its rows. Call `condition` at each step.

    Which row each term belongs to is found by moving sets of rows and seeing which terms respond. That is
    checked again at every step, since a link between rows can be hidden at the starting point.
    """

    factorises = True

    def __init__(self, field: Field, model: pm.Model, point: dict, order: np.ndarray, options: dict) -> None:
        self.name, self.order, self.rank = field.name, order, np.argsort(order)
        own = set(field.names.values())
        others = [variable for variable in model.basic_RVs if variable.name not in own] + model.potentials
        terms = model.logp(others, sum=False) if others else []
        values = pt.tensor("field", dtype="float64", shape=(len(order),))
        reached = [(source.name, term) for source, term in zip(others, terms, strict=True) if find_marks(field, [term])]
        self.sources = [name for name, _ in reached]
        terms = [term for _, term in reached]
        if terms:
            terms = graph_replace(terms, dict.fromkeys(find_marks(field, terms), values))
        parts = _fixed_parts(terms, values)
        stand_ins = [part.type() for part in parts]
        if parts:
            # One part may lie inside another, which PyTensor 2's `graph_replace` refuses.
            terms = clone_replace(terms, dict(zip(parts, stand_ins, strict=True)))
        total = pt.add(0.0, *(term.sum() for term in terms))
        try:
            slope = pt.grad(total, values, disconnected_inputs="ignore") if terms else pt.zeros_like(values)
        except (NullTypeGradError, NotImplementedError):
            slope = None

        def compiled(inputs: list, outputs: TensorVariable | list) -> Callable:
            function = compile_graph(inputs, outputs, on_unused_input="ignore", **options)
            function.trust_input = True
            return function

        self._input_names = [value.name for value in model.value_vars]
        self._fix = compiled(model.value_vars, parts)
        self._terms = compiled([values, *stand_ins], [term.ravel() for term in terms])
        self._slope = None if slope is None else compiled([values, *stand_ins], slope)
        self._find_rows(model, point, own)

    def condition(self, point: dict) -> None:
        self._set_parts(point)
        # Another variable can switch a silent term on, as a latent presence does its detections.
        silent = self._row == len(self.order)
        if silent.any():
            eta, step = self._probe
            if _differs(self._elements(eta + step), self._elements(eta))[silent].any():
                self._row[silent] = self._responding_rows()[silent]

    def _set_parts(self, point: dict) -> None:
        self._parts = [np.asarray(part) for part in self._fix(*(np.asarray(point[name]) for name in self._input_names))]

    def _elements(self, eta: np.ndarray) -> np.ndarray:
        return np.concatenate([np.empty(0), *self._terms(eta[self.rank], *self._parts)])

    def _find_rows(self, model: pm.Model, point: dict, own: set[str]) -> None:
        rng, rows = np.random.default_rng(0), len(self.order)
        free = [value.name for value in model.continuous_value_vars if value.name not in own]
        # Parameters are jittered, since a starting value of zero can switch a term off.
        for jitter in (0.3, 0.03, 0.003, 0.0):
            moved = {
                name: (point[name] + jitter * rng.random(point[name].shape)).astype(point[name].dtype) for name in free
            }
            self._set_parts(point | moved)
            eta, step = np.maximum(jitter, 1e-3) * rng.uniform(0.1, 1, (2, rows))
            base = self._elements(eta)
            if np.isfinite(base).all() and np.isfinite(self._elements(eta + step)).all():
                break
        else:
            raise InputError(f"The density of {self.sources} is not finite at the starting point. Try model.debug().")
        sizes = [len(term) for term in self._terms(eta, *self._parts)]
        self._source = np.repeat(np.arange(len(sizes)), sizes)
        self._probe = eta, step
        self._row = self._responding_rows()
        # Silent terms that stand among terms that follow the rows one to one are taken to follow them too.
        for source in np.flatnonzero(np.array(sizes) == rows):
            mine = self._source == source
            if ((self._row[mine] == self.rank) | (self._row[mine] == rows)).all():
                self._row[mine] = self.rank

    def _responding_rows(self) -> np.ndarray:
        """Each term's row, found one bit at a time. A silent term gets a spare row, after the last."""
        (eta, step), rows = self._probe, len(self.order)
        base = self._elements(eta)
        row, responds = np.zeros(len(base), np.int64), np.zeros(len(base), bool)
        for bit in range(max(1, (rows - 1).bit_length())):
            chosen = (np.arange(rows) >> bit) & 1
            to_ones, to_zeros = (_differs(self._elements(eta + step * side), base) for side in (chosen, 1 - chosen))
            self._refuse_if(to_ones & to_zeros)
            row[to_ones] += 1 << bit
            responds |= to_ones | to_zeros
        return np.where(responds, row, rows)

    def verify(self, before: np.ndarray, after: np.ndarray, rng: np.random.Generator) -> None:
        """Refuse the model unless, in a step just made, each term followed its own row alone.

        A long step is needed: a constraint or a threshold does not respond to a small nudge.
        """
        old, new = self._elements(before), self._elements(after)
        if not np.isfinite(new).all():  # PyMC's checks of parameters rule out all rows at once
            return
        chosen = rng.random(len(before)) < 0.5
        mixed = self._elements(np.where(chosen, after, before))
        expected = np.where(np.append(chosen, False)[self._row], new, old)
        self._refuse_if(_differs(mixed, expected) | (_differs(new, old) & (self._row == len(before))))

    def _refuse_if(self, linked: np.ndarray) -> None:
        if linked.any():
            raise InputError(
                f"The likelihood does not factor over the rows of the field {self.name!r}: a term of "
                f"{self.sources[self._source[linked][0]]!r} depends on more than one row. The step method updates "
                "regions independently, so it cannot sample this model exactly. Do not sum, average, centre or "
                "mix the field across rows; give a Potential one value a row."
            )

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        return np.bincount(self._row, self._elements(eta), len(eta) + 1)[:-1].astype(float)

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        whole = self._probe[0].copy()  # the other rows have no effect on these
        whole[rows] = eta
        return self.log_density(whole)[rows]

    def slope(self, eta: np.ndarray) -> np.ndarray:
        # Slopes only shape proposals, so differences are as exact as gradients.
        if self._slope is None:
            return (self.log_density(eta + _NUDGE) - self.log_density(eta - _NUDGE)) / (2 * _NUDGE)
        return self._slope(eta[self.rank], *self._parts)[self.order]

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slope = self.slope(eta)
        curvature = (slope - self.slope(eta + _NUDGE)) / _NUDGE
        slope, curvature = (np.where(np.isfinite(part), part, 0.0) for part in (slope, curvature))
        return self.log_density(eta), slope, np.maximum(curvature, 0)
