"""Normal coefficients that enter eta linearly, or through the bend. A trajectory sees a model as a list of these."""

from abc import ABC, abstractmethod
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np
from scipy import sparse

from .state import State

# A coefficient may join the dense part of the metric if the data tell at least this much of what its prior does.
LEAST_KNOWN = 0.2


def slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


class Preconditioner(Protocol):
    """A linear map M from standard normals to changes of a block's coefficients."""

    def expand(self, z: np.ndarray, per_unit: np.ndarray, out: np.ndarray) -> None:
        """out += per_unit * (M @ z)."""

    def contract(self, gradient: np.ndarray, per_unit: np.ndarray, out: np.ndarray) -> None:
        """out = M' @ (per_unit * gradient)."""


class GaussianBlock(ABC):
    """`size` independent normal coefficients with mean 0, whose prior scales follow from unbounded parameters.

    A parameter may itself be normal, with another as its log scale. `scale_of` gives that one's place, or -1.
    """

    size: int
    scale_of = np.empty(0, np.int64)
    # The places of parameters that cost too much to change at every step, and get a Metropolis move instead.
    costly: tuple[int, ...] = ()
    # Whether the product passes through the bend, if there is one.
    in_field = False
    # Others can stand in for a coefficient, so it is less well known than its own curvature suggests.
    information_share = 0.6

    @abstractmethod
    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and the parameters."""

    @abstractmethod
    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None: ...

    @abstractmethod
    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        """Each coefficient's prior precision."""

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        """The parameters' log prior, less what `scale_of` says. It follows `fill_precision` at the same values.

        Adds to `out` its gradient, and that which reaches the parameters through the coefficients' log prior sds.
        """
        return 0.0

    @abstractmethod
    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        """out += A @ coefficients."""

    @abstractmethod
    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        """out = A' @ weights."""

    @abstractmethod
    def curvature(self, weights: np.ndarray) -> np.ndarray:
        """The diagonal of A'WA."""


class FixedBlock(GaussianBlock):
    """A block whose columns never change, so that warm-up can learn how to move it."""

    # What it adds to eta besides its product.
    base: np.ndarray | float = 0.0

    @abstractmethod
    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        """The `chosen` columns of A, in single precision."""

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        """The coefficients to whiten together, given each one's curvature over its prior precision."""
        return np.sort(np.argsort(-known, kind="stable")[: min(room, np.count_nonzero(known > LEAST_KNOWN))])

    def preconditioner(self, dense: int, weights: np.ndarray, precision: np.ndarray) -> Preconditioner | None:
        """A better way to move the block by itself than a dense part and a diagonal, if it knows one."""
        return None

    def rounded(self, state: State, curvature: np.ndarray) -> dict[str, np.ndarray]:
        """Any variables that are worth storing to fewer digits, rounded well within what the data can tell."""
        return {}


class LocalBlock(GaussianBlock):
    """The columns of the knots and cliffs, or the regions, that there are now."""

    in_field = True

    @abstractmethod
    def cross(self, weights: np.ndarray, other: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """The diagonal of A'WA, and A'W other."""


class LocalTerm(ABC):
    """Basis functions whose number and shapes are sampled. `variance` is about what one adds at an average row."""

    variance = np.inf

    @abstractmethod
    def restore(self, state: State) -> None:
        """Take the functions from `state.values`, and fill in `state.local`."""

    @abstractmethod
    def block(self, state: State) -> LocalBlock | None: ...

    @abstractmethod
    def values(self, state: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """As random variables of fixed shape. An empty slot is drawn afresh from its prior."""
