"""Coefficients that follow a process in time. Their parameters are the log scales, then a logit of any rho.

The block holds them by temporal mode, each made independent of the modes before it. That leaves a prior on each
coefficient alone, and a product that changes only a little with rho.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse, special
from scipy.linalg.lapack import dpotrf, dtrtri

from ..field.layered_basis import LayeredConstant, LayeredPyramid
from ..field.priors import Prior
from ..field.time_layout import TimeLayout
from .blocks import FixedBlock
from .scales import independent_scales, tied_scales
from .state import State

# Rows times dense columns, where each column reaches every time.
_MOST_DENSE_CELLS = 30_000_000


class TimeBlock(FixedBlock):
    """`names` gives the variables by role. `first` is the prior of the first scale, and `ratio` that of each step."""

    def __init__(
        self,
        names: Mapping[str, str],
        layout: TimeLayout,
        xy: np.ndarray,
        times: np.ndarray,
        first: Prior,
        ratio: Prior,
    ) -> None:
        self._names, self._layout, self._timeline, self._shape = names, layout, layout.timeline, layout.shape
        self._layer, count = np.searchsorted(layout.timeline.times, times), layout.shape[0]
        self._basis = (
            LayeredPyramid(layout.levels, layout.square.inward(xy), self._layer, count)
            if layout.levels
            else LayeredConstant(self._layer, count)
        )
        self.size, self._depth, self._priors = self._basis.size, layout.depth, (first.log_form(), ratio.log_form())
        self._independent, self._has_rho = layout.timeline.process == "iid", "rho" in names
        self.scale_of = np.full(self._depth + self._has_rho, -1)
        self._by_time, self._logit = np.empty(self._shape), np.nan
        self._tilt = np.tril(np.ones((count, count))) - np.eye(count) / 2
        self._factorise(0.5)

    def _rho(self, logit: float) -> float:
        least = self._timeline.least_rho
        return least + (1 - least) * special.expit(logit)

    def _factorise(self, rho: float) -> None:
        """Each mode's `_sd`, the `_mixing` from modes to times, and the slopes in rho of its log and of that."""
        timeline = self._timeline
        root, failed = dpotrf(timeline.mode_covariance(rho), lower=True)
        self._sd = np.full(len(root), np.nan) if failed else root.diagonal()
        self._mixing = timeline.modes @ (root / self._sd)
        if self._has_rho:
            whitening = dtrtri(root, lower=True)[0] @ timeline.modes.T
            slope = timeline.gaps * np.power(rho, timeline.gaps - 1, where=timeline.gaps > 0, out=0 * timeline.gaps)
            tilt = whitening @ slope @ whitening.T * self._tilt
            self._log_sd_slope = tilt.diagonal()
            self._mixing_slope = timeline.modes @ (root @ tilt / self._sd) - self._mixing * self._log_sd_slope

    def _take(self, parameters: np.ndarray) -> None:
        if self._has_rho and parameters[-1] != self._logit:
            self._logit = parameters[-1]
            self._factorise(self._rho(self._logit))

    def _prior_sd(self, parameters: np.ndarray) -> np.ndarray:
        self._take(parameters)
        return np.outer(self._sd, np.exp(parameters)[self._layout.level_of])

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        parameters = np.log(state.values[self._names["scale"]])
        if self._has_rho:
            least = self._timeline.least_rho
            parameters = np.append(parameters, special.logit((state.values[self._names["rho"]] - least) / (1 - least)))
        return (state.values[self._names["modes"]] * self._prior_sd(parameters)).ravel(), parameters

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        state.values[self._names["modes"]] = coefficients.reshape(self._shape) / self._prior_sd(parameters)
        state.values[self._names["scale"]] = np.exp(parameters[: self._depth])
        if self._has_rho:
            state.values[self._names["rho"]] = np.asarray(self._rho(parameters[-1]))

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        self._take(parameters)
        np.multiply(self._sd[:, None] ** -2, np.exp(-2 * parameters)[self._layout.level_of], out.reshape(self._shape))

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        logs, by_log_sd = parameters[: self._depth], by_log_sd.reshape(self._shape)
        out[: self._depth] += np.bincount(self._layout.level_of, by_log_sd.sum(axis=0))
        first, ratio = self._priors
        density = tied_scales(logs, first, ratio, out) if self._depth > 1 else independent_scales(logs, first, out)
        if self._has_rho:  # a uniform prior, seen from the logit
            share = special.expit(parameters[-1])
            by_rho = self._log_sd_slope @ by_log_sd.sum(axis=1)
            by_rho += np.vdot(self._by_time @ self._coefficients.T, self._mixing_slope)
            out[-1] += by_rho * (1 - self._timeline.least_rho) * share * (1 - share) + 1 - 2 * share
            density += np.log(share * (1 - share))
        return density

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        self._coefficients = coefficients.reshape(self._shape)
        self._basis.add_product(coefficients if self._independent else (self._mixing @ self._coefficients).ravel(), out)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        self._basis.transpose(weights, out if self._independent else self._by_time.reshape(-1))
        if not self._independent:
            np.matmul(self._mixing.T, self._by_time, out.reshape(self._shape))

    # The metric must not depend on rho, so the next two take the modes as they are.
    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return (self._timeline.modes.T**2 @ self._basis.squares(weights).reshape(self._shape)).ravel()

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        modes, functions = np.divmod(chosen, self._shape[1])
        used = np.unique(functions)
        plain, parts = self._basis.columns(used), [sparse.csr_array((len(self._layer), 0), dtype=np.float32)]
        for mode in np.unique(modes):
            part = plain[:, np.searchsorted(used, functions[modes == mode])]
            part.data *= np.repeat(self._timeline.modes[self._layer, mode], np.diff(part.indptr))
            part.eliminate_zeros()
            parts.append(part)
        return sparse.hstack(parts, "csr")

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        return super().choose_dense(
            known, room if self._independent else min(room, _MOST_DENSE_CELLS // len(self._layer))
        )
