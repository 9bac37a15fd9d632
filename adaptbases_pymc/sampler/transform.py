"""Coordinates in which the posterior is roughly a standard normal, for one Hamiltonian trajectory.

This is partial non-centring. A coefficient with prior precision p is written s^2 score + s u, where
s = 1 / sqrt(p + information). If the data acted on it alone, with that information and score, u would be standard
normal whatever p is. So the scales move almost as if the coefficients were integrated out. Any fixed information and
score give the exact posterior.

The best-determined coefficients are whitened together. When a local coefficient or the bend changes, they change
with it so as to cancel as much of its effect as they can: otherwise neither could move far, since the data fix only
their sum. Nothing here depends on the variables that the trajectory moves.
"""

from typing import NamedTuple

import numpy as np

from .._util.compiled import exp, kernel
from .joint import Joint
from .likelihood import Likelihood
from .metric import Metric
from .predictor import Predictor
from .state import State
from .triangular import add_times, transpose_times

_LOCAL_SCALE_STEP = 0.5


class _Parameters(NamedTuple):
    """One that is normal under another stretches with that scale, as far as its `information` leaves it free."""

    origin: np.ndarray
    step: np.ndarray
    scale_of: np.ndarray
    information: np.ndarray
    spread: np.ndarray


class _Coefficients(NamedTuple):
    """`origin` is u at z = 0. The local coefficients come last, and `overlap` has a line for each, or none."""

    origin: np.ndarray
    step: np.ndarray
    information: np.ndarray
    score: np.ndarray
    dense: np.ndarray
    takes_z: np.ndarray
    bend_overlap: np.ndarray
    factor: np.ndarray
    overlap: np.ndarray
    local_origin: np.ndarray
    precision: np.ndarray
    spread: np.ndarray
    values: np.ndarray


@kernel
def _place_parameters(z: np.ndarray, chart: _Parameters, out: np.ndarray) -> None:
    owner, precision = -1, 0.0
    for j in range(len(z)):
        out[j] = chart.origin[j] + chart.step[j] * z[j]
        if chart.scale_of[j] >= 0:
            if chart.scale_of[j] != owner:
                owner, precision = chart.scale_of[j], exp(-2 * out[chart.scale_of[j]])
            chart.spread[j] = 1 / np.sqrt(precision + chart.information[j])
            out[j] *= chart.spread[j]


@kernel
def _pull_back_parameters(gradient: np.ndarray, parameters: np.ndarray, chart: _Parameters, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = gradient[j] * chart.step[j] * chart.spread[j]
        owner = chart.scale_of[j]
        if owner >= 0:
            freedom = 1 - chart.information[j] * chart.spread[j] ** 2
            out[owner] += chart.step[owner] * (gradient[j] * parameters[j] + 1) * freedom


@kernel
def _place_coefficients(z: np.ndarray, origin: np.ndarray, bend_change: float, chart: _Coefficients) -> None:
    spread, values, dense, step, score = chart.spread, chart.values, chart.dense, chart.step, chart.score
    precision, information = chart.precision, chart.information
    for j in range(len(z)):
        spread[j] = 1 / np.sqrt(precision[j] + information[j])
    for j in range(len(z)):
        values[j] = spread[j] * (spread[j] * score[j] + origin[j] + step[j] * z[j])
    whitened, moved = np.empty(len(dense), np.float32), np.zeros(len(dense), np.float32)
    for i in range(len(dense)):
        whitened[i] = z[dense[i]] * chart.takes_z[i] - bend_change * chart.bend_overlap[i]
    first = len(z) - len(chart.overlap)
    for j in range(len(chart.overlap)):
        change, line = np.float32(values[first + j] - chart.local_origin[j]), chart.overlap[j]
        for i in range(len(dense)):
            whitened[i] -= change * line[i]
    add_times(chart.factor, whitened, moved)
    for i in range(len(dense)):
        values[dense[i]] += spread[dense[i]] * moved[i]


@kernel
def _pull_back_coefficients(
    gradient: np.ndarray, chart: _Coefficients, by_log_sd: np.ndarray, out: np.ndarray
) -> float:
    """From the likelihood's `gradient`, which becomes the posterior's in u, to that in z and the log prior sds.

    Returns what reaches the bend through the coefficients that cancel it.
    """
    spread, values, dense, step, score = chart.spread, chart.values, chart.dense, chart.step, chart.score
    precision = chart.precision
    gathered, whitened = np.empty(len(dense), np.float32), np.empty(len(dense), np.float32)
    for i in range(len(dense)):
        j = dense[i]
        gathered[i] = (gradient[j] - values[j] * precision[j]) * spread[j]
    transpose_times(chart.factor, gathered, whitened)
    first = len(out) - len(chart.overlap)
    for j in range(len(chart.overlap)):
        total, line = np.float32(0), chart.overlap[j]
        for i in range(len(dense)):
            total += whitened[i] * line[i]
        gradient[first + j] -= total
    for j in range(len(out)):
        slope, square = gradient[j] - values[j] * precision[j], spread[j] ** 2
        by_log_sd[j] = precision[j] * (square * (slope * (values[j] + square * score[j]) + 1) + values[j] ** 2) - 1
        gradient[j] = slope * spread[j]
    for j in range(len(out)):
        out[j] = gradient[j] * step[j]
    by_bend = 0.0
    for i in range(len(dense)):
        out[dense[i]], by_bend = whitened[i], by_bend - whitened[i] * chart.bend_overlap[i]
    return by_bend


class Coordinates:
    """z = 0 is `state`. Like a position of `joint`, z lists coefficients and then parameters."""

    def __init__(self, predictor: Predictor, likelihood: Likelihood, state: State, metric: Metric) -> None:
        joint = Joint(predictor, likelihood, state)
        self.joint, self._own, self._first_bend = joint, metric.own, joint.bend
        self.split, self.size = len(joint.coefficients), len(joint.coefficients) + len(joint.parameters)
        self.here = np.zeros(self.size)  # where the chain is
        self.costly = [self.split + place for place in joint.costly]
        fixed, tuned = len(metric.information), len(metric.parameter_step) - joint.bent
        local_information, overlap = metric.local_terms(joint.local)
        information = np.concatenate([metric.information, local_information])
        score = np.concatenate([metric.score, np.zeros(len(local_information))])
        spread = 1 / np.sqrt(joint.precision + information)
        self._coefficients = _Coefficients(
            origin=joint.coefficients / spread - spread * score,
            step=np.concatenate([metric.step, np.ones(len(local_information))]),
            information=information,
            score=score,
            dense=metric.dense,
            takes_z=metric.takes_z,
            bend_overlap=metric.bend_overlap,
            factor=metric.factor,
            overlap=overlap,
            local_origin=joint.coefficients[fixed:].copy(),
            precision=joint.precision,
            spread=spread,
            values=joint.coefficients,
        )
        # Regions swap labels, so their scales are not tuned one by one.
        untuned = np.ones(len(joint.parameters) - len(metric.parameter_step))
        step, information = (
            np.concatenate([values[:tuned], fill * untuned, values[tuned:]])
            for values, fill in ((metric.parameter_step, _LOCAL_SCALE_STEP), (metric.parameter_information, 0.0))
        )
        spread = np.where(joint.scale_of < 0, 1, (np.exp(-2 * joint.parameters[joint.scale_of]) + information) ** -0.5)
        self._parameters = _Parameters(joint.parameters / spread, step, joint.scale_of, information, spread)

    def accept(self, z: np.ndarray, state: State) -> None:
        """Move the chain to `z`, which must be where the density was last taken."""
        self.joint.write(state)
        self.here = z

    def evaluate(self, z: np.ndarray, with_value: bool) -> tuple[float, np.ndarray]:
        """The log density, which means nothing unless `with_value`, and its gradient. Leaves `joint` there."""
        joint, chart, split = self.joint, self._coefficients, self.split
        _place_parameters(z[split:], self._parameters, joint.parameters)
        joint.fill_precision()
        origin, force = chart.origin.copy() if self._own else chart.origin, np.empty(self.size)
        for span, preconditioner, per_unit in self._own:
            preconditioner.expand(z[span], per_unit, origin[span])
        _place_coefficients(z[:split], origin, joint.bend - self._first_bend, chart)
        joint.likelihood_gradient()
        by_bend = _pull_back_coefficients(joint.by_coefficient, chart, joint.by_log_sd, force[:split])
        for span, preconditioner, per_unit in self._own:
            preconditioner.contract(joint.by_coefficient[span], per_unit, force[span])
        value = joint.parameter_density(by_bend)
        _pull_back_parameters(joint.by_parameter, joint.parameters, self._parameters, force[split:])
        for place in self.costly:
            force[place] = 0
        if with_value:
            value += (np.log(joint.precision * chart.spread**2).sum() - joint.precision @ joint.coefficients**2) / 2
            value += np.log(self._parameters.spread).sum() + joint.likelihood.log_density(joint.eta).sum()
        return value, force
