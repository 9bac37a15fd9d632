"""What the sampler's proofs share: small problems, a plain dense field, and Monte Carlo comparisons."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor

from adaptbases_pymc.convergence import effective_size
from adaptbases_pymc.formula import Design
from adaptbases_pymc.geometry.levels import split_keys
from adaptbases_pymc.running.stepper import Stepper
from adaptbases_pymc.settings import settings_for
from adaptbases_pymc.specification import prepare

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
    design, table = Design.learn("z ~ u", data, coords=("x", "y"), family=family, trials=trials)
    return prepare(design, table, settings_for(preset, priors=priors, **options), regional=False)[0]


def without_data(regression):
    return replace(regression, weights=np.zeros(len(regression.y)))


def run_chain(regression, draws, sampler="fast", tune=200, seed=0, stepper=None):
    stepper = stepper or Stepper(regression, sampler, 1)
    rng = np.random.default_rng(seed)
    point = regression.start(np.zeros(len(regression.names)), rng)
    stepper.begin(rng, tune, draws)
    kept = []
    for iteration in range(tune + draws):
        if iteration == tune:
            stepper.steps.stop_tuning()
        point, _ = stepper.step(point)
        kept.append({name: np.array(value) for name, value in point.items()})
    return {name: np.array([point[name] for point in kept[tune:]]) for name in point}


def prior_draws(regression, count, seed=0):
    """Independent draws from the PyMC model's own random variables."""
    variables = regression.model().free_RVs
    with pytensor.config.change_flags(cxx=""):
        draws = pm.draw(variables, count, random_seed=seed, mode="FAST_COMPILE")
    return {variable.name: values for variable, values in zip(variables, draws, strict=True)}


def dense_field(layout, values, xy, name="field"):
    """The field at training locations, shape (draw, row), straight from its definition."""
    xy, partition = layout.square.inward(xy), layout.partition
    out = 0
    if layout.levels.depth:
        level, index = split_keys(layout.levels.keys)
        spacing = 5 / 2.0**level
        distance = np.linalg.norm(xy[:, None] - (index + 0.5) * spacing[:, None], axis=2) / (1.5 * spacing)
        out = values[f"{name}_gamma"] @ np.where(distance < 1, (1 - distance**2) ** 2, 0).T
    if partition.regions:
        knots, delta, bandwidth = (values[f"{name}_{role}"] for role in ("knots", "delta", "bandwidth"))
        places = partition.candidates[np.arange(partition.regions)[:, None], knots]
        if partition.moving:
            centres = values[f"{name}_centres"]
            places = places + (np.round(centres / partition.spacing) * partition.spacing)[:, :, None]
            region = np.linalg.norm(xy[:, None] - centres[:, None], axis=3).argmin(axis=2)
        else:
            region = partition.site_region[np.linalg.norm(xy[:, None] - partition.sites, axis=2).argmin(axis=1)]
        own = np.arange(len(knots))[:, None], region
        square = ((xy[:, None] - places[own]) ** 2).sum(axis=3)
        out = out + (np.exp(-bandwidth[own][..., None] * square) * (delta * (knots >= 0))[own]).sum(axis=2)
        if layout.settings.region_constant:
            out = out + values[f"{name}_constant"][own]
    return out


def dense_eta(regression, values):
    beta = values["beta_standard"] @ regression.rescale.T + regression.shift
    field = dense_field(regression.layout, values, regression.xy)
    return regression.offset + beta @ regression.X.T + regression.unit * field


def features(regression, values):
    """Functions of a draw that do not depend on how regions are numbered, one a column."""
    eta = dense_eta(regression, values)
    columns = {f"eta{row}": eta[:, row] for row in range(4)}
    columns |= {"spread": np.log(eta.std(axis=1)), "slope": values["beta_standard"][:, 1]}
    for name, draws in values.items():
        flat = draws.reshape(len(draws), -1)
        if name.endswith(("scale", "bandwidth", "dispersion")):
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
