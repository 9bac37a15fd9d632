"""Every block's coefficients and parameters side by side, with the likelihood and priors that join them.

A position lists the coefficients, block after block, then the parameters likewise, and last the bend's logit.
"""

import math

import numpy as np
from scipy.linalg.blas import daxpy

from .._util.compiled import exp, kernel
from ..field.bend import Bend
from .blocks import GaussianBlock, slices
from .likelihood import Likelihood
from .predictor import Predictor
from .state import BEND, State


@kernel
def _scaled_normals(parameters: np.ndarray, scale_of: np.ndarray, gradient: np.ndarray) -> float:
    """The log density of the parameters that are normal under another. Overwrites `gradient` with its own."""
    total, owner, precision = 0.0, -1, 0.0
    for j in range(len(parameters)):
        gradient[j] = 0
    for j in range(len(parameters)):
        if scale_of[j] >= 0:
            if scale_of[j] != owner:
                owner, precision = scale_of[j], exp(-2 * parameters[scale_of[j]])
            square = precision * parameters[j] ** 2
            total -= square / 2 + parameters[owner]
            gradient[j] -= precision * parameters[j]
            gradient[owner] += square - 1
    return total


@kernel
def _through_bend(slope: np.ndarray, by_bend: np.ndarray, by_field: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Fills `out` with the gradient in the field. Returns that in the bend, and that in the knee."""
    bend, knee = 0.0, 0.0
    for i in range(len(slope)):
        out[i] = slope[i] * by_field[i]
        bend, knee = bend + slope[i] * by_bend[i], knee + slope[i] - out[i]
    return bend, knee


class Joint:
    """Its arrays are filled in place: set `parameters` and call `fill_precision`, set `coefficients` and call
    `likelihood_gradient`, then set `by_log_sd` and call `parameter_density`.

    `tuned` lists all parameters but the local block's, which swap labels.
    """

    def __init__(self, predictor: Predictor, likelihood: Likelihood, state: State) -> None:
        self._predictor, self.offset, self.likelihood = predictor, predictor.offset, likelihood
        self.bent, self.local = BEND in state.values, predictor.local.block(state) if predictor.local else None
        self.blocks: list[GaussianBlock] = [*predictor.blocks, *([self.local] if self.local else [])]
        self.spans = slices([block.size for block in self.blocks])
        self.parameter_spans = slices([len(block.scale_of) for block in self.blocks])
        pairs = list(zip(self.blocks, self.parameter_spans, strict=True))
        owners = [np.where(block.scale_of < 0, -1, block.scale_of + own.start) for block, own in pairs]
        self.scale_of = np.concatenate([*owners, np.full(int(self.bent), -1)])
        self.costly = [own.start + place for block, own in pairs for place in block.costly]
        self.tuned = np.delete(np.arange(len(self.scale_of)), self.parameter_spans[-1] if self.local else [])
        self.fixed_size = sum(block.size for block in predictor.blocks)
        size = sum(block.size for block in self.blocks)
        self.coefficients, self.precision, self.by_coefficient, self.by_log_sd = np.empty((4, size))
        self.parameters, self.by_parameter = np.empty((2, len(self.scale_of)))
        self.eta, self._field, self.eta_by_bend, self.eta_by_field = np.zeros((4, len(self.offset)))
        self.eta_by_field += 1
        terms = [
            (block, self.coefficients[span], self.by_coefficient[span])
            for block, span in zip(self.blocks, self.spans, strict=True)
        ]
        self._straight = [term for term in terms if not (self.bent and term[0].in_field)]
        self._bent = [term for term in terms if self.bent and term[0].in_field]  # the levels come first
        self._priors = [
            (block, self.parameters[own], self.precision[span], self.by_log_sd[span], self.by_parameter[own])
            for (block, own), span in zip(pairs, self.spans, strict=True)
            if own.start < own.stop
        ]
        self.read(state)

    def read(self, state: State) -> None:
        for block, span, own in zip(self.blocks, self.spans, self.parameter_spans, strict=True):
            self.coefficients[span], self.parameters[own] = block.read(state)
            block.fill_precision(self.parameters[own], self.precision[span])
        if self.bent:
            self.parameters[-1] = np.log(state.bend.size / (1 - state.bend.size))

    def write(self, state: State) -> None:
        """Move `state` to the position at which the likelihood was last taken."""
        coefficients = [self.coefficients[span].copy() for span in self.spans]
        for block, values, own in zip(self.blocks, coefficients, self.parameter_spans, strict=True):
            block.write(state, values, self.parameters[own].copy())
        if self.bent:
            state.values[BEND] = np.asarray(self.bend)
        self._predictor.add_up(state, coefficients)
        if self.local:
            state.local = np.zeros(len(self.eta))
            self.local.add_product(coefficients[-1], state.local)

    @property
    def bend(self) -> float:
        return (1 + math.tanh(self.parameters[-1] / 2)) / 2 if self.bent else 0.0

    def fill_precision(self) -> None:
        for block, parameters, precision, _, _ in self._priors:
            block.fill_precision(parameters, precision)

    def likelihood_gradient(self) -> None:
        """Fill `eta` and `by_coefficient`."""
        eta, field, rule = self.eta, self._field, self._predictor.rule
        eta[:] = self.offset
        for block, coefficients, _ in self._straight:
            block.add_product(coefficients, eta)
        if self.bent:
            field.fill(0)
            for block, coefficients, _ in self._bent:
                block.add_product(coefficients, field)
                if block is not self.local:
                    knee = rule.shares.dot(field)
            Bend(self.bend, rule.ceiling).add(field, knee, eta, self.eta_by_bend, self.eta_by_field)
        slope = self.likelihood.slope(eta)
        for block, _, gradient in self._straight:
            block.transpose(slope, gradient)
        if self.bent:
            self._by_bend, by_knee = _through_bend(slope, self.eta_by_bend, self.eta_by_field, field)
            for block, _, gradient in reversed(self._bent):
                if block is not self.local:
                    daxpy(rule.shares, field, a=by_knee)
                block.transpose(field, gradient)

    def parameter_density(self, more_by_bend: float = 0.0) -> float:
        """The parameters' log prior. Fills `by_parameter` with the whole posterior's gradient."""
        density = _scaled_normals(self.parameters, self.scale_of, self.by_parameter)
        for block, parameters, _, by_log_sd, gradient in self._priors:
            density += block.parameter_density(parameters, by_log_sd, gradient)
        if self.bent:  # a uniform prior, seen from the logit
            bend = self.bend
            density += math.log(bend * (1 - bend)) if 0 < bend < 1 else -math.inf
            self.by_parameter[-1] = (self._by_bend + more_by_bend) * bend * (1 - bend) + 1 - 2 * bend
        return density
