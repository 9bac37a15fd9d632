"""Lets the field's upper side flatten, and its lower side steepen.

Under a log link a symmetric field pays for deep absences with an upper tail that the data never show, and that tail
inflates every predicted mean. The field w therefore enters eta as w - bend * sag(w - knee), with bend in [0, 1].
"""

from typing import TypeVar

import numpy as np

from .._util.compiled import inlined, kernel

# The distance from the knee over which the slope changes.
_SOFTNESS = 1.0

Values = TypeVar("Values")


def sag(height: Values) -> Values:
    """0 and flat at the knee, and like the absolute value far from it. Takes arrays and tensors."""
    return (height**2 + _SOFTNESS**2) ** 0.5 - _SOFTNESS  # type: ignore[operator]


@inlined
def _sag(height: float) -> tuple[float, float]:
    root = np.sqrt(height * height + _SOFTNESS**2)
    return root - _SOFTNESS, height / root


@kernel
def add_bent(
    field: np.ndarray, knee: float, bend: float, eta: np.ndarray, sags: np.ndarray, slopes: np.ndarray
) -> None:
    """Add the bent field to `eta`, and leave its sag and its slope in the field."""
    for i in range(len(field)):
        sags[i], rise = _sag(field[i] - knee)
        eta[i] += field[i] - bend * sags[i]
        slopes[i] = 1 - bend * rise
