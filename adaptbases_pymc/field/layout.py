"""Everything about a field that is fixed before sampling, and its form as named arrays for storage."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, argument
from . import clustering
from .choices import BASES
from .free_priors import Ground
from .levels import Levels
from .options import MOST_REGIONS
from .partition import Partition, fixed_partition, moving_partition
from .priors import Prior, ScalePrior
from .roughness import CELLS, FIRST_LEVEL, ROUGHNESS, Roughness
from .settings import Settings
from .square import SIDE, Square, location_keys, occupied_cells

_MOVING_REGIONS, _CLUSTERED_REGIONS = 20, 25
_BANDWIDTH_RANGE = (0.3, 40.0)
# A region's constant has this many times the scale of its knots: a cliff need not come with large bumps.
CONSTANT_SPREAD = 3.0
# Beside levels that can draw everything, regions that took over whole features would keep the chains apart. With hard
# edges or a chosen depth, they are there to do just that.
_LIGHT_REGIONS, _FULL_REGIONS = Prior("Gamma", (10.0, 350.0)), Prior("Gamma", (0.5, 5.0))
_HEIGHTS = Prior("HalfNormal", (1.5,))
# A free knot is at least about as wide as the gap between sites, or it would fit single rows.
_NARROWEST, _WIDEST = (0.04, 0.25), 0.5
_PARTITION_ARRAYS = ("candidates", "sizes", "sites", "site_region", "occupied")


@dataclass(frozen=True, eq=False)
class Layout:
    """`settings` has no value left open."""

    settings: Settings
    square: Square
    partition: Partition
    levels: Levels

    @property
    def basis(self) -> int:
        return BASES.index(self.settings.basis)

    @cached_property
    def slots(self) -> int:
        """The width of the padded arrays of knots."""
        return int(min(self.settings.most_knots or 1, self.partition.sizes.max(initial=1)))

    @property
    def scale_count(self) -> int:
        return min(1, self.levels.depth) if self.settings.level_scales == "shared" else self.levels.depth

    @cached_property
    def edge_width(self) -> float:
        """In the square's units."""
        radius = SIDE * np.sqrt(self.partition.occupied.mean() / (np.pi * max(self.partition.regions, 1)))
        return float(self.settings.edge_width * radius)

    @property
    def constant_spread(self) -> float:
        return CONSTANT_SPREAD * self.settings.region_constant

    @cached_property
    def roughness(self) -> Roughness:
        settings, depth = self.settings, self.levels.depth
        support = self.levels.cell_support if settings.tapered else np.ones(CELLS**2)
        first = max(FIRST_LEVEL, depth + 1 - (settings.rough_levels or depth))
        return ROUGHNESS[str(settings.level_basis)]._replace(
            centred=settings.centre_roughness, first_level=first, support=support
        )

    @cached_property
    def scale_prior(self) -> ScalePrior:
        first, ratio = (self.settings.priors[role] for role in ("level_scale", "level_ratio"))
        if self.settings.level_scales != "tied" or self.scale_count < 2:
            return ScalePrior(first)
        return ScalePrior(first, ratio, first.quantile(0.5) if self.settings.damped else np.inf)

    @property
    def has_features(self) -> bool:
        """Whether the local term is one of free knots or cliffs."""
        return bool(self.settings.free_knots or self.settings.cliffs)

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.partition.occupied)

    @cached_property
    def knot_widths(self) -> tuple[float, float]:
        """The least and the greatest standard deviation of a free knot."""
        least, most = self.settings.priors["bandwidth"].parameters
        return (2 * most) ** -0.5, (2 * least) ** -0.5

    @property
    def height_scale(self) -> float:
        return self.settings.priors["height"].parameters[0]

    @cached_property
    def log_priors(self) -> dict[str, np.ndarray]:
        return {role: prior.log_form() for role, prior in self.settings.priors.items()}

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Numbers only, with no empty array, because these travel as a PyMC model's constant data."""
        header = {
            "settings": self.settings.to_plain(),
            "middle": self.square.middle,
            "extent": self.square.extent,
            "spacing": self.partition.spacing,
        }
        arrays = {name: getattr(self.partition, name) for name in _PARTITION_ARRAYS}
        arrays["occupied"] = arrays["occupied"].astype(np.int8)
        # In two halves, since PyMC may narrow integer data to 32 bits.
        arrays["sampled"] = np.column_stack(np.divmod(self.levels.keys, 2**30)).astype(np.int32)
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8).astype(np.int16)
        return {name: array for name, array in arrays.items() if array.size}

    @classmethod
    def saved_as(cls, field: str, arrays: Mapping[str, np.ndarray]) -> "Layout":
        """That of the named `field`, from among all of a model's arrays."""
        start = f"{field}_layout_"
        return cls.from_arrays({name.removeprefix(start): arrays[name] for name in arrays if name.startswith(start)})

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Layout":
        header = json.loads(arrays["header"].astype(np.uint8).tobytes())
        settings = Settings.from_plain(header["settings"])
        partition = Partition(
            candidates=np.array(arrays.get("candidates", np.empty((0, 1, 2))), float),
            sizes=np.array(arrays.get("sizes", ()), np.int64),
            spacing=float(header["spacing"]),
            sites=np.array(arrays.get("sites", np.empty((0, 2))), float),
            site_region=np.array(arrays.get("site_region", ()), np.int64),
            occupied=arrays["occupied"].astype(bool),
        )
        high, low = np.array(arrays.get("sampled", np.empty((0, 2))), np.int64).T
        levels = Levels(
            settings.levels or 0, settings.unbounded_levels, settings.level_basis == "spline", high * 2**30 + low
        )
        return cls(settings, Square(tuple(header["middle"]), header["extent"]), partition, levels)


def lay_out(
    xy: np.ndarray,
    settings: Settings,
    *,
    labels: np.ndarray | None = None,
    residuals: np.ndarray | None = None,
    worth: float = np.inf,
    image: bool = False,
) -> Layout:
    """Plan a field over the training locations. `labels`, counted from 0, fix the regions."""
    square = Square.around(xy)
    xy = square.inward(xy)
    occupied = occupied_cells(xy)
    if settings.level_basis == "spline" and not settings.unbounded_levels:
        raise InputError.of(
            'Spline levels must run on past the data. Pass {unbounded_levels=True}, or {level_basis="bisquare"}.'
        )
    spline = settings.unbounded_levels and settings.level_basis != "bisquare"
    levels = Levels.touching(xy, settings.levels, settings.unbounded_levels, spline, worth, image)
    settings = _with_local_term(settings, labels is not None, spline and levels.depth > 0)
    partition = _partition(xy, occupied, settings, labels, residuals)
    (rate,) = settings.priors["knots"].parameters
    bandwidth = Prior("LogUniform", tuple(float(end / occupied.mean()) for end in _BANDWIDTH_RANGE))
    if settings.free_knots or settings.cliffs:
        gap = SIDE * np.sqrt(occupied.mean() / len(np.unique(location_keys(xy))))
        narrowest = float(np.clip(gap, *_NARROWEST))
        widths = max(_WIDEST, 3 * narrowest), narrowest
        own = {"bandwidth": Prior("LogUniform", tuple(0.5 / width**2 for width in widths)), "height": _HEIGHTS}
        settings = replace(settings, priors=own | dict(settings.priors))
    light = partition.moving and settings.edge_width and settings.levels is None
    settings = replace(
        settings,
        regions=partition.regions,
        levels=levels.depth,
        roughness=settings.roughness and levels.depth >= FIRST_LEVEL,
        # Leaves out less than a millionth of the Poisson prior.
        most_knots=settings.most_knots or min(200, int(rate + 5 * np.sqrt(rate) + 4)),
        level_basis="spline" if levels.spline else "bisquare",
        edge_width=settings.edge_width if partition.moving else 0.0,
        bend=bool(settings.bend and levels.depth),
        priors={"bandwidth": bandwidth, "local_scale": _LIGHT_REGIONS if light else _FULL_REGIONS, **settings.priors},
    )
    return Layout(settings, square, partition, levels)


def _with_local_term(settings: Settings, labelled: bool, splines: bool) -> Settings:
    """Free knots and cliffs, unless regions are asked for, or there are no spline levels for them to work with."""
    asked = labelled or settings.regions or settings.partition
    by_default = settings.regions is None and splines and not asked
    chosen: dict[str, Any] = {
        name: by_default if (value := getattr(settings, name)) is None else value for name in ("free_knots", "cliffs")
    }
    for name in (name for name, value in chosen.items() if value and (asked or not splines)):
        raise InputError(
            argument(name, True)
            + (
                " takes the place of regions. Leave it out, or leave out regions, their options and the preset."
                if asked
                else " needs spline levels. Drop it, or drop levels, level_basis and unbounded_levels."
            )
        )
    if "height" in settings.priors and not any(chosen.values()):
        raise InputError("The prior for 'height' is for free knots and cliffs, and this model has neither. Drop it.")
    regions = 0 if by_default or any(chosen.values()) else settings.regions
    return replace(settings, **chosen, regions=regions, partition=settings.partition or "moving")


def _partition(
    xy: np.ndarray,
    occupied: np.ndarray,
    settings: Settings,
    labels: np.ndarray | None,
    residuals: np.ndarray | None,
) -> Partition:
    _, first, site = np.unique(location_keys(xy), return_index=True, return_inverse=True)
    if labels is not None:
        if labels.max() >= MOST_REGIONS:
            raise InputError(f"regions has {labels.max() + 1:,} labels; at most {MOST_REGIONS:,} are allowed.")
        clashes = np.flatnonzero(labels != labels[first][site])
        if len(clashes):
            raise InputError(
                f"regions gives one location two labels, in {len(clashes):,} rows (at positions "
                f"{clashes[:5].tolist()}). Give every row at a location the same label."
            )
        return fixed_partition(xy, occupied, xy[first], labels[first], settings.candidates)
    regions = settings.regions
    if regions is None and settings.partition == "moving":
        # With very few regions, one would hold nearly every row, and its constant would mimic the intercept.
        regions = min(len(first), int(np.clip(len(first) // 10, 6, _MOVING_REGIONS)))
    elif regions is None:
        regions = int(np.clip(len(first) // settings.fewest_region_rows, 2, _CLUSTERED_REGIONS))
    if regions > len(first):
        raise InputError.of(
            "{regions=} exceeds the {:,} distinct locations. Ask for fewer.", len(first), regions=regions
        )
    if settings.partition == "moving" or regions == 0:
        return moving_partition(occupied, regions, settings.candidates)
    # The paper uses 400 nodes for 5,000 rows.
    nodes = settings.cluster_nodes or max(int(np.clip(0.08 * len(xy), 100, 2500)), 4 * regions)
    if residuals is None:
        sites, site_region = clustering.compact_regions(xy, regions, nodes=nodes)
    else:
        fewest = settings.fewest_region_rows
        sites, site_region = clustering.cluster(xy, residuals, regions, nodes=nodes, fewest_rows=fewest)
    return fixed_partition(xy, occupied, sites, site_region, settings.candidates)
