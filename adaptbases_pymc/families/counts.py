"""What the families of unbounded counts share."""

from collections.abc import Iterator

import numpy as np

from ..errors import Message
from . import support
from .family import Family
from .links import LOG

# NumPy cannot draw counts much beyond this, which only a wild extrapolation reaches.
LARGEST_COUNT = 1e14


class Counts(Family):
    links = (LOG,)
    whole = True

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        fix = Message(
            'Give raw counts, with any effort as {offset=}, or use {family="tweedie"} or {family="gaussian"}.'
        )
        return support.counts(y, fix)
