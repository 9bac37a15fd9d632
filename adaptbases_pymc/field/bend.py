"""Lets the field's upper side flatten, and its lower side steepen.

Under a log link a symmetric field pays for deep absences with an upper tail that the data never show, and that tail
inflates every predicted mean. So a field that stands h above its knee loses a (sqrt(1 + (k h)^2) - 1) / k.
"""

from typing import Any, NamedTuple

import numpy as np

from .._util.compiled import kernel

_MOST_CURVATURE = 0.5


@kernel
def _add_bent(
    field: np.ndarray, knee: float, shape: tuple[float, ...], eta: np.ndarray, by_bend: np.ndarray, by_field: np.ndarray
) -> None:
    a, k, a_by_bend, k_by_bend = shape
    for i in range(len(field)):
        height = field[i] - knee
        root = np.sqrt(1 + (k * height) ** 2)
        inverse = 1 / (root * (root + 1))
        loss = k * height * height * root * inverse
        eta[i] += field[i] - a * loss
        by_bend[i] = -a_by_bend * loss - a * k_by_bend * height * height * inverse
        by_field[i] = 1 - a * k * height * (root + 1) * inverse


class BendRule(NamedTuple):
    """The knee is the mean of the field's levels over the training rows, weighted by `shares`. It is tied to the
    field's own level, so that the intercept can still trade against that.
    """

    shares: np.ndarray
    ceiling: bool = True

    @classmethod
    def over(cls, counted: np.ndarray, ceiling: bool = True) -> "BendRule":
        return cls(counted / counted.sum(), ceiling)


class Bend(NamedTuple):
    """`size` lies in [0, 1], and may be an array or a tensor. With `ceiling`, a is 1 and k is half the size, so the
    field levels off at 2 / size above its knee. Without, k is 1 and a is the size, so its slope falls to 1 - size.
    """

    size: Any = 0.0
    ceiling: bool = True

    @property
    def _shape(self) -> tuple[Any, Any, float, float]:
        """a, k, and their derivatives in the size."""
        return (1.0, _MOST_CURVATURE * self.size, 0.0, _MOST_CURVATURE) if self.ceiling else (self.size, 1.0, 1.0, 0.0)

    def loss(self, height: Any) -> Any:
        a, k, *_ = self._shape
        return a * k * height**2 / (1 + (1 + (k * height) ** 2) ** 0.5)

    def slope(self, height: np.ndarray) -> np.ndarray:
        """Of the bent field in the unbent one."""
        a, k, *_ = self._shape
        return 1 - a * k * height / np.hypot(1, k * height)

    def add(self, field: np.ndarray, knee: float, eta: np.ndarray, by_bend: np.ndarray, by_field: np.ndarray) -> None:
        """Add the bent field to `eta`, and leave its derivatives in the size and in the field."""
        _add_bent(field, knee, self._shape, eta, by_bend, by_field)

    def apply(self, rest: np.ndarray, field: np.ndarray, knee: float) -> tuple[np.ndarray, np.ndarray | float]:
        """`rest` plus the bent field, and its derivative in the field."""
        if not self.size:
            return rest + field, 1.0
        eta, (by_bend, by_field) = rest.copy(), np.empty((2, len(rest)))
        self.add(field, knee, eta, by_bend, by_field)
        return eta, by_field
