"""A field's draws, evaluated at any locations. This is a pure function of the draws and the layout."""

import operator
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._util import noise
from .._util.hints import InferenceData
from .._util.memory import check_draws_fit
from ..errors import InputError
from . import roughness
from .bend import Bend
from .cliffs import cliff_draws_at
from .free_priors import MOST_CLIFFS, MOST_KNOTS, MOST_SEGMENTS
from .layout import Layout
from .levels import scale_entries, split_keys
from .radial import gaussian_draws_at
from .regions import Bumps, add_local_draws, fixed_pairs
from .square import Square, checked_locations, quadtree_order
from .time_draws import TimeDraws, checked_times
from .time_layout import TimeLayout, array_name

# Rows times draws in one chunk, which bounds the memory that prediction needs.
_CHUNK_VALUES = 1_000_000
CLIFF_ROLES = ("n_cliffs", "cliff_path", "cliff_segments", "cliff_width", "cliff_height")


def variable_dims(layout: Layout | TimeLayout) -> dict[str, dict[str, int]]:
    """The field's random variables, each with the names and lengths of its dimensions."""
    if isinstance(layout, TimeLayout):
        return layout.variable_dims
    region = {"region": layout.partition.regions}
    slots = region | {"slot": layout.slots}
    dims: dict[str, dict[str, int]] = {}
    if layout.levels.depth:
        dims |= {"level_scale": {"level": layout.scale_count}, "gamma": {"function": len(layout.levels.keys)}}
        dims["seed"] = {}
    if layout.settings.roughness:
        dims |= {"roughness": {"node_x": roughness.NODES, "node_y": roughness.NODES}, "roughness_scale": {}}
    if layout.settings.bend:
        dims["bend"] = {}
    if layout.settings.free_knots:  # they share one region, the whole map
        slot = {"slot": MOST_KNOTS}
        dims |= {"n_knots": {"region": 1}, "knot_xy": slot | {"axis": 2}, "bandwidth": slot, "delta": slot}
    if layout.settings.cliffs:
        cliff = {"cliff": MOST_CLIFFS}
        dims |= {"n_cliffs": {}, "cliff_path": cliff | {"vertex": MOST_SEGMENTS + 1, "axis": 2}}
        dims |= {"cliff_segments": cliff, "cliff_width": cliff, "cliff_height": cliff}
    if layout.partition.regions:
        dims |= {"knots": slots, "delta": slots, "bandwidth": region, "local_scale": region}
        if layout.settings.region_constant:
            dims["constant"] = region
        if layout.partition.moving:
            dims["centres"] = region | {"axis": 2}
    return dims


def derived_roles(layout: Layout | TimeLayout) -> list[str]:
    """Numbers that follow from a draw at the training rows, and are kept with it.

    The `knee` is the global term's mean there. The `shift` is the mean of the rest of the field, which is taken out
    of it and reported with the intercept, since the data cannot tell the two apart.
    """
    if isinstance(layout, TimeLayout):
        return []
    settings = layout.settings
    return ["knee"] * bool(settings.bend) + ["shift"] * settings.centred


def _chunks(square: Square, xy: np.ndarray, draws: int) -> Iterator[np.ndarray]:
    order, size = quadtree_order(square.inward(xy)), max(64, _CHUNK_VALUES // draws)
    return (order[start : start + size] for start in range(0, len(order), size))


class FieldDraws:
    """`values` holds each of the field's variables, with chains and draws joined into a first axis."""

    def __init__(self, layout: Layout, values: Mapping[str, np.ndarray], count: int) -> None:
        self.layout, self.values, self.count = layout, values, count

    @classmethod
    def read(cls, name: str, posterior: xr.Dataset, constant_data: xr.Dataset) -> "FieldDraws":
        prefix, keys = f"{name}_layout_", list(map(str, constant_data))
        if f"{prefix}header" not in constant_data:
            known = [key.removesuffix("_layout_header") for key in keys if key.endswith("_layout_header")]
            raise InputError(f"The constant_data group describes no field named {name!r}. Its fields: {known}.")
        arrays = {key.removeprefix(prefix): constant_data[key].values for key in keys if key.startswith(prefix)}
        layout = Layout.from_arrays(arrays)
        if not {"chain", "draw"} <= set(posterior.sizes):
            raise InputError("The draws need the dimensions chain and draw. Select with lists, as in chain=[0].")
        count = posterior.sizes["chain"] * posterior.sizes["draw"]
        values = {}
        derived: dict[str, dict[str, int]] = {role: {} for role in derived_roles(layout)}
        for role, dims in (variable_dims(layout) | derived).items():
            if f"{name}_{role}" not in posterior:
                raise InputError(f"The draws lack {name}_{role}. Keep all of the field's variables when sampling.")
            draws = posterior[f"{name}_{role}"].transpose("chain", "draw", ...).to_numpy()
            if draws.shape[2:] != tuple(dims.values()):
                raise InputError(f"{name}_{role} has shape {draws.shape[2:]} a draw, not {tuple(dims.values())}.")
            values[role] = draws.reshape(count, *draws.shape[2:])
        return cls(layout, values, count)

    def chunks(self, xy: np.ndarray) -> Iterator[np.ndarray]:
        """Row numbers in spatially compact groups, each of which touches few basis functions."""
        return _chunks(self.layout.square, xy, self.count)

    def parts(self, xy: np.ndarray, region: np.ndarray | None = None) -> Iterator[tuple[str, np.ndarray]]:
        """What the field adds up before it is bent, by name. The levels come first, and have none."""
        xy, layout = self.layout.square.inward(xy), self.layout
        yield "", self._global_term(xy) if layout.levels.depth else np.zeros((self.count, len(xy)))
        if layout.settings.cliffs:
            yield "cliffs", self.cliffs_at(xy)
        if layout.settings.free_knots:
            yield "knots", self.knots_at(xy)
        if layout.partition.regions:
            yield "regions", self.regions_at(xy, region)

    def bent(self, total: np.ndarray) -> np.ndarray:
        """The field, from the `total` of its parts."""
        if self.layout.settings.bend:
            total = total - self.bend.loss(total - self.values["knee"][:, None])
        return total - self.values["shift"][:, None] if self.layout.settings.centred else total

    def at(self, xy: np.ndarray, region: np.ndarray | None = None) -> np.ndarray:
        """The field at one chunk of locations, shape (draw, row). `region` overrides the nearest site's."""
        return self.bent(reduce(operator.iadd, (values for _, values in self.parts(xy, region))))

    @property
    def bend(self) -> Bend:
        """With a column of draws."""
        return Bend(self.values.get("bend", np.zeros(self.count))[:, None], self.layout.settings.ceiling)

    def without(self, *roles: str) -> "FieldDraws":
        """With those of the variables that it has set to 0, such as "n_knots" or "bend"."""
        zeros = {role: 0 * self.values[role] for role in roles if role in self.values}
        return FieldDraws(self.layout, {**self.values, **zeros}, self.count)

    def take(self, draws: np.ndarray) -> "FieldDraws":
        """Those draws, for the local term alone."""
        return FieldDraws(
            self.layout, {role: each[draws] for role, each in self.values.items() if role != "gamma"}, len(draws)
        )

    def regions_at(self, xy: np.ndarray, region: np.ndarray | None = None) -> np.ndarray:
        """The regions' term at points of the square, shape (draw, row)."""
        partition, out = self.layout.partition, np.zeros((self.count, len(xy)))
        if region is None:
            region = np.empty(0, np.int64) if partition.moving else partition.fixed_region(xy)
        x, y = np.ascontiguousarray(xy.T)
        add_local_draws(
            x, y, fixed_pairs(region, partition.regions), self.centres, self.layout.edge_width, self.bumps, out
        )
        return out

    def _packed(self, *roles: str) -> list[np.ndarray]:
        return [np.require(self.values[role], requirements=["C", "W"]) for role in roles]

    def knots_at(self, xy: np.ndarray) -> np.ndarray:
        """The free knots' sum at points of the square, shape (draw, row)."""
        counts, *knots = self._packed("n_knots", "knot_xy", "bandwidth", "delta")
        return gaussian_draws_at(xy, counts.ravel(), *knots)

    def cliffs_at(self, xy: np.ndarray) -> np.ndarray:
        """The cliffs' sum at points of the square, shape (draw, row)."""
        return cliff_draws_at(xy, *self._packed(*CLIFF_ROLES))

    def prior_sd(self, keys: np.ndarray) -> np.ndarray:
        """Of the global functions with these `keys`, shape (draw, function)."""
        level = split_keys(keys)[0]
        prior_sd = self.values["level_scale"][:, np.minimum(level, self.layout.scale_count) - 1]
        if self.layout.settings.roughness:
            cell = scale_entries(keys) % roughness.CELLS**2
            prior_sd = self.layout.roughness.boosted(
                prior_sd, np.where(level >= self.layout.roughness.first_level, self.multipliers[:, cell], 1)
            )
        return prior_sd

    def _global_term(self, xy: np.ndarray) -> np.ndarray:
        basis, keys = self.layout.levels.matrix(xy)
        place = self.layout.levels.find(keys)
        gamma = np.ascontiguousarray(self.values["gamma"].take(place, axis=1).T, float)
        unseen = place < 0
        prior_sd = self.prior_sd(keys[unseen])
        gamma[unseen] = noise.normals(keys[unseen], self.values["seed"].astype(np.int64)) * prior_sd.T
        return np.ascontiguousarray((basis @ gamma).T)

    @cached_property
    def multipliers(self) -> np.ndarray:
        return self.layout.roughness.multipliers(self.values["roughness"], self.layout.levels.cell_shares)

    @cached_property
    def centres(self) -> np.ndarray:
        return np.array(self.values.get("centres", np.zeros((*self.values["bandwidth"].shape, 2))), order="C")

    @cached_property
    def bumps(self) -> Bumps:
        """The regions' functions in every draw, in the square's units."""
        knots, bandwidth = self.values["knots"], self.values["bandwidth"]
        constant = self.values.get("constant", np.zeros(bandwidth.shape))
        positions, counts = self.layout.partition.knot_positions(knots, self.centres), (knots >= 0).sum(axis=2)
        parts = positions, counts, bandwidth, self.values["delta"], constant
        return Bumps(self.layout.basis, *(np.array(part, order="C") for part in parts))


def predict_field(idata: InferenceData, name: str, xy: ArrayLike, time: ArrayLike | None = None) -> xr.DataArray:
    """Draws of the `AdaptiveField` called `name` at the locations `xy`, shape (n, 2); or of that
    `SpaceTimeField`, at one `time` or one for each row.

    Returns an array with dimensions (chain, draw, row). Each draw belongs with the same draw of every other
    variable in `idata`: of its posterior, or if it has none of its prior. The model is not needed.
    """
    group = "posterior" if hasattr(idata, "posterior") else "prior"
    posterior, constant_data = getattr(idata, group, None), getattr(idata, "constant_data", None)
    if posterior is None or constant_data is None:
        raise InputError("idata needs the posterior (or prior) and constant_data groups that PyMC's sampling returns.")
    xy, in_time = checked_locations(xy), array_name(name, "header") in constant_data
    if in_time == (time is None):
        need = "changes with time, so it needs time=" if in_time else "is no SpaceTimeField, so leave time= out"
        raise InputError(f"{name!r} {need}.")
    if time is None:
        field = FieldDraws.read(name, posterior, constant_data)
        count, parts = field.count, ((rows, field.at(xy[rows])) for rows in field.chunks(xy))
    else:
        term, times = TimeDraws.read(name, posterior, constant_data), checked_times(time, len(xy))
        count = term.count
        parts = ((rows, term.at(xy[rows], times[rows])) for rows in _chunks(term.layout.square, xy, count))
    check_draws_fit(count, len(xy))
    out = np.empty((count, len(xy)))
    for rows, values in parts:
        out[:, rows] = values
    coords = {dim: posterior[dim].to_numpy() for dim in ("chain", "draw")}
    shape = len(coords["chain"]), len(coords["draw"]), len(xy)
    return xr.DataArray(out.reshape(shape), coords, ("chain", "draw", "row"), name)
