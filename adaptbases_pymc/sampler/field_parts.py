"""A field's blocks, moves and starting point, for `fit` and for a user's own model alike.

A state holds the variables of the predictor's main field by role, and all others by name.
"""

from collections.abc import Sequence

import numpy as np

from ..field.layered_basis import LayeredConstant, LayeredPyramid
from ..field.layout import Layout
from ..field.pyramid import Pyramid
from ..field.roughness import NODES
from ..field.stencil import Stencil
from ..field.time_layout import TimeLayout
from . import coarse_scales
from .blocks import FixedBlock, LocalTerm
from .feature_sweep import FeatureMoves
from .feature_term import FeatureTerm
from .features import Features
from .level_block import LevelBlock
from .level_scales import LevelScales
from .move import Move, Sweep
from .region_moves import RegionMoves
from .region_term import RegionTerm
from .sites import RowOrder, Sites
from .state import BEND, SEEDS, Regions
from .time_process import TimeProcess


def field_blocks(
    layout: Layout | TimeLayout,
    names: dict[str, str],
    rows: RowOrder,
    xy: np.ndarray,
    times: np.ndarray | None = None,
    covariate: np.ndarray | None = None,
) -> list[FixedBlock | LocalTerm]:
    """`names` gives, by role, the keys of its variables in a state."""
    xy, levels = layout.square.inward(xy)[rows.order], layout.levels
    covariate = None if covariate is None else covariate[rows.order]
    if isinstance(layout, TimeLayout):
        assert times is not None
        layer, count = np.searchsorted(layout.timeline.times, times[rows.order]), len(layout.timeline.times)
        layered = LayeredPyramid(levels, xy, layer, count) if levels else LayeredConstant(layer, count)
        process = TimeProcess(layout.timeline)
        return [LevelBlock(names, layered, LevelScales(layout, names), rows.each, process, covariate)]
    found: list[FixedBlock | LocalTerm] = []
    if layout.levels.depth:
        basis = (Pyramid if layout.levels.spline else Stencil)(layout.levels, xy, rows.blocks)
        found.append(LevelBlock(names, basis, LevelScales(layout, names), rows.each, covariate=covariate))
    if layout.has_features or layout.partition.regions:
        found.append((FeatureTerm if layout.has_features else RegionTerm)(Sites(layout, xy)))
    return found


class _RedrawSeed(Move):
    """The seed picks the values of the functions that no row touches."""

    def __init__(self, name: str) -> None:
        self._name = name

    def step(self, sweep: Sweep, tuning: None) -> dict[str, float]:
        sweep.state.values[self._name] = np.asarray(sweep.rng.integers(SEEDS))
        return {}


def field_moves(names: dict[str, str], blocks: Sequence[FixedBlock | LocalTerm]) -> list[Move]:
    """`blocks` are the field's own."""
    moves: list[Move] = [_RedrawSeed(names["seed"])] if "seed" in names else []
    for block in blocks:
        if isinstance(block, RegionTerm):
            moves.append(RegionMoves(block.sites))
        elif isinstance(block, FeatureTerm) and isinstance(blocks[0], LevelBlock):
            moves.append(FeatureMoves(block.sites, blocks[0]))
        elif isinstance(block, LevelBlock) and isinstance(block.basis, LayeredPyramid):
            many = block.process and block.process.count >= coarse_scales.FEWEST_TIMES
            moves += [coarse_scales.CoarseScales(names["modes"], block.basis, block.scales)] if many else []
    return moves


def starting_values(layout: Layout | TimeLayout, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """By role, a flat field, with one knot in each of any regions. Scales and centres differ between chains."""
    if isinstance(layout, TimeLayout):
        scale = layout.scale_prior.first.start(0.2 * rng.uniform(0.7, 1.4))
        scales, rho = np.full(layout.scale_count, scale), np.asarray(rng.uniform(0.3, 0.7))
        return {"modes": np.zeros(layout.shape), "scale": scales, "rho": rho}
    partition, count, priors = layout.partition, layout.partition.regions, layout.settings.priors

    def start(role: str, wishes: np.ndarray) -> np.ndarray:
        return np.array([priors[role].start(wish * rng.uniform(0.7, 1.4)) for wish in wishes])

    knots = np.full((count, layout.slots), -1)
    knots[:, 0] = partition.sizes // 2
    regions = Regions(
        centres=partition.random_centres(rng, count),
        knots=knots,
        counts=np.ones(count, np.int64),
        coefficients=np.zeros((count, layout.slots + 1)),
        bandwidth=start("bandwidth", np.full(count, 2.0)),
        scale=start("local_scale", np.full(count, 0.03 if layout.edge_width else 0.3)),
    )
    return (regions.values(rng) if count else Features().values(layout, rng)) | {
        BEND: np.asarray(rng.uniform(0.1, 0.4)),
        "gamma": np.zeros(len(layout.levels.keys)),
        "level_scale": start("level_scale", 0.4 * 0.8 ** np.arange(layout.scale_count)),
        "roughness": np.zeros((NODES, NODES)),
        "roughness_scale": start("roughness", np.full(1, 0.3)).reshape(()),
        "seed": np.asarray(rng.integers(SEEDS)),
    }
