"""Fields with known peaks and cliffs, of shapes that the model does not assume."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import spatial, special

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.simulation import _matern

from .cases import Case

_HELD_OUT = 2000
_PROFILES = (lambda r: np.maximum(1 - r / 1.3, 0), lambda r: np.exp(-1.3 * r), lambda r: 1 / (1 + r**4))


class Truth(NamedTuple):
    """The peaks' places, and points closely spaced along the cliff."""

    peaks: np.ndarray = np.empty((0, 2))
    cliff: np.ndarray = np.empty((0, 2))

    def gap(self, table: pd.DataFrame) -> np.ndarray:
        return spatial.KDTree(self.cliff).query(table[["x", "y"]])[0]


def _peaks(xy: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Truth]:
    """Four peaks and two pits: cones, spikes and plateaus."""
    field, places = -0.2 + 0.5 * _matern(xy, rng, 1.5, smooth=True), rng.uniform(0.5, 4.5, (6, 2))
    for k, place in enumerate(places):
        width, height = rng.uniform(0.2, 0.45), rng.uniform(1.5, 2.5) * (1 if k < 4 else -1)
        field += height * _PROFILES[k % 3](np.hypot(*(xy - place).T) / width)
    return field, Truth(peaks=places)


def _winding(xy: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Truth]:
    """A winding cliff with a soft edge, across a rough field."""
    first, second, along = *rng.uniform(0, 2 * np.pi, 2), np.linspace(0, 5, 1000)

    def line(x: np.ndarray) -> np.ndarray:
        return 2.5 + 0.8 * np.sin(1.5 * x + first) + 0.2 * np.sin(3.7 * x + second)

    field = -0.6 + 0.5 * _matern(xy, rng, 1.5, smooth=False) + 1.6 * special.expit((xy[:, 1] - line(xy[:, 0])) / 0.02)
    return field, Truth(cliff=np.column_stack([along, line(along)]))


def _island(xy: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Truth]:
    """A raised region with three lobes, on a smooth field."""
    turn, around, seen = rng.uniform(0, 2 * np.pi), np.linspace(0, 2 * np.pi, 1000), (xy - 2.5) @ [1, 1j]
    inside = abs(seen) < 1.2 + 0.25 * np.sin(3 * np.angle(seen) + turn)
    shore = (1.2 + 0.25 * np.sin(3 * around + turn)) * np.exp(1j * around)
    field = -0.4 + 0.5 * _matern(xy, rng, 1.2, smooth=True) + 1.5 * inside
    return field, Truth(cliff=2.5 + np.column_stack([shore.real, shore.imag]))


OWN = {"peaks": _peaks, "winding": _winding, "island": _island}


def case(design: str, family: str, seed: int, rows: int) -> tuple[Case, Truth]:
    """One of `OWN`, or of `simulate`'s designs."""
    if design in OWN:
        rng = np.random.default_rng(seed)
        xy, (x1, x2) = rng.uniform(0, 5, (rows + _HELD_OUT, 2)), rng.uniform(-0.5, 0.5, (2, rows + _HELD_OUT))
        field, truth = OWN[design](xy, rng)
        eta = x1 + x2 + field
        z = rng.poisson(np.exp(eta)) if family == "poisson" else rng.binomial(1, special.expit(eta))
        data = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "x1": x1, "x2": x2, "z": z, "eta": eta})
    else:
        data, truth = ab.simulate(design, rows + _HELD_OUT, family=family, seed=seed), Truth()
    arguments = {"coords": ("x", "y"), "family": family}
    return Case(f"{design}-{family}-{rows}-{seed}", "z ~ x1 + x2", data[:rows], data[rows:], arguments), truth
