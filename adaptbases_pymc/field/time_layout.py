"""Everything about a term in time that is fixed before sampling, and its form as named arrays for storage."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .choices import DEEPEST
from .levels import Levels, split_keys
from .priors import Prior, ScalePrior
from .square import Square, location_keys
from .timeline import Timeline

# A level is added while a time's functions number at most this many, plus this many for each of its sites.
_FREE_FUNCTIONS, _FUNCTIONS_PER_SITE, _MOST_VALUES = 200, 3.5, 300_000
_ANY_PRIOR = ScalePrior(Prior("HalfNormal", (1.0,)))


@dataclass(frozen=True, eq=False)
class TimeLayout:
    """Each function of `levels` has a coefficient that follows `timeline`. With none, one constant function has."""

    timeline: Timeline
    square: Square
    levels: Levels | None
    # A saved field keeps its priors elsewhere, and needs none to predict.
    scale_prior: ScalePrior = _ANY_PRIOR

    @classmethod
    def of_field(cls, timeline: Timeline, times: np.ndarray, xy: np.ndarray, depth: int | None = None) -> "TimeLayout":
        square = Square.around(xy)
        xy, count = square.inward(xy), len(timeline.times)
        if depth is None:
            visits = len(np.unique(np.column_stack([location_keys(xy), timeline.ticks(times)]), axis=0))
            room = min(_FREE_FUNCTIONS + _FUNCTIONS_PER_SITE * visits / count, _MOST_VALUES / count)
            sizes = np.cumsum(np.bincount(split_keys(Levels.touching(xy, None, True, True).keys)[0])[1:])
            depth = int(np.clip(np.count_nonzero(sizes <= room), 2, DEEPEST))
        return cls(timeline, square, Levels.touching(xy, depth, True, True))

    @cached_property
    def level_of(self) -> np.ndarray:
        """Each function's place among the scales."""
        return split_keys(self.levels.keys)[0] - 1 if self.levels else np.zeros(1, np.int64)

    @property
    def scale_count(self) -> int:
        return self.levels.depth if self.levels else 1

    def with_priors(self, first: Prior, ratio: Prior) -> "TimeLayout":
        return replace(self, scale_prior=ScalePrior(first, ratio if self.scale_count > 1 else None))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.timeline.times), len(self.level_of)

    @property
    def variable_dims(self) -> dict[str, dict[str, int]]:
        """By role. `modes` holds standard normals."""
        dims = {"modes": dict(zip(("mode", "function"), self.shape, strict=True)), "scale": {"level": self.scale_count}}
        return dims | ({"rho": {}} if self.timeline.process == "ar1" else {})

    def basis(self, xy: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray]:
        """The functions that touch `xy`: their values there, keys, scales' places, and own places or -1."""
        if self.levels is None:
            return sparse.csr_array(np.ones((len(xy), 1))), self.level_of, self.level_of, self.level_of
        matrix, keys = self.levels.matrix(self.square.inward(xy))
        return matrix, keys, split_keys(keys)[0] - 1, self.levels.find(keys)

    def sampled_basis(self, xy: np.ndarray, times: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The matrix of rows by (fitted time, sampled function), and the rows that reach other times or functions."""
        matrix, _, _, places = self.basis(xy)
        rows, ticks = np.repeat(np.arange(len(xy)), np.diff(matrix.indptr)), self.timeline.ticks(times)
        functions, new = places[matrix.indices], ~np.isin(ticks, self.timeline.fitted)
        new[rows[functions < 0]] = True
        entries, kept = np.searchsorted(self.timeline.fitted, ticks)[rows] * self.shape[1] + functions, ~new[rows]
        shape = len(xy), self.shape[0] * self.shape[1]
        return sparse.csr_array((matrix.data[kept], (rows[kept], entries[kept])), shape), new

    def to_arrays(self) -> dict[str, np.ndarray]:
        header = {"process": self.timeline.process, "middle": self.square.middle, "extent": self.square.extent}
        arrays = {"times": self.timeline.times, "modes": self.timeline.modes}
        if self.levels:  # in two halves, since PyMC may narrow integer data to 32 bits
            arrays["sampled"] = np.column_stack(np.divmod(self.levels.keys, 2**30)).astype(np.int32)
        return arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8).astype(np.int16)}

    @classmethod
    def from_arrays(cls, name: str, arrays: Mapping[str, np.ndarray]) -> "TimeLayout":
        """`arrays` holds those of `to_arrays`, each under `array_name`."""
        header = json.loads(np.asarray(arrays[array_name(name, "header")]).astype(np.uint8).tobytes())
        times, modes = (np.array(arrays[array_name(name, part)], float) for part in ("times", "modes"))
        levels = None
        if array_name(name, "sampled") in arrays:
            high, low = np.array(arrays[array_name(name, "sampled")], np.int64).T
            keys = high * 2**30 + low
            levels = Levels(int(split_keys(keys)[0].max()), True, True, keys)
        return cls(Timeline(header["process"], times, modes), Square(tuple(header["middle"]), header["extent"]), levels)


def array_name(name: str, part: str) -> str:
    return f"{name}_timeline_{part}"


def variable_names(name: str, layout: TimeLayout) -> dict[str, str]:
    return {role: f"{name}_{role}" for role in layout.variable_dims}
