"""What the families of weights, volumes and densities share."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ..errors import Message
from . import support
from .family import Family
from .links import LOG, Link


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
