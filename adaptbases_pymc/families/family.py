"""What a family is: all that the package knows of one kind of response. Counts and amounts have a base each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from pytensor.tensor import TensorVariable

from ..errors import Message
from ..field.settings import Settings
from . import support
from .links import IDENTITY, LOG, Link, Mean
from .predictive import Distribution
from .support import Refusal

Tensor: TypeAlias = TensorVariable
Tensors = Mapping[str, Tensor]
# By name: one number each for the sampler, or a column of draws, shape (draw, 1), for predictions.
Parameters = Mapping[str, np.ndarray]
RowDensity = Callable[[Mean, float, float, tuple[float, ...]], tuple[float, float, float]]
PRESENCE = "presence"
# NumPy cannot draw counts much beyond this, which only a wild extrapolation reaches.
LARGEST_COUNT = 1e14


class Parameter(NamedTuple):
    """A positive number besides the mean, with its default prior, a value to start from, and its range."""

    name: str
    prior: str
    start: float
    bounds: tuple[float, float] = (0, np.inf)


class Predictor(NamedTuple):
    """The `family` of the part of the likelihood that it explains, and that part's `response`, given the whole one."""

    family: Family
    response: Callable[[np.ndarray], np.ndarray]


class Remedies(NamedTuple):
    """What `check` advises for too much spread, too many zeros and heavy tails. Where empty, it does not look."""

    spread: str = ""
    zeros: str = ""
    tails: str = ""


@dataclass(frozen=True)
class Family(ABC):
    """`unit` is the response's own scale, where it has one, so that no prior depends on how it was measured."""

    link: Link
    unit: float = 1.0

    name: ClassVar[str]
    # The first is the default.
    links: ClassVar[tuple[Link, ...]]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    # Whether responses are whole numbers; whether they are successes, so that the mean is the chance of one; whether
    # they come with a column of trials; and whether they may be negative.
    whole: ClassVar[bool] = False
    binary: ClassVar[bool] = False
    needs_trials: ClassVar[bool] = False
    signed: ClassVar[bool] = False
    # Whether the mean is a number in a unit of area, and `trials` holds each row's area.
    per_area: ClassVar[bool] = False
    remedies: ClassVar[Remedies] = Remedies()
    # Compiled. From a row's mean, `statistic` and trials, and `constants`: its log density less `log_normaliser`,
    # the slope of that in eta, and minus its curvature, or the expected curvature where that could be negative.
    row_density: ClassVar[RowDensity]

    @classmethod
    def with_link(cls, link: Link) -> Self:
        return cls(link)

    @property
    def predictors(self) -> dict[str, Predictor]:
        """By name, any besides that of the mean.

        Each one's eta is passed to `observe`, `distribution` and `reported_eta` among the parameters, under its name.
        """
        return {}

    @property
    def presence(self) -> bool:
        """Whether a predictor of its own says if the response is above 0."""
        return PRESENCE in self.predictors

    def refusals(self, y: np.ndarray) -> Iterator[Refusal]:
        """The rows that lie outside the family's range."""
        return iter(())

    def obstacle(self, y: np.ndarray, trials: np.ndarray) -> str:
        """Why these training rows cannot be fitted, if so. It completes "The response 'z' ..."."""
        return ""

    def explains(self, y: np.ndarray) -> np.ndarray:
        """The rows whose density depends on eta. `row_density` counts for nothing at the others."""
        return np.ones(len(y), bool)

    def statistic(self, y: np.ndarray) -> np.ndarray:
        """The response as `row_density` takes it."""
        return y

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

    def is_continuous(self, y: np.ndarray) -> bool:
        return not (self.whole or self.binary or self.per_area) and (self.signed or bool(y.all()))

    def effective_sites(self, y: np.ndarray) -> float:
        """The most sites that these rows count as, when the field's depth is chosen."""
        return np.inf

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return (float(parameters["dispersion"]) ** -2 if "dispersion" in parameters else 0.0,)

    @abstractmethod
    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The part of each row's log density that `row_density` leaves out, which must not depend on eta."""

    @abstractmethod
    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        """Add the response to the current PyMC model."""

    @abstractmethod
    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution: ...

    def reported_eta(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The eta that is reported, and that `mean` takes. With `presence`, the log of the expected response."""
        return eta

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The expected response, or with trials the chance of one."""
        return self.link.inverse(eta)

    has_row_term = False

    def row_term(self, keys: np.ndarray, parameters: Parameters, seeds: np.ndarray | None) -> np.ndarray | float:
        """Draws, shape (draw, row), of any part of eta that `distribution` integrates out.

        `keys` name locations. Files before format version 3 have no `seeds`.
        """
        return 0.0

    def reported(self, parameters: Parameters) -> Parameters:
        """The parameters in the response's units."""
        return parameters


class Amounts(Family):
    """The prior centres eta on the data's own level, so grams and tonnes give the same map."""

    links: ClassVar[tuple[Link, ...]] = (LOG,)

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        yield from support.amounts(y)
        name = self.name
        fix = Message("The {} family needs values above 0. Use {family=} or 'tweedie'.", name, family=f"delta_{name}")
        yield support.Refusal(y == 0, "zeros", fix)

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        rows = self.explains(y)
        return float(np.log(y[rows].mean()) - offset[rows].mean())


class Counts(Family):
    links = (LOG,)
    whole = True

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        fix = Message(
            'Give raw counts, with any effort as {offset=}, or use {family="tweedie"} or {family="gaussian"}.'
        )
        return support.counts(y, fix)
