"""Terms in time and varying slopes, against exact Gaussian answers."""

import numpy as np
import pandas as pd
import pytensor
import pytest
from proofs import coordinates_at, dense_levels, sampler_view
from scipy import linalg

import adaptbases_pymc as ab
from adaptbases_pymc._util.convergence import effective_size
from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.field import roughness
from adaptbases_pymc.field.levels import Levels, scale_entries, split_keys
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.field.timeline import TICKS, Timeline
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare

FLAT = {"regions": 0, "levels": 0}
RUN = {"coords": ("x", "y"), "family": "gaussian", "chains": 1, "cores": 1, "seed": 1, "progressbar": False}
PRIORS = {"intercept": "Normal(0, 1)", "coefficients": "Normal(0, 1)", "dispersion": "LogNormal(-0.7, 0.2)"}
YEARS = np.array([2000, 2001, 2002, 2005, 2006])
# A sampled year, two in one gap, two forecasts, one before the first, and a place that no site is near.
NEW = pd.DataFrame({"x": [0.4] * 6 + [1.6], "y": 0.5, "year": [2001, 2003, 2004, 2007, 2009, 1998, 2002]})


@pytest.fixture(scope="module")
def survey():
    rng, n = np.random.default_rng(2), 45
    table = pd.DataFrame(
        {"x": rng.random(n), "y": rng.random(n), "year": np.resize(YEARS, n), "a": rng.normal(3, 2, n)}
    )
    return table.assign(z=np.sin(3 * table.x + 0.4 * table.year) + 0.2 * table.a * table.y + rng.normal(0, 0.4, n))


def in_time(process, years, rho):
    if process == "rw":
        since = years - YEARS[0]
        return 1 + np.minimum.outer(abs(since), abs(since)) * (np.outer(since, since) > 0)
    gaps = abs(np.subtract.outer(years, years))
    return rho**gaps if process == "ar1" else 1.0 * (gaps == 0)


def tied_scales(rng, depth, first, ratio):
    steps = rng.lognormal(*ratio, depth - 1) * np.append(np.ones(depth - 2), 1.7)
    return np.cumprod([abs(rng.normal(0, first)), *steps])


def exact(y, draw_prior, contrasts, count=2500):
    """By importance sampling of the parameters, with all else integrated out.

    `draw_prior` gives the covariance of the rows and then of the new values, and the parameters to report.
    """
    rng, n, logs, means, squares = np.random.default_rng(0), len(y), [], [], []
    for _ in range(count):
        covariance, parameters = draw_prior(rng)
        root = linalg.cholesky(covariance[:n, :n] + rng.lognormal(-0.7, 0.2) ** 2 * np.eye(n), lower=True)
        solved = linalg.solve_triangular(root, np.column_stack([y, covariance[:n, n:] @ contrasts.T]), lower=True)
        mean = solved[:, 0] @ solved[:, 1:]
        variance = np.diag(contrasts @ covariance[n:, n:] @ contrasts.T) - (solved[:, 1:] ** 2).sum(axis=0)
        logs.append(-np.log(root.diagonal()).sum() - solved[:, 0] @ solved[:, 0] / 2)
        means.append([*mean, *parameters])
        squares.append([*(mean**2 + variance), *np.square(parameters)])
    weights = np.exp(logs - np.max(logs))
    mean = np.average(means, 0, weights)
    return mean, np.sqrt(np.average(squares, 0, weights) - mean**2), (weights**2).sum() / weights.sum() ** 2


def assert_near(draws, mean, sd, error):
    noise = np.sqrt(1 / np.minimum(effective_size(draws[None]), len(draws)) + error)
    assert noise.max() < 0.15
    assert (abs(draws.mean(axis=0) - mean) / sd / noise).max() < 4
    assert (abs(np.log(draws.std(axis=0) / sd)) / noise).max() < 5


@pytest.mark.filterwarnings("ignore:.*outside")
@pytest.mark.parametrize(("field", "intercept"), [("iid", "rw"), ("ar1", "off"), ("rw", "iid")])
def test_a_fit_in_time_has_the_exact_posterior(survey, field, intercept):
    model = {"time": "year", "spacetime": field, "time_intercept": intercept, "priors": PRIORS}
    fit = ab.fit("z ~ 1", survey, **RUN, **FLAT, **model, draws=1000)
    posterior, both = posterior_of(fit), pd.concat([survey, NEW])
    depth, years, unit = posterior.pooled["spacetime_scale"].shape[1], both["year"].to_numpy(), survey.z.std(ddof=0)
    xy = posterior.field.layout.square.inward(both[["x", "y"]].to_numpy())
    levels = Levels.touching(xy, depth, True, True)
    basis, level = dense_levels(levels, xy), split_keys(levels.keys)[0] - 1
    by_level = np.array([basis[:, level == each] @ basis[:, level == each].T for each in range(depth)])

    def draw_prior(rng):
        scales, rho = tied_scales(rng, depth, 0.5, (0, 0.4)), rng.uniform(-1, 1)
        covariance = 1 + np.tensordot(scales**2, by_level, 1) * in_time(field, years, rho)
        if intercept != "off":
            covariance += rng.exponential(0.5) ** 2 * in_time(intercept, years, 0)
        return covariance, [np.log(scales[0]), np.log(scales[-1]), *([rho] if field == "ar1" else [])]

    each = np.eye(len(NEW))
    contrasts = np.vstack([each, each[1] - each[2], each[3] - each[4]])
    eta = (fit.draws(NEW).to_numpy()[0] - survey.z.mean()) / unit
    rho = [posterior.parameters["rho"]] if field == "ar1" else []
    draws = np.column_stack([eta @ contrasts.T, np.log(posterior.pooled["spacetime_scale"][:, [0, -1]]), *rho])
    assert_near(draws, *exact((survey.z - survey.z.mean()) / unit, draw_prior, contrasts, 4000))


def test_a_varying_slope_has_the_exact_posterior(survey):
    survey = survey[:20]
    fit = ab.fit(
        "z ~ a", survey, **RUN, **FLAT, varying=["a"], priors=PRIORS | {"varying_scale": "HalfNormal(0.15)"}, draws=1000
    )
    posterior, unit, a = posterior_of(fit), survey.z.std(ddof=0), (survey.a - survey.a.mean()) / survey.a.std(ddof=0)
    layout = posterior.regression.parts[0].others[0].layout
    basis = dense_levels(layout.levels, layout.square.inward(survey[["x", "y"]].to_numpy()))
    columns, constant = np.vstack([basis * a.to_numpy()[:, None], basis[:4]]), np.repeat([1, 0], [len(a), 4])
    slope, entries = np.append(a, np.ones(4)), scale_entries(layout.levels.keys)

    def draw_prior(rng):
        scales = tied_scales(rng, layout.levels.depth, 0.15, (-0.15, 0.4))
        nodes = rng.normal(0, rng.gamma(2, 0.5), (roughness.NODES, roughness.NODES))
        multipliers = layout.roughness.multipliers(nodes, layout.levels.cell_shares)
        scaled = columns * layout.roughness.prior_scales(scales, multipliers, layout.levels.depth, False)[entries]
        return np.outer(constant, constant) + np.outer(slope, slope) + scaled @ scaled.T, []

    mean, sd, error = exact((survey.z - survey.z.mean()) / unit, draw_prior, np.eye(4), 6000)
    found = fit.coefficient("a", survey[["x", "y"]][:4]) * survey.a.std(ddof=0) / unit
    assert error < 0.01
    assert (abs(found["mean"] - mean) / sd).max() < 0.2
    assert found["sd"].to_numpy() == pytest.approx(sd, rel=0.15)


@pytest.mark.parametrize(("process", "years"), [("ar1", 1), ("ar1", 0.3), ("rw", 1), ("iid", 1)])
def test_density_and_gradient_are_those_of_the_pymc_model(survey, process, years):
    changes = {"time": "year", "spacetime": process, "time_intercept": process}
    data = survey.assign(year=years * survey.year, z=survey.z > 0)
    design, rows = Design.learn(ModelSpec("z ~ a", coords=("x", "y"), family="bernoulli", **changes), data)
    regression, rng = prepare(design, rows, settings_for("default", **FLAT), False), np.random.default_rng(0)
    model, conditional, gaps = regression.model(), sampler_view(regression), []
    theirs = pytensor.function(model.value_vars, model.logp(), mode="FAST_COMPILE")
    for _ in range(3):
        point = {
            name: np.asarray(rng.uniform(0.2, 0.9, value.shape) if np.all(value > 0) else rng.normal(size=value.shape))
            for name, value in regression.start(rng).items()
        }
        joint = (space := coordinates_at(conditional, point)[0]).joint
        value, force = space.evaluate(np.zeros(space.size), with_value=True)
        # The sampler works with logs, logits and whitened coefficients, and the model with standard normals.
        value -= np.log(space._coefficients.spread * np.sqrt(joint.precision)).sum()
        value -= sum(np.log(each).sum() for name, each in point.items() if name.endswith("scale"))
        least = -1 if years == 1 else 0
        value -= sum(np.log((each - least) * (1 - each)) for name, each in point.items() if name.endswith("rho"))
        gaps.append(theirs(*(point[variable.name] for variable in model.value_vars)) - value)
        for place in [0, 5, space.split - 1, *range(space.split, space.size)]:
            nudge = 1e-2 * (np.arange(space.size) == place)
            slope = (space.evaluate(nudge, True)[0] - space.evaluate(-nudge, True)[0]) / 2e-2
            assert force[place] == pytest.approx(slope, rel=2e-3, abs=2e-3)
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize(("process", "rho"), [("ar1", 0.8), ("ar1", -0.6), ("rw", 0.0)])
def test_new_times_are_jointly_right_whatever_else_is_asked(process, rho):
    """Each key's noise is a unit vector, so the values' inner products are their covariances."""
    timeline, keys = Timeline.over(process, YEARS * 1.0), {}
    wanted = np.array([1995, 1999, 2000, 2003, 2004, 2005, 2007, 2011, 2030, *([2002.3, 2002.31] if rho >= 0 else [])])

    def noise(key):
        return np.eye(200)[keys.setdefault(key, len(keys))]

    known = timeline.root(rho) @ [noise(("mode", mode)) for mode in range(len(YEARS))]
    values = np.array(
        [timeline.at(tick, known.__getitem__, noise, np.array(rho)) for tick in timeline.ticks(wanted).tolist()]
    )
    assert values @ values.T == pytest.approx(in_time(process, wanted, rho), abs=10 / TICKS)
