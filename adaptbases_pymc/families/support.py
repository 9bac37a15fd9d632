"""The ranges that responses may lie in. Each refusal names a family that would suit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import Message

_CODE = "Correct them, or leave them empty if they are a code for missing values."
_SIGNED = _CODE + Message(' If they are real, use {family="gaussian"} or "student_t".')


class Refusal(NamedTuple):
    """Completes "Column 'z' has {problem} in {rows}. {fix}". It has no effect if `rows` is all False."""

    rows: np.ndarray
    problem: str
    fix: str


def counts(y: np.ndarray, fix: str) -> Iterator[Refusal]:
    yield Refusal(y < 0, "negative counts", _SIGNED)
    yield Refusal(y != np.round(y), "fractional counts, not whole numbers", fix)


def amounts(y: np.ndarray) -> Iterator[Refusal]:
    yield Refusal(y < 0, "negative values", _SIGNED)
