"""A family's likelihood at fixed rows, compiled for its link, as the sampler takes it."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._util.compiled import specialised
from .family import Family, Parameters, RowDensity
from .links import Mean

# Each loop below is compiled once for each family and link, with these two standing for theirs.
_mean: Callable[[float], Mean]
_row: RowDensity
# Responses, trials, weights, and the unit of eta.
_Data = tuple[np.ndarray, np.ndarray, np.ndarray, float]


def _fill_all(
    eta: np.ndarray,
    data: _Data,
    constants: tuple[float, ...],
    value: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
) -> None:
    y, trials, weights, unit = data
    for i in range(len(eta)):
        found = _row(_mean(unit * eta[i]), y[i], trials[i], constants)  # noqa: F821
        value[i], slope[i], curvature[i] = (
            weights[i] * found[0],
            weights[i] * unit * found[1],
            weights[i] * unit**2 * found[2],
        )


def _fill_value(eta: np.ndarray, data: _Data, constants: tuple[float, ...], out: np.ndarray) -> None:
    y, trials, weights, unit = data
    for i in range(len(eta)):
        out[i] = weights[i] * _row(_mean(unit * eta[i]), y[i], trials[i], constants)[0]  # noqa: F821


def _fill_slope(eta: np.ndarray, data: _Data, constants: tuple[float, ...], out: np.ndarray) -> None:
    y, trials, weights, unit = data
    for i in range(len(eta)):
        out[i] = weights[i] * unit * _row(_mean(unit * eta[i]), y[i], trials[i], constants)[1]  # noqa: F821


class _Kernels(NamedTuple):
    expand: Callable
    value: Callable
    slope: Callable


@cache
def _kernels(row: RowDensity, mean: Callable) -> _Kernels:
    name = f"{row.__module__.rpartition('.')[2]}{row.__name__}{mean.__name__}"
    return _Kernels(*(specialised(loop, name, _row=row, _mean=mean) for loop in (_fill_all, _fill_value, _fill_slope)))


class FamilyLikelihood:
    """Takes eta in the family's `eta_unit`. Call `condition` first.

    `each` maps a function over `blocks` of rows, perhaps on threads.
    """

    factorises = True

    def __init__(
        self,
        family: Family,
        y: np.ndarray,
        trials: np.ndarray,
        weights: np.ndarray,
        blocks: Iterable[slice] = (),
        each: Callable = map,
    ) -> None:
        self.family, self._blocks, self._each = family, list(blocks), each
        self._observations, explained = (y, trials, weights), family.explains(y)
        statistic = family.statistic(np.where(explained, y, 1.0))
        self._data = tuple(np.array(column, float) for column in (statistic, trials, weights * explained))
        self._unit = family.eta_unit
        self._kernels = _kernels(type(family).row_density, family.link.compiled)

    def condition(self, parameters: Parameters) -> None:
        """Take in the family's parameters."""
        self._parameters, self._constants = parameters, self.family.constants(parameters)

    def _at(self, rows: np.ndarray | slice) -> _Data:
        y, trials, weights = self._data
        return y[rows], trials[rows], weights[rows], self._unit

    def _fill(self, fill: Callable, eta: np.ndarray, *outputs: np.ndarray) -> None:
        def fill_block(rows: slice) -> None:
            fill(eta[rows], self._at(rows), self._constants, *(out[rows] for out in outputs))

        if len(self._blocks) > 1:
            list(self._each(fill_block, self._blocks))
        else:
            fill(eta, (*self._data, self._unit), self._constants, *outputs)

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, slope, curvature = np.empty((3, len(eta)))
        self._fill(self._kernels.expand, eta, value, slope, curvature)
        return value, slope, curvature

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        self._fill(self._kernels.value, eta, out := np.empty(len(eta)))
        return out

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        self._kernels.value(eta, self._at(rows), self._constants, out := np.empty(len(eta)))
        return out

    def slope(self, eta: np.ndarray) -> np.ndarray:
        self._fill(self._kernels.slope, eta, out := np.empty(len(eta)))
        return out

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        y, trials, weights = self._observations
        pairs, which = np.unique(y + 1j * trials, return_inverse=True)
        return pairs.real.copy(), pairs.imag.copy(), np.bincount(which, weights)

    def whole_log_density(self, eta: np.ndarray) -> float:
        """The sum over rows, with nothing left out."""
        y, trials, weights = self._distinct
        return float(self.log_density(eta).sum() + weights @ self.family.log_normaliser(y, trials, self._parameters))
