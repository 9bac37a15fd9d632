"""Normal coefficients whose standard deviations are sampled, as those of groups and smooths are."""

import numpy as np
from scipy import sparse

from ..field.priors import Prior
from .blocks import FixedBlock
from .design_matrix import DesignMatrix
from .scales import independent_scales
from .state import State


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
        self.places, self.prior = which_scale + 1, prior.log_form()
        self._precisions = np.full(len(self.scale_of) + 1, fixed_sd**-2.0)
        self._columns = DesignMatrix(matrix)

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return np.ravel(state.values[self.name]), np.log(state.values[self._scale]).ravel()

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        for name, values in ((self.name, coefficients), (self._scale, np.exp(parameters))):
            state.values[name] = values.reshape(state.values[name].shape)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        self._precisions[1:] = np.exp(-2 * parameters)
        out[:] = self._precisions[self.places]

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        out += np.bincount(self.places, by_log_sd)[1:]
        return independent_scales(parameters, self.prior, out)

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        self._columns.add_product(coefficients, out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        self._columns.transpose(weights, out)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self.matrix.power(2)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return self.matrix[:, chosen].astype(np.float32)

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        """A few among thousands of like levels would cost much and free nothing."""
        return super().choose_dense(known, room if self.size <= 2 * room else 0)
