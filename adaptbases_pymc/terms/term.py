"""What a term is: all that the package knows of one part of eta."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..families.family import Tensor
from ..inputs.formula import Rows
from ..sampler.blocks import FixedBlock, LocalTerm
from ..sampler.move import Move
from ..sampler.sites import RowOrder
from ..sampler.state import State
from .latent import Latent

# By variable, with the chains joined into a first axis.
Draws = Mapping[str, np.ndarray]
# By variable, the labels along each of its named dimensions.
Dims = dict[str, dict[str, Sequence]]
Block = FixedBlock | LocalTerm


class Term(ABC):
    """A term is made from the training rows. Its values are in the family's `eta_unit`."""

    # The names by which `Fit.effects` finds it, the usual one first, and whether `effect` is by value or by level.
    effect_names: tuple[str, ...] = ()
    effect_is_curve = False

    @property
    @abstractmethod
    def variables(self) -> Dims:
        """Its free random variables."""

    @property
    def derived(self) -> Dims:
        """What else each draw keeps."""
        return {}

    @abstractmethod
    def declare(self) -> Tensor:
        """Add its variables to the current PyMC model, and return its value at the training rows."""

    @abstractmethod
    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A value for each of `variables`."""

    @property
    def keys(self) -> dict[str, str]:
        """Its variables, by the keys that they have in the sampler's state."""
        return {name: name for name in self.variables}

    @abstractmethod
    def blocks(self, order: RowOrder) -> list[Block]:
        """Its coefficients for the sampler."""

    def moves(self, own: Sequence[Block], others: Sequence[Block]) -> list[Move]:
        """Those that it makes before each trajectory, given its blocks and those of the terms beside it."""
        return []

    def observe(self, state: State) -> dict[str, np.ndarray]:
        """Those of `derived` that need the sampler's values at the training rows."""
        return {}

    def derive(self, draws: Draws) -> dict[str, np.ndarray]:
        """Those of `derived` that follow from the draws alone."""
        return {}

    @abstractmethod
    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        """A function from any rows to its value there, shape (draw, row). No row may depend on the others."""

    def latent(self, draws: Draws) -> Latent | None:
        """Its normal coefficients, if some may rest on only a few rows. Leave-one-out integrates over them."""
        return None

    @property
    def label(self) -> str:
        return self.effect_names[0]

    def components(self, draws: Draws) -> Callable[[Rows], dict[str, np.ndarray]]:
        """A function from any rows to the mean of its value there, in one or more labelled parts."""
        at = self.predictor(draws)
        return lambda rows: {self.label: at(rows).mean(axis=0)}

    def effect(self, draws: Draws, unit: float) -> tuple[pd.Index, np.ndarray]:
        """For a term with `effect_names`: levels or values, and draws of its effect at each, in the data's units."""
        raise NotImplementedError

    def scales(self, draws: Draws) -> dict[str, np.ndarray]:
        """Draws of its positive parameters, by the names that their priors have in `priors=`."""
        return {}

    def arrays(self) -> dict[str, np.ndarray]:
        """What it learned that a saved fit must keep, because it might not be learned again to the last digit."""
        return {}

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        """Its rows of `Fit.parameters`, by label. Convergence is judged on these too."""
        return {}
