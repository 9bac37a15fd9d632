"""What a family is: all that the package knows of one kind of response."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from pytensor.tensor import TensorVariable

from ..settings import Settings
from .distributions import Distribution
from .links import IDENTITY, LOG, Link, Mean

Tensor: TypeAlias = TensorVariable
Tensors = Mapping[str, Tensor]
# By name: one number each for the sampler, or a column of draws, shape (draw, 1), for predictions.
Parameters = Mapping[str, np.ndarray]
RowDensity = Callable[[Mean, float, float, tuple[float, ...]], tuple[float, float, float]]


class Parameter(NamedTuple):
    """A positive number besides the mean, with its default prior and a value to start from."""

    name: str
    prior: str
    start: float


@dataclass(frozen=True)
class Family(ABC):
    """`unit` is the response's own scale, where it has one, so that no prior depends on how it was measured."""

    link: Link
    unit: float = 1.0

    name: ClassVar[str]
    # The first is the default.
    links: ClassVar[tuple[Link, ...]]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    # Compiled. From a row's mean, response and trials, and `constants`: its log density less `log_normaliser`, the
    # slope of that in eta, and minus its curvature, or the expected curvature where that could be negative.
    row_density: ClassVar[RowDensity]

    def for_data(self, settings: Settings, y: np.ndarray, offset: np.ndarray) -> Family:
        """The family as it is fitted to these training rows."""
        return self

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        """Where the prior centres eta less the offset."""
        return -float(offset.mean())

    @property
    def eta_unit(self) -> float:
        """The unit of the terms and their priors."""
        return self.unit if self.link is IDENTITY else 1.0

    def bends(self, asked: bool | None) -> bool:
        """Whether the field's upper side may flatten. That matters where the mean grows without bound in eta."""
        return self.link is LOG if asked is None else asked

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return (0.0,)

    @abstractmethod
    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The part of each row's log density that `row_density` leaves out, which must not depend on eta."""

    @abstractmethod
    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        """Add the response to the current PyMC model."""

    @abstractmethod
    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution: ...

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The expected response, or with trials the chance of one."""
        return self.link.inverse(eta)

    def row_term(self, keys: np.ndarray, parameters: Parameters) -> np.ndarray | float:
        """Draws, shape (draw, row), of any part of eta that `distribution` integrates out. `keys` name locations."""
        return 0.0

    def reported(self, parameters: Parameters) -> Parameters:
        """The parameters in the response's units."""
        return parameters
