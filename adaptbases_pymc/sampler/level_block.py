"""A field's levels: over the map alone or in time too, by themselves or times a covariate."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._util.compiled import kernel
from ..field.layered_basis import LayeredConstant, LayeredPyramid
from ..field.pyramid import Pyramid
from ..field.stencil import Stencil
from .absorption import Absorption
from .blocks import FixedBlock, Preconditioner
from .level_scales import LevelScales
from .state import State
from .time_process import TimeProcess

# Absorption costs two more passes over the levels, which pays once the fine ones take back this much.
_LEAST_ABSORBED = 0.8
# A level of splines is whitened whole, if on average the data tell this much of what its prior does.
_LEVEL_KNOWN = 0.5
# Rows times dense columns, where each column reaches every time.
_MOST_DENSE_CELLS = 30_000_000
# A stored coefficient is rounded to a step of at most this many standard deviations, given all the others.
_ROUNDING = 1 / 6


@kernel
def _outer(by_mode: np.ndarray, by_function: np.ndarray, out: np.ndarray) -> None:
    for mode in range(len(by_mode)):
        line = out[mode * len(by_function) :]
        for j in range(len(by_function)):
            line[j] = by_mode[mode] * by_function[j]


@kernel
def _margins(table: np.ndarray, by_mode: np.ndarray, by_function: np.ndarray) -> None:
    for j in range(len(by_function)):
        by_function[j] = 0
    for mode in range(len(by_mode)):
        line, total = table[mode * len(by_function) :], 0.0
        for j in range(len(by_function)):
            by_function[j] += line[j]
            total += line[j]
        by_mode[mode] = total


class LevelBlock(FixedBlock):
    """The parameters are those of `scales`, then any of `process`. `names` gives the variables by role.

    In time, the coefficients run mode after mode, and their variable holds standard normal innovations.
    """

    def __init__(
        self,
        names: dict[str, str],
        basis: Pyramid | Stencil | LayeredConstant,
        scales: LevelScales,
        each: Callable,
        process: TimeProcess | None = None,
        covariate: np.ndarray | None = None,
    ) -> None:
        self.basis, self.scales, self.process, self._covariate = basis, scales, process, covariate
        self._names, self._each, self.size = names, each, basis.size
        self.in_field = process is None and covariate is None
        self._mixes, self._has_rho = bool(process and not process.independent), bool(process and process.has_rho)
        self.scale_of = np.append(scales.scale_of, np.full(int(self._has_rho), -1))
        self.costly = (len(scales.scale_of),) if process and process.costly else ()
        self._shape = (modes := process.count if process else 1), self.size // modes
        self._by_mode, self._by_function, self._by_time = np.empty(modes), np.empty(self._shape[1]), np.empty(self.size)

    def _prior_sd(self, parameters: np.ndarray) -> np.ndarray:
        """Of each function, at one time."""
        self.scales.fill(parameters, self._by_function)
        return self._by_function**-0.5

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        parameters = self.scales.read(state.values)
        if self.process is None:
            return np.asarray(state.values[self._names["gamma"]], float), parameters
        if self._has_rho:
            parameters = np.append(parameters, self.process.logit(state.values[self._names["rho"]]))
            self.process.take(parameters[-1])
        by_mode = self.process.from_innovations(np.asarray(state.values[self._names["modes"]], float))
        return (by_mode * self._prior_sd(parameters)).ravel(), parameters

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        state.values |= self.scales.values(parameters)
        if self.process is None:
            state.values[self._names["gamma"]] = coefficients
            return
        if self._has_rho:
            self.process.take(parameters[-1])
            state.values[self._names["rho"]] = np.asarray(self.process.rho)
        by_mode = coefficients.reshape(self._shape) / self._prior_sd(parameters)
        state.values[self._names["modes"]] = self.process.to_innovations(by_mode)

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        self.scales.fill(parameters, self._by_function if self.process else out)
        if self.process:
            if self._has_rho:
                self.process.take(parameters[-1])
            _outer(self.process.precision, self._by_function, out)

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        if self.process is None:
            return self.scales.density(parameters, by_log_sd, out)
        _margins(by_log_sd, self._by_mode, self._by_function)
        density = self.scales.density(parameters, self._by_function, out)
        if self._has_rho:
            more, out[-1] = self.process.rho_density(self._by_mode)
            density += more
        return density

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        if self.process and self._mixes:
            coefficients = self.process.over_times(coefficients.reshape(self._shape)).ravel()
        if self._covariate is None:
            self.basis.add_product(coefficients, out, self._each)
        else:
            self.basis.add_product(coefficients, slope := np.zeros(len(out)), self._each)
            out += slope * self._covariate

    def _times_covariate(self, weights: np.ndarray, power: int) -> np.ndarray:
        return weights if self._covariate is None else weights * self._covariate**power

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        self.basis.transpose(self._times_covariate(weights, 1), self._by_time if self._mixes else out, self._each)
        if self.process and self._mixes:
            self.process.transpose(self._by_time.reshape(self._shape), out.reshape(self._shape))

    # The metric must not depend on rho, so the next two take the modes as they are.
    def curvature(self, weights: np.ndarray) -> np.ndarray:
        squares = self.basis.squares(self._times_covariate(weights, 2))
        return (self.process.modes.T**2 @ squares.reshape(self._shape)).ravel() if self.process else squares

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        if isinstance(self.basis, LayeredPyramid | LayeredConstant) and self.process:
            modes, functions = np.divmod(chosen, self._shape[1])
            used, rows = np.unique(functions), len(self.basis.layer)
            plain, parts = self.basis.columns(used), [sparse.csr_array((rows, 0), dtype=np.float32)]
            for mode in np.unique(modes):
                part = plain[:, np.searchsorted(used, functions[modes == mode])]
                parts.append(_rows_times(part, self.process.modes[self.basis.layer, mode]))
            columns = sparse.hstack(parts, "csr")
        else:
            columns = self.basis.columns(chosen)
        return columns if self._covariate is None else _rows_times(columns, self._covariate)

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        if isinstance(self.basis, LayeredPyramid | LayeredConstant) and self._mixes:
            room = min(room, _MOST_DENSE_CELLS // len(self.basis.layer))
        if type(self.basis) is not Pyramid:
            return super().choose_dense(known, room)
        edges = self.basis.edges
        wanted = np.add.reduceat(known, edges[:-1]) > _LEVEL_KNOWN * np.diff(edges)
        return np.arange(edges[1:][wanted & (edges[1:] <= room)].max(initial=edges[1]))

    def preconditioner(self, dense: int, weights: np.ndarray, precision: np.ndarray) -> Preconditioner | None:
        if type(self.basis) is not Pyramid or dense == self.size or not weights.any():
            return None
        top = int(np.searchsorted(self.basis.edges, dense))
        absorption = Absorption(self.basis, top, self._times_covariate(weights, 2), precision)
        return absorption if absorption.share > _LEAST_ABSORBED else None

    def rounded(self, state: State, curvature: np.ndarray) -> dict[str, np.ndarray]:
        name, prior_sd = (
            self._names["modes" if self.process else "gamma"],
            self._prior_sd(self.scales.read(state.values)),
        )
        if self.process and self._has_rho:  # it may hold that of a rejected proposal
            self.process.take(self.process.logit(state.values[self._names["rho"]]))
        if self.process:  # an innovation reaches every mode, so the best known one decides
            sd = (
                1 + (curvature.reshape(self._shape) / self.process.precision[:, None]).max(axis=0) * prior_sd**2
            ) ** -0.5
        else:
            sd = (prior_sd**-2 + curvature) ** -0.5
        step = np.exp2(np.floor(np.log2(_ROUNDING * sd)))  # a power of two leaves zeros, which compress
        return {name: np.rint(state.values[name] / step) * step}


def _rows_times(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    matrix.eliminate_zeros()
    return matrix
