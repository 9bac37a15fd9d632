"""Every block's coefficients and parameters side by side, with the likelihood and priors that join them.

A position lists the coefficients, block after block, then the parameters likewise, and last the bend's logit.
"""

import numpy as np
from scipy import special

from .._util.compiled import exp, kernel
from ..field.bend import add_bent
from .blocks import GaussianBlock, slices
from .height_block import HeightBlock
from .likelihood import Likelihood
from .local_block import LocalBlock
from .predictor import Predictor
from .state import State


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
def _clear(offset: np.ndarray, totals: np.ndarray) -> None:
    for i in range(len(offset)):
        totals[0, i], totals[1, i], totals[2, i] = offset[i], 0.0, 0.0


@kernel
def _add_up(totals: np.ndarray, bend: float, eta: np.ndarray, sags: np.ndarray, rises: np.ndarray) -> None:
    rest, broad, local = totals[0], totals[1], totals[2]
    if not bend:
        for i in range(len(eta)):
            eta[i] = rest[i] + broad[i] + local[i]
        return
    knee = 0.0
    for i in range(len(eta)):
        knee += broad[i]
        eta[i], rises[i] = rest[i], broad[i] + local[i]
    add_bent(rises.copy(), knee / len(eta), bend, eta, sags, rises)


@kernel
def through_bend(slope: np.ndarray, sags: np.ndarray, rises: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The gradient in the bend, the local term and the global term, which moves the knee too."""
    by_local, by_broad, by_bend, by_knee = np.empty(len(slope)), np.empty(len(slope)), 0.0, 0.0
    for i in range(len(slope)):
        by_local[i] = slope[i] * rises[i]
        by_bend, by_knee = by_bend - slope[i] * sags[i], by_knee + slope[i] - by_local[i]
    for i in range(len(slope)):
        by_broad[i] = by_local[i] + by_knee / len(slope)
    return by_bend, by_local, by_broad


class Joint:
    """Its arrays are filled in place: set `parameters` and call `fill_precision`, set `coefficients` and call
    `likelihood_gradient`, then set `by_log_sd` and call `parameter_density`.
    """

    def __init__(self, predictor: Predictor, likelihood: Likelihood, state: State) -> None:
        self.offset, self.likelihood, self.bent = predictor.offset, likelihood, "bend" in state.values
        self.local: LocalBlock | HeightBlock | None = None
        if predictor.layout.partition.regions:
            self.local = LocalBlock(predictor.sites, state)
        elif state.features.each:
            self.local = HeightBlock(predictor.sites, state)
        self.blocks: list[GaussianBlock] = [*predictor.blocks, *([self.local] if self.local else [])]
        self.spans = slices([block.size for block in self.blocks])
        self.parameter_spans = slices([len(block.scale_of) for block in self.blocks])
        owners = [
            np.where(block.scale_of < 0, -1, block.scale_of + span.start)
            for block, span in zip(self.blocks, self.parameter_spans, strict=True)
        ]
        self.scale_of = np.concatenate([*owners, np.full(int(self.bent), -1)])
        self.coefficients, self.precision, self.by_coefficient, self.by_log_sd = np.empty((4, self.spans[-1].stop))
        self.parameters, self.by_parameter = np.empty((2, len(self.scale_of)))
        self._totals, (self.eta, self.sags, self.rises) = np.empty((2, 3, len(self.offset)))
        self.rest, self.broad, self.local_term = self._totals
        self.sags[:], self.rises[:] = 0, 1
        self._terms = [
            (block, self.coefficients[span], self.by_coefficient[span], self._total_of(block))
            for block, span in zip(self.blocks, self.spans, strict=True)
        ]
        self._priors = [
            (block, self.parameters[own], self.precision[span], self.by_log_sd[span], self.by_parameter[own])
            for block, span, own in zip(self.blocks, self.spans, self.parameter_spans, strict=True)
            if own.start < own.stop or block.in_field
        ]
        self.read(state)

    def _total_of(self, block: GaussianBlock) -> np.ndarray:
        return self.local_term if block is self.local else self.broad if block.in_field else self.rest

    def read(self, state: State) -> None:
        for block, span, own in zip(self.blocks, self.spans, self.parameter_spans, strict=True):
            self.coefficients[span], self.parameters[own] = block.read(state)
            block.fill_precision(self.parameters[own], self.precision[span])
        if self.bent:
            self.parameters[-1] = special.logit(state.bend)

    def write(self, state: State) -> None:
        """Move `state` to the position at which the likelihood was last taken."""
        for block, span, own in zip(self.blocks, self.spans, self.parameter_spans, strict=True):
            block.write(state, self.coefficients[span].copy(), self.parameters[own].copy())
        if self.bent:
            state.values["bend"] = np.asarray(self.bend)
        state.rest, state.broad, state.local = self.rest.copy(), self.broad.copy(), self.local_term.copy()

    @property
    def bend(self) -> float:
        return float(special.expit(self.parameters[-1])) if self.bent else 0.0

    def fill_precision(self) -> None:
        for block, parameters, precision, _, _ in self._priors:
            block.fill_precision(parameters, precision)

    def likelihood_gradient(self) -> None:
        """Fill `eta` and `by_coefficient`."""
        self._fill_eta()
        slope = by_local = by_broad = self.likelihood.slope(self.eta)
        if self.bent:
            self._by_bend, by_local, by_broad = through_bend(slope, self.sags, self.rises)
        self._transpose(slope, by_local, by_broad)

    def _fill_eta(self, field_gain: float = 1.0) -> None:
        _clear(self.offset, self._totals)
        for block, coefficients, _, total in self._terms:
            block.add_product(coefficients, total)
        if field_gain != 1:
            self._totals[1:] *= field_gain
        _add_up(self._totals, self.bend, self.eta, self.sags, self.rises)

    def _transpose(self, slope: np.ndarray, by_local: np.ndarray, by_broad: np.ndarray) -> None:
        for block, _, gradient, total in self._terms:
            block.transpose(slope if total is self.rest else by_broad if total is self.broad else by_local, gradient)

    def parameter_density(self, more_by_bend: float = 0.0) -> float:
        """The parameters' log prior. Fills `by_parameter` with the whole posterior's gradient."""
        density = _scaled_normals(self.parameters, self.scale_of, self.by_parameter)
        for block, parameters, _, by_log_sd, gradient in self._priors:
            density += block.parameter_density(parameters, by_log_sd, gradient)
        if self.bent:  # a uniform prior, seen from the logit
            bend = self.bend
            density += np.log(bend * (1 - bend))
            self.by_parameter[-1] = (self._by_bend + more_by_bend) * bend * (1 - bend) + 1 - 2 * bend
        return density
