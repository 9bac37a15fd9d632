"""What a map shows, before anything draws it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Layer:
    """`xy` is planar. A layer with no `legend` has no colour bar. `held` states the values that it assumes."""

    xy: np.ndarray
    values: np.ndarray
    title: str
    legend: str | None
    style: dict[str, Any] = field(default_factory=dict)
    as_points: bool = False
    held: str = ""
