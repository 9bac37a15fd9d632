"""The free knots and cliffs that are in use, and their form as random variables of fixed shape.

An empty slot does not enter the field, so it is drawn afresh from its prior.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..field.cliffs import add_cliff
from ..field.free_priors import EDGE_WIDTHS, MOST_CLIFFS, MOST_KNOTS, MOST_SEGMENTS, SEGMENT_CHANCES, onward
from ..field.layout import Layout
from ..field.radial import GAUSSIAN, fill_column
from .sites import Sites

_SEGMENTS_BELOW = np.cumsum(SEGMENT_CHANCES)[:-1]


class Knot(NamedTuple):
    """`width` is the Gaussian's standard deviation."""

    x: float
    y: float
    width: float
    height: float = 0.0

    def basis(self, sites: Sites) -> np.ndarray:
        fill_column(GAUSSIAN, sites.x, sites.y, self.x, self.y, 0.5 / self.width**2, out := np.empty(len(sites)))
        return out


class Cliff(NamedTuple):
    path: np.ndarray
    width: float
    height: float = 0.0

    def basis(self, sites: Sites) -> np.ndarray:
        add_cliff(sites.x, sites.y, self.path, self.width, 1.0, out := np.zeros(len(sites)))
        return out


@dataclass
class Features:
    """The order of each list means nothing."""

    knots: list[Knot] = field(default_factory=list)
    cliffs: list[Cliff] = field(default_factory=list)

    @classmethod
    def read(cls, layout: Layout, values: Mapping[str, np.ndarray]) -> "Features":
        found = cls()
        if layout.settings.free_knots:
            table = np.column_stack([values["knot_xy"], (2 * values["bandwidth"]) ** -0.5, values["delta"]])
            found.knots = [Knot(*line) for line in table[: values["n_knots"].item()].tolist()]
        for k in range(values["n_cliffs"].item() if layout.settings.cliffs else 0):
            path = np.array(values["cliff_path"][k, : values["cliff_segments"][k] + 1], float)
            found.cliffs.append(Cliff(path, float(values["cliff_width"][k]), float(values["cliff_height"][k])))
        return found

    @property
    def each(self) -> list[Knot | Cliff]:
        return [*self.knots, *self.cliffs]

    def values(self, layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
        knots = self._knot_values(layout, rng) if layout.settings.free_knots else {}
        return knots | (self._cliff_values(layout, rng) if layout.settings.cliffs else {})

    def _knot_values(self, layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
        narrow, wide = layout.knot_widths
        widths = narrow * (wide / narrow) ** rng.random(MOST_KNOTS)
        heights = rng.normal(0, layout.height_scale, MOST_KNOTS)
        table = np.column_stack([layout.ground.random_places(MOST_KNOTS, rng), widths, heights])
        if self.knots:
            table[: len(self.knots)] = rng.permutation(np.array(self.knots))
        return {
            "n_knots": np.array([len(self.knots)]),
            "knot_xy": table[:, :2],
            "bandwidth": 0.5 / table[:, 2] ** 2,
            "delta": table[:, 3],
        }

    def _cliff_values(self, layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
        (low, high), lots = layout.ground.box, rng.random((5, MOST_CLIFFS))
        starts, headings = low + (high - low) * lots[:2].T, 2 * np.pi * lots[2]
        segments = 1 + np.searchsorted(_SEGMENTS_BELOW, lots[3])
        widths = EDGE_WIDTHS[0] * (EDGE_WIDTHS[1] / EDGE_WIDTHS[0]) ** lots[4]
        heights = rng.normal(0, layout.height_scale, MOST_CLIFFS)
        cliffs = [self.cliffs[k] for k in rng.permutation(len(self.cliffs))]
        for k, (path, width, height) in enumerate(cliffs):
            starts[k], headings[k] = path[-1], np.arctan2(*(path[-1] - path[-2])[::-1])
            segments[k], widths[k], heights[k] = len(path) - 1, width, height
        paths = np.concatenate([starts[:, None], onward(starts, headings, MOST_SEGMENTS, rng)], axis=1)
        for k, cliff in enumerate(cliffs):
            paths[k] = np.concatenate([cliff.path[:-1], paths[k]])[: MOST_SEGMENTS + 1]
        return {
            "n_cliffs": np.asarray(len(cliffs)),
            "cliff_path": paths,
            "cliff_segments": segments,
            "cliff_width": widths,
            "cliff_height": heights,
        }
