"""The spatial field as random variables and a tensor in a PyMC model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..errors import InputError
from ..field import free_priors
from ..field.bend import Bend
from ..field.draws import CLIFF_ROLES, variable_dims
from ..field.layout import CONSTANT_SPREAD, Layout, lay_out
from ..field.levels import scale_entries
from ..field.priors import Prior
from ..field.settings import settings_for
from ..field.square import checked_locations
from ..sampler.field_parts import starting_values
from ..sampler.state import SEEDS
from . import distributions, ops


@dataclass(frozen=True, eq=False)
class Field:
    """Each of a field's variables carries this in `tag.adaptive_field`. `name` includes any model prefix."""

    name: str
    layout: Layout

    @property
    def names(self) -> dict[str, str]:
        return {role: f"{self.name}_{role}" for role in variable_dims(self.layout)}


def field_of(variable: TensorVariable) -> Field | None:
    return getattr(variable.tag, "adaptive_field", None)


def current_locations(xy: np.ndarray | TensorVariable, model: pm.Model) -> np.ndarray:
    """The present value of an array, or of a tensor such as `pm.Data`."""
    if not isinstance(xy, Variable):
        return checked_locations(xy)
    if set(model.basic_RVs) & set(ancestors([xy])):
        raise InputError("A field's locations cannot depend on a random variable. Give an array or pm.Data.")
    return checked_locations(xy.eval(mode="FAST_COMPILE"))


def AdaptiveField(
    name: str,
    xy: np.ndarray | TensorVariable,
    *,
    regions: int | np.ndarray | None = None,
    preset: str = "default",
    residuals: ArrayLike | None = None,
    **options: Any,
) -> pt.TensorVariable:
    """Add an adaptive spatial field to the current PyMC model, and return its value at each row.

    The likelihood must factor over rows. A bare `pm.sample()` assigns the field's step method.

    Parameters
    ----------
    name
        Prefix of the field's variables, such as `{name}_n_knots`. The field's own values are not stored:
        `predict_field` gives them at any locations.
    xy
        Planar locations, shape (n, 2): an array, a table or `pm.Data`.
    regions
        A number of regions, or one label for each row to keep them fixed.
    preset
        "default", "paper", "bisquare" or "0.2".
    residuals
        For a clustered partition, as in the paper: residuals of a model without the field. Without them the
        clusters are compact groups of locations.
    **options
        Any of the model's options that `fit` takes, such as `levels` or `priors`.
    """
    model = pm.modelcontext(None)
    points = current_locations(xy, model)
    if not len(points):
        raise InputError("xy has no rows.")
    labels = None
    if regions is not None and np.ndim(regions):
        labels, regions = pd.factorize(_one_a_row("regions", regions, len(points)), sort=True)[0], None
    settings = settings_for(preset, regions=regions, **options)
    unused = {"row_term", "bend"} & set(options) | {"intercept", "coefficients", "dispersion"} & set(
        options.get("priors") or ()
    )
    if unused:
        raise InputError(f"{sorted(unused)} belong to fit(). In your own model, write those terms yourself.")
    if residuals is not None:
        if labels is not None or settings.partition != "clustered":
            raise InputError('residuals are used only to cluster regions. Pass partition="clustered", or drop them.')
        residuals = _one_a_row("residuals", residuals, len(points)).astype(float)
    layout = lay_out(points, replace(settings, centred=False, damped=False), labels=labels, residuals=residuals)
    return declare_field(name, layout, xy if isinstance(xy, Variable) else points)


def _one_a_row(name: str, values: ArrayLike, rows: int) -> np.ndarray:
    values = np.asarray(values)
    if values.shape != (rows,):
        raise InputError(f"{name} must have one value for each row of xy, shape {(rows,)}, not {values.shape}.")
    bad = np.flatnonzero(~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values))
    if len(bad):
        raise InputError(f"{name} is missing in {len(bad):,} rows (at positions {bad[:5].tolist()}). Fill them in.")
    return values


def declare_field(
    name: str, layout: Layout, xy: np.ndarray | TensorVariable, knee_shares: np.ndarray | None = None
) -> pt.TensorVariable:
    """Add the field's variables to the current model. The values come before any shift is taken out of them."""
    model = pm.modelcontext(None)
    field = Field(model.name_for(name), layout)
    for part, array in layout.to_arrays().items():
        pm.Data(f"{name}_layout_{part}", array)
    variables = _declare_variables(name, field)
    for variable in variables.values():
        variable.tag.adaptive_field = field

    xy = pt.as_tensor(xy)
    inside = ops.ToSquare(layout.square.middle, layout.square.extent)(xy)
    values = broad = pt.zeros(inside.shape[:1])
    if layout.levels.depth:
        inputs = layout.levels.lookup, variables["gamma"], _prior_scales(layout, variables), variables["seed"]
        values = broad = ops.GlobalBasis(layout.levels.unbounded, layout.levels.spline)(inside, *inputs)
    if layout.partition.regions:
        counts = (variables["knots"] >= 0).sum(axis=1)
        pm.Deterministic(f"{name}_n_knots", counts, dims=f"{field.name}_region")
        values = values + _local_term(layout, variables, inside, counts)
    if layout.settings.free_knots:
        knots = variables["knot_xy"][None], pt.clip(variables["n_knots"], 0, free_priors.MOST_KNOTS)
        whole_map = pt.zeros(inside.shape[:1], "int64")
        values += ops.BlockBasis()(
            inside, whole_map, *knots, pt.abs(variables["bandwidth"])[None], variables["delta"][None]
        )
    if layout.settings.cliffs:
        values += ops.CliffBasis()(inside, *(variables[role] for role in CLIFF_ROLES))
    if layout.settings.bend:
        knee = pm.Deterministic(f"{name}_knee", (broad * knee_shares).sum())
        values = values - Bend(variables["bend"], layout.settings.ceiling).loss(values - knee)
    if layout.settings.centred:
        pm.Deterministic(f"{name}_shift", (values - broad).mean())
    return ops.FieldMark(field.name)(pt.specify_shape(values, xy.type.shape[:1]), xy)


def _prior_scales(layout: Layout, variables: dict[str, TensorVariable]) -> TensorVariable:
    nodes, levels = variables.get("roughness"), layout.levels
    multipliers = None if nodes is None else layout.roughness.multipliers(nodes, levels.cell_shares, pt)
    return layout.roughness.prior_scales(variables["level_scale"], multipliers, levels.depth, layout.scale_count == 1)


def _declare_variables(name: str, field: Field) -> dict[str, TensorVariable]:
    layout, dims = field.layout, variable_dims(field.layout)
    priors, partition = layout.settings.priors, layout.partition
    start = starting_values(layout, np.random.default_rng(0))
    lengths = {dim: length for shape in dims.values() for dim, length in shape.items()}
    pm.modelcontext(None).add_coords({f"{field.name}_{dim}": np.arange(length) for dim, length in lengths.items()})
    variables: dict[str, TensorVariable] = {}

    def add(role: str, distribution: Callable[..., TensorVariable], *parameters: object, **options: object) -> None:
        if role in dims:
            named = tuple(f"{field.name}_{dim}" for dim in dims[role]) or None
            variables[role] = distribution(f"{name}_{role}", *parameters, dims=named, **options)

    def normal(role: str, sd: TensorVariable | float | None) -> None:
        add(role, pm.Normal, 0, sd, shape=start[role].shape)

    def positive(role: str, prior: str) -> None:
        add(role, distributions.positive, priors[prior], start[role])

    if layout.levels.depth:
        add("level_scale", distributions.level_scales, layout.scale_prior, start["level_scale"])
        positive("roughness_scale", "roughness")
        normal("roughness", variables.get("roughness_scale"))
        normal("gamma", _prior_scales(layout, variables)[pt.as_tensor(scale_entries(layout.levels.keys))])
        add("bend", pm.Uniform, 0, 1, default_transform=None)
        add("seed", pm.DiscreteUniform, 0, SEEDS - 1)
    if layout.settings.free_knots:
        add("n_knots", distributions.counts, free_priors.KNOT_CHANCES, 0, start["n_knots"])
        add("knot_xy", distributions.places, layout.ground.knot_cells, start["knot_xy"])
        positive("bandwidth", "bandwidth")
        normal("delta", layout.height_scale)
    if layout.settings.cliffs:
        add("n_cliffs", distributions.counts, free_priors.CLIFF_CHANCES, 0, start["n_cliffs"])
        add("cliff_path", distributions.paths, layout.ground.box, start["cliff_path"])
        add("cliff_segments", distributions.counts, free_priors.SEGMENT_CHANCES, 1, start["cliff_segments"])
        add("cliff_width", distributions.positive, Prior("LogUniform", free_priors.EDGE_WIDTHS), start["cliff_width"])
        normal("cliff_height", layout.height_scale)
    if partition.regions:
        add("centres", distributions.places, partition.occupied, start["centres"])
        add("knots", distributions.knot_sets, partition.sizes, priors["knots"].parameters[0], start["knots"])
        positive("bandwidth", "bandwidth")
        positive("local_scale", "local_scale")
        normal("constant", CONSTANT_SPREAD * variables["local_scale"])
        normal("delta", variables["local_scale"][:, None])
    return variables


def _local_term(
    layout: Layout, variables: dict[str, TensorVariable], xy: np.ndarray | TensorVariable, counts: TensorVariable
) -> TensorVariable:
    partition = layout.partition
    # Clipped at both ends, so that an impossible knot has no density and raises no error.
    chosen = pt.clip(variables["knots"], 0, partition.candidates.shape[1] - 1)
    knot_xy = pt.as_tensor(partition.candidates)[np.arange(partition.regions)[:, None], chosen]
    if partition.moving:
        centres = variables["centres"]
        knot_xy = knot_xy + pt.floor(centres / partition.spacing + 0.5)[:, None] * partition.spacing
        if layout.edge_width:
            rows, region, shares = ops.RegionShares(layout.edge_width)(xy, centres)
            pairs = _region_values(layout, variables, xy[rows], region, knot_xy, counts)
            return pt.inc_subtensor(pt.zeros(xy.shape[:1])[rows], shares * pairs)
        region = ops.NearestSite()(xy, centres, pt.argsort(centres.sum(axis=1)))
    else:
        order = np.argsort(partition.sites.sum(axis=1), kind="stable")
        region = pt.as_tensor(partition.site_region)[ops.NearestSite()(xy, partition.sites, order)]
    return _region_values(layout, variables, xy, region, knot_xy, counts)


def _region_values(
    layout: Layout,
    variables: dict[str, pt.TensorVariable],
    xy: pt.TensorVariable,
    region: pt.TensorVariable,
    knot_xy: pt.TensorVariable,
    counts: pt.TensorVariable,
) -> pt.TensorVariable:
    # Outside its prior a bandwidth must still give a number: PyMC's Slice would accept a NaN density.
    bandwidth = pt.abs(variables["bandwidth"])
    term = ops.BlockBasis(layout.basis)(xy, region, knot_xy, counts, bandwidth, variables["delta"])
    return term + variables["constant"][region] if "constant" in variables else term
