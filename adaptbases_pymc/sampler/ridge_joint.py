"""The joint posterior in the variables of a `Ridge`."""

import numpy as np

from .joint import Joint, through_bend
from .likelihood import Likelihood
from .predictor import Predictor
from .ridge import Ridge, beyond_plane, through_ridge
from .state import State


class RidgeJoint(Joint):
    """It holds the field's coefficients and its level scales over the gain, and the intercept plus the `_excess`."""

    def __init__(self, predictor: Predictor, likelihood: Likelihood, state: State, ridge: Ridge) -> None:
        super().__init__(predictor, likelihood, state)
        self._field = [span for block, span in zip(self.blocks, self.spans, strict=True) if block.in_field]
        self._levels = slice(0, predictor.layout.scale_count)
        self._intercept, self._constant = slice(0, 0), np.empty(0)
        for block, span in zip(predictor.blocks, self.spans, strict=False):
            if block.constant.any():
                self._intercept, self._constant = span, block.constant
        self._ridge, self._constant_precision = ridge, self.precision[self._intercept] * self._constant
        self._gain = ridge.gain(self.bend)
        self._totals[:] = state.rest, state.broad, state.local
        self._excess = self._excess_at(state.eta)
        self._convert(-1)
        self.fill_precision()

    def _excess_at(self, eta: np.ndarray) -> float:
        return beyond_plane(self._ridge, self._gain, self.bend, self._totals, eta) if len(self._constant) else 0.0

    def _convert(self, sign: int) -> None:
        """To the model's own variables, or with -1 from them."""
        for span in self._field:
            self.coefficients[span] *= self._gain**sign
        self.coefficients[self._intercept] -= sign * self._excess * self._constant
        self.parameters[self._levels] += sign * np.log(self._gain)

    def write(self, state: State) -> None:
        self._convert(1)
        super().write(state)
        self._convert(-1)

    def fill_precision(self) -> None:
        self._gain = self._ridge.gain(self.bend)
        self.parameters[self._levels] += np.log(self._gain)
        super().fill_precision()
        self.parameters[self._levels] -= np.log(self._gain)
        for span in self._field:
            self.precision[span] *= self._gain**2

    def likelihood_gradient(self) -> None:
        self._fill_eta(self._gain)
        self._excess = self._excess_at(self.eta)
        self.eta -= self._excess
        self.rest -= self._excess
        slope, by_plane = self.likelihood.slope(self.eta), 0.0
        if len(self._constant):
            intercept = self.coefficients[self._intercept] - self._excess * self._constant
            by_plane = slope.sum() - self._constant_precision @ intercept
        by_bend, by_local, by_broad = through_bend(slope - by_plane * self._ridge.shares, self.sags, self.rises)
        self._by_log_gain = through_ridge(self._ridge, self._gain, by_plane, self._totals, by_local, by_broad)
        self._by_bend = by_bend + by_plane * self._ridge.by_bend
        self._transpose(slope, by_local, by_broad)
        self.by_coefficient[self._intercept] += self._excess * self._constant_precision

    def parameter_density(self, more_by_bend: float = 0.0) -> float:
        """It includes the change to the intercept's prior, which is on the intercept less the excess."""
        self.parameters[self._levels] += np.log(self._gain)
        density, bend = super().parameter_density(more_by_bend), self.bend
        self.parameters[self._levels] -= np.log(self._gain)
        by_log_gain = self._by_log_gain + self.by_parameter[self._levels].sum()
        by_log_gain -= sum(self.by_log_sd[span].sum() for span in self._field)
        self.by_parameter[-1] += by_log_gain * self._ridge.log_gain_slope(bend) * bend * (1 - bend)
        midway = self.coefficients[self._intercept] - self._excess / 2 * self._constant
        return density + self._excess * (self._constant_precision @ midway)
