"""Normal coefficients whose standard deviations are sampled, as those of groups and smooths are."""

import numpy as np
from scipy import sparse

from ..field.priors import Prior
from .blocks import FixedBlock
from .scales import independent_scales, log_prior
from .state import State

# Above this share of filled cells a dense product is the quicker.
_DENSE_SHARE = 0.25


class ScaledBlock(FixedBlock):
    """The variable `name` multiplies `matrix`. The variable `scale` holds standard deviations, each with `prior`.

    `which_scale` gives each coefficient's place in `scale`, or -1 if its standard deviation is `fixed_sd`.
    """

    def __init__(
        self,
        name: str,
        scale: str,
        matrix: sparse.csr_array,
        which_scale: np.ndarray,
        prior: Prior,
        fixed_sd: float = 1.0,
    ) -> None:
        self.name, self._scale, self.matrix, self.size = name, scale, matrix, matrix.shape[1]
        self.scale_of = np.full(which_scale.max() + 1, -1)
        self._places, self._prior = which_scale + 1, prior.log_form()
        self._precisions = np.full(len(self.scale_of) + 1, fixed_sd**-2.0)
        dense = matrix.nnz > _DENSE_SHARE * matrix.shape[0] * self.size
        self._forward = matrix.toarray(order="F") if dense else matrix
        self._backward = self._forward.T

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return np.ravel(state.values[self.name]), np.log(state.values[self._scale]).ravel()

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        for name, values in ((self.name, coefficients), (self._scale, np.exp(parameters))):
            state.values[name] = values.reshape(state.values[name].shape)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        self._precisions[1:] = np.exp(-2 * parameters)
        out[:] = self._precisions[self._places]

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        out += np.bincount(self._places, by_log_sd)[1:]
        return independent_scales(parameters, self._prior, out)

    def redraw_scales(self, state: State, rng: np.random.Generator) -> None:
        """A move given the coefficients. Thousands of them fix a scale so tightly that a trajectory only creeps to it.

        The proposal is the exact conditional under a flat prior on the log, so only the real prior is left to test.
        """
        coefficients, logs = self.read(state)
        counts, squares = np.bincount(self._places)[1:], np.bincount(self._places, coefficients**2)[1:]
        for j in np.flatnonzero(squares):
            proposal = np.log(squares[j] / rng.chisquare(counts[j])) / 2
            if log_prior(self._prior, proposal) - log_prior(self._prior, logs[j]) > -rng.exponential():
                logs[j] = proposal
        self.write(state, coefficients, logs)

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        out += self._forward @ coefficients

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        out[:] = self._backward @ weights

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self.matrix.power(2)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return self.matrix[:, chosen].astype(np.float32)

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        """A few among thousands of like levels would cost much and free nothing."""
        return super().choose_dense(known, room if self.size <= 2 * room else 0)
