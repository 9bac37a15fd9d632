"""What the sampler's proofs share: small problems, a plain dense field, and Monte Carlo comparisons."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
from scipy.interpolate import BSpline

from adaptbases_pymc._util.convergence import effective_size
from adaptbases_pymc.field.levels import split_keys
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.model.regression import Regression
from adaptbases_pymc.pymc.conditional import state_at
from adaptbases_pymc.running.conditionals import term_groups
from adaptbases_pymc.running.stepper import Stepper
from adaptbases_pymc.sampler.hamiltonian import typical_at
from adaptbases_pymc.sampler.move import Sweep
from adaptbases_pymc.sampler.transform import Coordinates

# Many quantities are compared at once, so each may stray this many standard errors.
TOLERANCE = 4.5
# Light enough in the tails for importance sampling from the prior.
TAME = {
    "intercept": "Normal(0, 0.7)",
    "coefficients": "Normal(0, 0.5)",
    "knots": "Poisson(1.5)",
    "level_scale": "HalfNormal(0.4)",
    "local_scale": "Gamma(3, 8)",
    "bandwidth": "LogUniform(0.2, 3)",
}
# Those that do not ask for regions, which leaves free knots and cliffs.
FREE = {role: TAME[role] for role in ("intercept", "coefficients", "level_scale")}


def small_regression(family, rows, preset="default", priors=TAME, y=None, **options):
    rng = np.random.default_rng(rows)
    data = pd.DataFrame({"x": rng.uniform(0, 5, rows), "y": rng.uniform(0, 5, rows), "u": rng.normal(size=rows)})
    high = (data.x + data.y > 5).to_numpy()
    responses = {
        "bernoulli": high * 1.0,
        "binomial": 1.0 + 2 * high,
        "gaussian": high + rng.normal(0, 0.5, rows),
    }
    data["z"], data["n"] = responses.get(family, rng.poisson(0.5 + 2 * high)) if y is None else y, 4
    trials = "n" if family == "binomial" else None
    design, table = Design.learn(ModelSpec("z ~ u", coords=("x", "y"), family=family, trials=trials), data)
    return prepare(design, table, settings_for(preset, priors=priors, **options), regional=False)


def sampler_view(regression):
    """The one group of terms of a regression with one predictor."""
    (group,) = term_groups(regression)
    return group


def coordinates_at(group, point):
    """Those of a trajectory from `point`, with a metric fitted there."""
    group.condition(point)
    predictor, likelihood, state = group.predictor, group.likelihood, state_at(group, point)
    metric = predictor.metric(typical_at(predictor, likelihood, state), likelihood)
    return Coordinates(predictor, likelihood, state, metric), state


def make_move(move, state, rng):
    """One that needs no likelihood."""
    move.step(Sweep(None, None, state, rng, None, None, False), None)


def layout_of(regression):
    return regression.parts[0].field.layout


def with_part(regression, **changes):
    return Regression((replace(regression.parts[0], **changes),))


def with_rows(regression, **changes):
    return with_part(regression, rows=replace(regression.parts[0].rows, **changes))


def without_data(regression):
    return with_rows(regression, weights=0 * regression.parts[0].rows.weights)


def run_chain(regression, draws, sampler="fast", tune=200, seed=0, stepper=None):
    stepper = stepper or Stepper(regression, sampler, 1)
    rng = np.random.default_rng(seed)
    point = regression.start(rng)
    stepper.begin(rng, tune, draws)
    kept = []
    for iteration in range(tune + draws):
        if iteration == tune:
            stepper.steps.stop_tuning()
        point, _ = stepper.step(point)
        kept.append({name: np.array(value) for name, value in point.items()})
    return {name: np.array([point[name] for point in kept[tune:]]) for name in regression.variables}


def prior_draws(regression, count, seed=0):
    """Independent draws from the PyMC model's own random variables."""
    variables = regression.model().free_RVs
    with pytensor.config.change_flags(cxx=""):
        draws = pm.draw(variables, count, random_seed=seed, mode="FAST_COMPILE")
    return {variable.name: values for variable, values in zip(variables, draws, strict=True)}


def dense_levels(levels, xy, keys=None):
    """The global basis straight from its definition, shape (row, function)."""
    level, index = split_keys(levels.keys if keys is None else keys)
    gap = xy[:, None] / (5 / 2.0**level)[:, None] - index - 0.5
    if levels.spline:
        spline = BSpline.basis_element([-1.5, -0.5, 0.5, 1.5], extrapolate=False)
        return 2.16 * np.nan_to_num(spline(gap)).prod(axis=2)
    return (1 - (gap**2).sum(axis=2) / 1.5**2).clip(0) ** 2


def dense_shares(xy, centres, width):
    """Shape (..., row, region)."""
    distance = np.linalg.norm(xy[:, None] - centres[..., None, :, :], axis=-1)
    beyond = distance - distance.min(axis=-1, keepdims=True)
    shares = (1 - beyond / width).clip(0) ** 2 if width else 1.0 * (beyond == 0)
    return shares / shares.sum(axis=-1, keepdims=True)


def dense_cliff(xy, path, width):
    """The angle that each segment subtends from a point lifted off the plane near it, in turns."""
    start, step = path[:-1] @ [1, 1j], np.diff(path, axis=0) @ [1, 1j]
    seen = ((xy @ [1, 1j])[:, None] - start) * abs(step) / step
    gap = abs(seen - seen.real.clip(0, abs(step)))
    lifted = np.hypot(seen.imag, width * (1 - (gap / (4 * width)) ** 2).clip(0))
    angle = np.arctan2(abs(step) - seen.real, lifted) + np.arctan2(seen.real, lifted)
    return (seen.imag / lifted * angle).sum(axis=1) / (2 * np.pi)


def dense_features(layout, values, xy, name):
    out, own = 0, {key.removeprefix(f"{name}_"): each for key, each in values.items()}
    if layout.settings.free_knots:
        heights = own["delta"] * (np.arange(own["delta"].shape[1]) < own["n_knots"])
        square = ((xy[:, None] - own["knot_xy"][:, None]) ** 2).sum(axis=3)
        out = (heights[:, None] * np.exp(-own["bandwidth"][:, None] * square)).sum(axis=2)
    if layout.settings.cliffs:
        out = out + np.zeros((len(own["n_cliffs"]), len(xy)))
        for d, k in np.argwhere(np.arange(own["cliff_height"].shape[1]) < own["n_cliffs"][:, None]):
            path = own["cliff_path"][d, k, : own["cliff_segments"][d, k] + 1]
            out[d] += own["cliff_height"][d, k] * dense_cliff(xy, path, own["cliff_width"][d, k])
    return out


def feature_table(values):
    """Sums over the free knots and cliffs in use, one a column."""
    own = {key.removeprefix("field_"): each for key, each in values.items()}
    knots = np.arange(own["delta"].shape[1]) < own["n_knots"]
    cliffs = np.arange(own["cliff_height"].shape[1]) < own["n_cliffs"][:, None]
    steps = np.diff(own["cliff_path"], axis=2) @ [1, 1j]
    segments = cliffs[..., None] & (np.arange(steps.shape[2]) < own["cliff_segments"][..., None])
    lengths, width = np.log(abs(steps) / 0.55), np.log(own["bandwidth"] / 4)
    columns = {
        "knots": knots,
        "knot_x": knots * (own["knot_xy"][..., 0] - 2.5),
        "knot_y^2": knots * ((own["knot_xy"][..., 1] - 2.5) ** 2 - 2),
        "knot_width": knots * width,
        "knot_width^2": knots * (width**2 - 0.5),
        "knot_height": knots * (own["delta"] ** 2 - 2.25),
        "cliffs": cliffs,
        "cliff_start": cliffs * abs(own["cliff_path"][:, :, 0] - 2.5).sum(axis=2),
        "cliff_height": cliffs * (own["cliff_height"] ** 2 - 2.25),
        "edge_width": cliffs * np.log(own["cliff_width"] / 0.025),
        "segments": segments,
        "segment_length": segments * lengths,
        "segment_length^2": segments * (lengths**2 - 0.25),
        "heading": segments * np.cos(2 * np.angle(steps)),
        "turn": segments[..., 1:] * (np.cos(np.diff(np.angle(steps))) - 0.67),
    }
    return pd.DataFrame({name: each.reshape(len(each), -1).sum(axis=1) for name, each in columns.items()})


def dense_field(layout, values, xy, name="field"):
    """The field at training locations, shape (draw, row), straight from its definition."""
    xy, partition = layout.square.inward(xy), layout.partition
    out = broad = values[f"{name}_gamma"] @ dense_levels(layout.levels, xy).T if layout.levels.depth else 0
    if partition.regions:
        knots, delta, bandwidth = (values[f"{name}_{role}"] for role in ("knots", "delta", "bandwidth"))
        places = partition.candidates[np.arange(partition.regions)[:, None], knots]
        if partition.moving:
            centres = values[f"{name}_centres"]
            places = places + (np.round(centres / partition.spacing) * partition.spacing)[:, :, None]
            shares = dense_shares(xy, centres, layout.edge_width)
        else:
            region = partition.site_region[np.linalg.norm(xy[:, None] - partition.sites, axis=2).argmin(axis=1)]
            shares = np.eye(partition.regions)[region]
        square = ((xy[:, None, None] - places[:, None]) ** 2).sum(axis=4)
        each = (np.exp(-bandwidth[:, None, :, None] * square) * (delta * (knots >= 0))[:, None]).sum(axis=3)
        if layout.settings.region_constant:
            each += values[f"{name}_constant"][:, None]
        out = out + (shares * each).sum(axis=2)
    out = out + dense_features(layout, values, xy, name)
    if layout.settings.bend:
        bend, height = values[f"{name}_bend"][:, None], out - broad.mean(axis=1, keepdims=True)
        ceiling = np.hypot(height, 2 / bend) - 2 / bend
        out = out - (ceiling if layout.settings.ceiling else bend * (np.hypot(height, 1) - 1))
    return out


def dense_eta(regression, values):
    part = regression.parts[0]
    beta = values["beta_standard"] @ part.linear.rescale.T + part.linear.shift
    field = dense_field(part.field.layout, values, part.rows.xy)
    return part.rows.offset + beta @ part.rows.X.T + part.family.eta_unit * field


def features(regression, values):
    """Functions of a draw that do not depend on how regions are numbered, one a column."""
    eta = dense_eta(regression, values)
    columns = {f"eta{row}": eta[:, row] for row in range(4)}
    columns |= {"spread": np.log(eta.std(axis=1)), "slope": values["beta_standard"][:, 1]}
    for name, draws in values.items():
        flat = draws.reshape(len(draws), -1)
        if name.endswith(("scale", "bandwidth", "dispersion", "bend")):
            columns[name], columns[f"{name}^2"] = np.log(flat).mean(axis=1), (np.log(flat) ** 2).mean(axis=1)
        elif name.endswith(("gamma", "constant", "delta", "roughness")):
            columns[name] = np.log((flat**2).mean(axis=1))
        elif name.endswith("knots"):
            counts = (draws >= 0).sum(axis=2)
            columns |= {
                "knots": counts.mean(axis=1),
                "empty": (counts == 0).mean(axis=1),
                "place": flat.mean(axis=1),
            }
        elif name.endswith("centres"):
            columns |= {
                "centres": flat.mean(axis=1),
                "apart": np.linalg.norm(draws[:, 0] - draws[:, 1], axis=1),
            }
    return pd.DataFrame(columns).sort_index(axis=1)


def chain_error(table):
    """The Monte Carlo standard error of each column's mean."""
    return table.std() / np.sqrt(effective_size(table.to_numpy(float)[None]))


def assert_agrees(table, expected, expected_error=0.0):
    """The chain's means match, and are precise enough for that to say something."""
    error = np.hypot(chain_error(table), expected_error)
    assert (error < 0.2 * table.std()).all(), f"too imprecise to judge:\n{error / table.std()}"
    strays = (table.mean() - expected) / error
    assert (strays.abs() < TOLERANCE).all(), f"standard errors from the exact answer:\n{strays.round(1)}"
