"""The draws of a term in time, evaluated at any locations and times. A pure function of the draws and the layout."""

import zlib
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._util import noise
from ..errors import InputError
from .time_layout import TimeLayout, array_name, variable_names

_DRAWS_AT_ONCE = 64


def checked_times(time: ArrayLike, rows: int) -> np.ndarray:
    """A finite number for each row. One number serves for all."""
    values = np.asarray(time)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (rows,)):
        raise InputError(f"time must be a number, such as the year, for each of the {rows:,} rows of xy.")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(f"time is missing in {len(bad):,} rows (at positions {bad[:5].tolist()}). Remove them.")
    return np.broadcast_to(values, rows).astype(float)


class TimeDraws:
    """`draws` holds the term's variables by name, with chains and draws joined into a first axis.

    Noise at new places and times is keyed by a draw's number. A model's graph does not know that number, so with
    `self_seeded` it is keyed by the draw's own values.
    """

    def __init__(
        self, name: str, layout: TimeLayout, draws: Mapping[str, np.ndarray], self_seeded: bool = False
    ) -> None:
        values = {role: draws[variable] for role, variable in variable_names(name, layout).items()}
        self.layout, self._modes, self._scales = layout, values["modes"], values["scale"].T
        self.count = len(self._modes)
        self._rho = values.get("rho", np.zeros(self.count))
        if self_seeded:
            draws = {
                noise.SEED: np.array([zlib.crc32(modes.astype(np.float32).tobytes()) >> 1 for modes in self._modes])
            }
        self._seeds = noise.term_seeds(name, draws, self.count)

    @classmethod
    def read(cls, name: str, posterior: xr.Dataset, constant_data: xr.Dataset) -> "TimeDraws":
        layout = TimeLayout.from_arrays(name, {str(key): constant_data[key].to_numpy() for key in constant_data})
        if not {"chain", "draw"} <= set(posterior.sizes):
            raise InputError("The draws need the dimensions chain and draw. Select with lists, as in chain=[0].")
        draws = {}
        for variable in variable_names(name, layout).values():
            if variable not in posterior:
                raise InputError(f"The draws lack {variable}. Keep all of the field's variables when sampling.")
            draws[variable] = np.concatenate(posterior[variable].transpose("chain", "draw", ...).to_numpy())
        return cls(name, layout, draws, array_name(name, "self_seeded") in constant_data)

    def _over_times(self, normals: np.ndarray, draws: slice) -> np.ndarray:
        """From (draw, mode, function) to (draw, time, function)."""
        timeline = self.layout.timeline
        if timeline.process == "iid":
            return normals
        return self._roots[draws] @ normals if timeline.by_mode else timeline.paths(normals, self._rho[draws])

    @cached_property
    def _roots(self) -> np.ndarray:
        timeline = self.layout.timeline
        if timeline.process == "ar1":
            return np.array([timeline.root(rho).astype(np.float32) for rho in self._rho])
        return np.broadcast_to(timeline.root(0.0).astype(np.float32), (self.count, *timeline.modes.shape))

    @cached_property
    def _paths(self) -> np.ndarray:
        """The sampled functions' coefficients over their scale, shape (time, function, draw)."""
        paths = np.empty((*self.layout.shape, self.count), np.float32)
        for start in range(0, self.count, _DRAWS_AT_ONCE):
            some = slice(start, start + _DRAWS_AT_ONCE)
            paths[..., some] = self._over_times(self._modes[some], some).transpose(1, 2, 0)
        return paths

    @cached_property
    def _precision(self) -> tuple[np.ndarray, np.ndarray]:
        return self.layout.timeline.precision(self._rho)

    def prior(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For some columns of `TimeLayout.sampled_basis`, in order: the log prior's slope in each draw, the entries of
        its precision, and their two places among the columns.
        """
        (times, functions), (diagonal, beside) = self.layout.shape, self._precision
        time, function = np.divmod(chosen, functions)
        scale = self._scales[self.layout.level_of[function]]
        # The last time has 0 beside it, so the wrap at either end adds nothing.
        neighbours = (diagonal[time], time), (beside[time], (time + 1) % times), (beside[time - 1], time - 1)
        slope = -sum(entry * self._paths[other, function] for entry, other in neighbours) / scale
        early, late = (
            np.flatnonzero(np.isin(chosen + functions, chosen)),
            np.flatnonzero(np.isin(chosen - functions, chosen)),
        )
        places, links = np.arange(len(chosen)), beside[time[early]] / scale[early] ** 2
        entries = np.vstack([diagonal[time] / scale**2, links, links])
        return slope.T, entries.T, np.r_[places, early, late], np.r_[places, late, early]

    def _normals(self, keys: np.ndarray, tick: int) -> np.ndarray:
        return noise.normals(noise.joined_keys(keys, np.full(len(keys), tick)), self._seeds)

    def _unseen_paths(self, keys: np.ndarray, ticks: np.ndarray) -> dict[int, np.ndarray]:
        """For functions that no fitted row touches: draws from the prior, by place among the fitted times."""
        timeline = self.layout.timeline
        if timeline.process == "iid":
            places = np.flatnonzero(np.isin(timeline.fitted, ticks)).tolist()
            return {place: self._normals(keys, timeline.fitted[place]) for place in places}
        normals = np.array([self._normals(keys, tick).astype(np.float32) for tick in timeline.fitted])
        paths = self._over_times(np.ascontiguousarray(normals.transpose(2, 0, 1)), slice(None))
        return dict(enumerate(paths.transpose(1, 2, 0)))

    def at(self, xy: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The term at one chunk of rows, shape (draw, row)."""
        timeline, out = self.layout.timeline, np.empty((len(xy), self.count))
        matrix, keys, levels, places = self.layout.basis(xy)
        ticks, which = np.unique(timeline.ticks(times), return_inverse=True)
        unseen = self._unseen_paths(keys[places < 0], ticks) if (places < 0).any() else {}
        among_unseen = np.cumsum(places < 0) - 1
        for number, tick in enumerate(ticks.tolist()):
            rows = np.flatnonzero(which == number)
            used = np.unique((basis := matrix[rows]).indices)

            def known(time: int, used: np.ndarray = used) -> np.ndarray:
                values = self._paths[time, places[used]]
                if (absent := places[used] < 0).any():
                    values[absent] = unseen[time][among_unseen[used[absent]]]
                return values

            def normals(tick: int, used: np.ndarray = used) -> np.ndarray:
                return self._normals(keys[used], tick)

            out[rows] = basis[:, used] @ (timeline.at(tick, known, normals, self._rho) * self._scales[levels[used]])
        return out.T
