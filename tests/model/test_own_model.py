"""`AdaptiveField` in a model of the user's own."""

import arviz as az
import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from proofs import TAME, assert_agrees, dense_field
from pytensor.compile.mode import Mode
from scipy import special, stats

import adaptbases_pymc as ab
from adaptbases_pymc.pymc.adaptive_field import field_of
from adaptbases_pymc.pymc.conditional import state_at

PRIORS = {role: TAME[role] for role in ("knots", "level_scale", "local_scale", "bandwidth")}
SMALL = {"regions": 2, "levels": 2, "candidates": 4, "roughness": False, "priors": PRIORS}
QUIET = {"chains": 1, "cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
# Graphs this small run sooner than they compile.
UNCOMPILED = {"mode": Mode(linker="py", optimizer="fast_compile")}
XY = np.random.default_rng(0).uniform(0, 50, (8, 2))
U = np.linspace(-1, 1, 8)
COUNTS = np.array([0, 0, 3, 1, 0, 4, 2, 5])


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(cxx="", mode=UNCOMPILED["mode"]):
        yield


def sample(draws, tune, **options):
    return pm.sample(draws, tune=tune, compile_kwargs=dict(UNCOMPILED), **QUIET | options)


def field_step(model, name="w"):
    own = [found for found in model.free_RVs if field_of(found) and field_of(found).name == name]
    return ab.AdaptiveStep(own, model=model, compile_kwargs=dict(UNCOMPILED), rng=0)


def pooled(group):
    return {name: group[name].to_numpy()[0] for name in group.data_vars}


def layout_of(model, name="w"):
    return field_of(model[f"{name}_knots"]).layout


def test_bare_sample_returns_the_prior():
    with pm.Model() as model:
        ab.AdaptiveField("w", XY, **SMALL)
        idata = pm.sample(800, tune=50, **QUIET)
    assert idata.posterior["w_n_knots"].dims == ("chain", "draw", "w_region")
    for move in ("birth", "death", "move", "bandwidth", "centre_shift", "hamiltonian"):
        assert 0.05 < idata.sample_stats[f"w_accept_{move}"].mean() <= 1
    draws, counts = pooled(idata.posterior), np.arange(layout_of(model).slots + 1)
    table = {
        "knots": draws["w_n_knots"].mean(axis=1),
        "scale": draws["w_local_scale"].mean(axis=1),
        "level": draws["w_level_scale"][:, 0],
        "bandwidth": np.log(draws["w_bandwidth"]).mean(axis=1),
    }
    knots = np.average(counts, weights=stats.poisson.pmf(counts, 1.5))
    assert_agrees(pd.DataFrame(table), [knots, 3 / 8, 0.4 * np.sqrt(2 / np.pi), np.log(0.2 * 3) / 2])


@pytest.fixture(scope="module")
def inflated():
    """Zero-inflated counts with a slope and group effects, where some locations are visited twice.

    Made before `_no_compiler` applies, so on the default back end, as a user would run it.
    """
    site = np.array([7, 6, 5, 4, 3, 2, 1, 0, 0, 3])
    with pm.Model() as model:
        xy = pm.Data("xy", XY)
        w = ab.AdaptiveField("w", xy, **SMALL)
        slope, effects = pm.Normal("slope", 0.2, 0.5), pm.Normal("effects", 0, 0.4, shape=2)
        eta = w + slope * U + effects[np.arange(8) % 2]
        psi = pm.Beta("psi", 6, 2)
        pm.ZeroInflatedPoisson("z", psi=psi, mu=pm.math.exp(eta[site]), observed=COUNTS[site])
        idata = pm.sample(600, tune=120, **QUIET)
    return model, idata, w, site


def inflated_terms(model, draws, site):
    field = dense_field(layout_of(model), draws, XY, "w")
    eta = field + draws["slope"][:, None] * U + draws["effects"][:, np.arange(8) % 2]
    psi = draws["psi"][:, None]
    mass = psi * stats.poisson.pmf(COUNTS, np.exp(eta)) + (1 - psi) * (COUNTS == 0)
    table = {"low": eta[:, 0], "high": eta[:, 7], "field": field.mean(axis=1), "psi": draws["psi"]}
    table |= {"slope": draws["slope"], "effect": draws["effects"][:, 1], "slope^2": draws["slope"] ** 2}
    return np.log(mass[:, site] + 1e-300), pd.DataFrame(table)


def test_posterior_matches_importance_sampling(inflated):
    model, idata, _, site = inflated
    assert field_step(model).conditionals[0].others == ["slope", "effects"]
    names = [variable.name for variable in model.free_RVs]
    prior = dict(zip(names, pm.draw(model.free_RVs, 4000, random_seed=0, **UNCOMPILED), strict=True))
    log_likelihood, table = inflated_terms(model, prior, site)
    weights = special.softmax(log_likelihood.sum(axis=1))
    expected = weights @ table
    assert (abs(expected - table.mean()) > 0.5 * table.std()).any(), "the data must move the posterior"
    found = inflated_terms(model, pooled(idata.posterior), site)[1]
    assert_agrees(found, expected, np.sqrt(weights**2 @ (table - expected) ** 2))


def test_pointwise_log_likelihood_and_arviz(inflated):
    model, idata, _, site = inflated
    some = idata.copy()
    pm.compute_log_likelihood(some, model=model, progressbar=False, compile_kwargs=dict(UNCOMPILED))
    expected = inflated_terms(model, pooled(some.posterior), site)[0]
    np.testing.assert_allclose(some.log_likelihood["z"][0], expected, atol=1e-8)
    assert float(az.summary(some, var_names=["slope"], kind="stats")["mean"].iloc[0]) == pytest.approx(
        float(some.posterior["slope"].mean()), abs=0.06
    )


def test_predictive_sampling(inflated):
    model, idata, _, site = inflated
    options = {"model": model, "random_seed": 0, "compile_kwargs": dict(UNCOMPILED)}
    prior = pm.sample_prior_predictive(400, **options)
    posterior = pm.sample_posterior_predictive(idata, progressbar=False, **options)
    for parameters, responses in (
        (prior.prior, prior.prior_predictive),
        (idata.posterior, posterior.posterior_predictive),
    ):
        draws = pooled(parameters)
        mean = np.exp(inflated_terms(model, draws, site)[1]["high"])
        assert_agrees(
            pd.DataFrame({"zero": (responses["z"][0, :, 0] == 0) - 1 - draws["psi"] * np.expm1(-mean).values}), 0
        )


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_set_data_gives_what_predict_field_does(preset):
    options = {"levels": 4, "roughness": True} if preset == "default" else {"regions": XY[:, 0] > 25}
    with pm.Model() as model:
        xy = pm.Data("xy", XY)
        w = pm.Deterministic("values", ab.AdaptiveField("w", xy, preset=preset, **SMALL | options))
        pm.Normal("z", w, 1, observed=U, shape=w.shape)
        idata = sample(5, 5)
        np.testing.assert_allclose(idata.posterior["values"], ab.predict_field(idata, "w", XY), atol=1e-9)
        new = np.random.default_rng(1).uniform(-30, 80, (40, 2))
        pm.set_data({"xy": new})
        predicted = pm.sample_posterior_predictive(
            idata, var_names=["values"], predictions=True, progressbar=False, compile_kwargs=dict(UNCOMPILED)
        )
    np.testing.assert_allclose(predicted.predictions["values"], ab.predict_field(idata, "w", new), atol=1e-9)
    if preset == "default":
        with pytest.raises(ValueError, match=r"locations .* have changed"):
            field_step(model)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_chains_do_not_depend_on_the_process_that_runs_them():
    with pm.Model() as model:
        pm.Normal("z", ab.AdaptiveField("w", XY, **SMALL), 1, observed=U)
        alone, apart = (sample(4, 8, chains=2, cores=cores).posterior["w_gamma"] for cores in (1, 2))
    np.testing.assert_array_equal(alone, apart)
    # Under spawn, PyMC sends the step to its workers like this.
    step = field_step(model)
    copy = cloudpickle.loads(cloudpickle.dumps(step))
    np.testing.assert_equal(copy.step(model.initial_point()), step.step(model.initial_point()))


def test_terms_that_a_latent_variable_switches_on():
    """Repeated visits: the field bears on detections only where the species is present."""
    seen = np.column_stack([COUNTS > 3, COUNTS > 4]) * 1
    with pm.Model() as model:
        chance = pm.math.sigmoid(ab.AdaptiveField("w", XY, **SMALL))
        present = pm.Bernoulli("present", 0.5, shape=8, initval=seen[:, 0])
        pm.Bernoulli("seen", (present * chance)[:, None], observed=seen)
    step, point = field_step(model), model.initial_point() | {"present": np.ones(8, int)}
    step.step(point)
    (conditional,) = step.conditionals
    expected = stats.bernoulli.logpmf(seen, special.expit(U)[:, None]).sum(axis=1)
    order = conditional.rows.order
    np.testing.assert_allclose(conditional.likelihood.log_density(U[order]), expected[order])


def test_two_fields_in_a_nested_model():
    rng = np.random.default_rng(2)
    xy, u = rng.uniform(0, 5, (80, 2)), rng.choice([-1.0, 1.0], 80)
    level, slope = (xy - 2.5).T / 2
    with pm.Model(), pm.Model("survey"):
        first = ab.AdaptiveField("a", xy, **SMALL)
        second = ab.AdaptiveField("b", pd.DataFrame(xy), preset="bisquare", levels=2)
        pm.Normal("z", first + u * second, 0.2, observed=level + u * slope)
        idata = sample(30, 40)
    for name, truth in (("survey::a", level), ("survey::b", slope)):
        assert abs(ab.predict_field(idata, name, xy).mean(("chain", "draw")) - truth).mean() < 0.15
    with pytest.raises(ValueError, match="survey::a"):
        ab.predict_field(idata, "a", xy)


@pytest.mark.parametrize(
    ("predictor", "absorbed"),
    [
        (lambda w, a, b: a + pt.dot(np.vander(U, 2), b) + w, ["a", "b"]),
        (lambda w, a, b: w + (1 - 2 * (a * U + 3)), ["a"]),
        (lambda w, a, b: w + a * b[0] * U, []),
        (lambda w, a, b: w + a + a**2 + b[1], ["b"]),
        (lambda w, a, b: (w + a + b[0]) * a, ["b"]),
        (lambda w, a, b: w * U + a, []),
    ],
)
def test_only_terms_that_are_simply_added_are_absorbed(predictor, absorbed):
    with pm.Model() as model:
        w = ab.AdaptiveField("w", XY, regions=0, levels=1, roughness=False)
        pm.Normal("z", predictor(w, pm.Normal("a", 1), pm.Normal("b", 1, shape=2)), 1, observed=U)
    (conditional,) = field_step(model).conditionals
    assert conditional.others == absorbed
    point = model.initial_point()
    conditional.condition(point)
    moved = point | {name: point[name] + 0.7 for name in absorbed}
    eta = state_at(conditional, moved).eta
    mean = predictor(pt.zeros(8), pt.as_tensor(moved["a"]), pt.as_tensor(moved["b"])).eval()
    assert conditional.likelihood.log_density(eta).sum() == pytest.approx(stats.norm.logpdf(U, mean).sum())


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda w, model: pm.Normal("z", w - w.mean(), 1, observed=U), "does not factor"),
        (lambda w, model: pm.Normal("z", w[1:] - w[:-1], 1, observed=U[1:]), "does not factor"),
        (lambda w, model: pm.MvNormal("z", w, np.eye(8) + 0.5, observed=U), "does not factor"),
        (lambda w, model: pm.Potential("z", -(w**2).sum()), "does not factor"),
        (lambda w, model: pm.Potential("z", pt.switch(w.mean() > -0.1, 0, -np.inf)), "does not factor"),
        (lambda w, model: pm.Potential("z", pt.switch(w[::-1] > -0.3, 0, -5.0)), "does not factor"),
        (lambda w, model: pm.Normal("z", w, model["w_local_scale"][0], observed=U), "other than through"),
        (lambda w, model: pm.Potential("z", -1.0 * model["w_n_knots"].sum()), "other than through"),
    ],
    ids=["centred", "differenced", "correlated", "summed", "constrained", "stepped", "scale", "knots"],
)
def test_models_that_cannot_be_treated_exactly_are_refused(misuse, message):
    with pm.Model() as model:
        misuse(ab.AdaptiveField("w", XY, **SMALL), model)
    with pytest.raises(ValueError, match=message):
        step, point = field_step(model), model.initial_point()
        for _ in range(30):
            point, _ = step.step(point)


@pytest.mark.parametrize(
    "options",
    [
        lambda model: {"step": pm.NUTS([model["w_delta"]], compile_kwargs=dict(UNCOMPILED))},
        lambda model: {"step": pm.Metropolis([model["w_knots"]], compile_kwargs=dict(UNCOMPILED))},
        lambda model: {"nuts_sampler": "nutpie"},
        lambda model: {"nuts_sampler": "numpyro"},
    ],
    ids=["NUTS", "Metropolis", "nutpie", "numpyro"],
)
def test_other_samplers_are_refused(options):
    with pm.Model() as model:
        pm.Normal("z", ab.AdaptiveField("w", XY, **SMALL), 1, observed=U)
        with pytest.raises(ValueError, match=r"discrete|NUTS alone|be differentiable"):
            sample(2, 2, **options(model))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xy": XY.T}, r"shape \(n, 2\)"),
        ({"xy": XY * [1, np.nan]}, "missing or infinite"),
        ({"xy": np.ones((5, 2))}, "same location"),
        ({"regions": [0, 1]}, "one value for each row"),
        ({"regions": 9}, "exceeds"),
        ({"xy": XY[[0, 0, 1]], "regions": ["a", "b", "b"]}, "two labels"),
        ({"residuals": U}, "only to cluster"),
        ({"row_term": True}, "belong to fit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        ab.AdaptiveField("w", **{"xy": XY} | arguments)


def test_a_coefficient_may_share_its_name_with_a_role_of_the_field():
    with pm.Model() as model:
        eta = pm.Normal("gamma") + pm.Normal("bend") * XY[:, 0] + ab.AdaptiveField("w", XY, levels=2)
        pm.Normal("seen", eta, 1, observed=U)
    step, point = field_step(model), model.initial_point()
    moved, _ = step.step(point)
    assert step.conditionals[0].others == ["gamma", "bend"] and moved["gamma"] != point["gamma"]
    assert moved["w_gamma"].shape == point["w_gamma"].shape


def test_a_field_with_no_likelihood_is_stood_in_for_by_one_of_its_own_sites():
    corners = np.vstack([XY / 100, 5 - XY / 100])
    with pm.Model() as model:
        ab.AdaptiveField("w", corners, levels=5)
    step = field_step(model)
    starts, _ = step.conditionals[0].predictor.blocks[0].basis.finest
    assert starts.max() < model.initial_point()["w_gamma"].size
    assert step.step(model.initial_point())[0]["w_gamma"].any()
