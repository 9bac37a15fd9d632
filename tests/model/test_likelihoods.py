"""The field under PyMC's own likelihoods, whose graphs differ between versions, and under PyMC's model tools."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.model.transform.optimization import freeze_dims_and_data
from pytensor.compile.mode import Mode

import adaptbases_pymc as ab
from adaptbases_pymc.pymc.adaptive_field import field_of

# Graphs this small run sooner than they compile.
UNCOMPILED = {"mode": Mode(linker="py", optimizer="fast_compile")}
QUIET = {"chains": 1, "cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
XY = np.random.default_rng(0).uniform(0, 50, (8, 2))
COUNTS = np.array([0, 0, 3, 1, 0, 4, 2, 5])
SIZES = np.array([0.5, 0.3, 2.5, 1.2, 0.8, 3.0, 1.9, 3.0])
exp, expit = pt.exp, pt.sigmoid

# Each takes eta and a positive parameter s, and gives a distribution, its arguments and the data.
LIKELIHOODS = {
    "Bernoulli": lambda eta, s: (pm.Bernoulli, {"logit_p": eta}, COUNTS > 1),
    "Binomial": lambda eta, s: (pm.Binomial, {"n": 6, "p": pm.math.invprobit(eta)}, COUNTS),
    "BetaBinomial": lambda eta, s: (pm.BetaBinomial, {"n": 6, "alpha": s * exp(eta), "beta": s}, COUNTS),
    "NegativeBinomial": lambda eta, s: (pm.NegativeBinomial, {"mu": exp(eta), "alpha": s}, COUNTS),
    "ZeroInflatedPoisson": lambda eta, s: (pm.ZeroInflatedPoisson, {"psi": expit(s), "mu": exp(eta)}, COUNTS),
    "ZeroInflatedNegativeBinomial": lambda eta, s: (
        pm.ZeroInflatedNegativeBinomial,
        {"psi": expit(s), "mu": exp(eta), "alpha": s},
        COUNTS,
    ),
    "HurdlePoisson": lambda eta, s: (pm.HurdlePoisson, {"psi": expit(s), "mu": exp(eta)}, COUNTS),
    "HurdleNegativeBinomial": lambda eta, s: (
        pm.HurdleNegativeBinomial,
        {"psi": expit(s), "mu": exp(eta), "alpha": s},
        COUNTS,
    ),
    "HurdleGamma": lambda eta, s: (pm.HurdleGamma, {"psi": expit(eta), "alpha": s, "beta": s / exp(eta)}, COUNTS * 0.7),
    "HurdleLogNormal": lambda eta, s: (pm.HurdleLogNormal, {"psi": expit(s), "mu": eta, "sigma": s}, COUNTS * 0.7),
    "OrderedLogistic": lambda eta, s: (pm.OrderedLogistic, {"eta": eta, "cutpoints": pt.stack([-s, s])}, COUNTS // 2),
    "StudentT": lambda eta, s: (pm.StudentT, {"nu": 2 + s, "mu": eta, "sigma": s}, SIZES),
    "Gamma": lambda eta, s: (pm.Gamma, {"mu": exp(eta), "sigma": s}, SIZES),
    "LogNormal": lambda eta, s: (pm.LogNormal, {"mu": eta, "sigma": s}, SIZES),
    "Weibull": lambda eta, s: (pm.Weibull, {"alpha": s, "beta": exp(eta)}, SIZES),
    "Beta": lambda eta, s: (pm.Beta, {"mu": expit(eta), "nu": s}, SIZES / 4),
    "NormalMixture": lambda eta, s: (
        pm.NormalMixture,
        {"w": [0.3, 0.7], "mu": pt.stack([eta, eta + s], axis=1), "sigma": s},
        SIZES,
    ),
    "TruncatedNormal": lambda eta, s: (pm.TruncatedNormal, {"mu": eta, "sigma": s, "lower": 0}, SIZES),
    "truncated Poisson": lambda eta, s: (pm.Truncated, {"dist": pm.Poisson.dist(exp(eta)), "lower": 1}, COUNTS + 1),
    "truncated Gamma": lambda eta, s: (pm.Truncated, {"dist": pm.Gamma.dist(s, exp(-eta)), "upper": 4}, SIZES),
    "censored Normal": lambda eta, s: (pm.Censored, {"dist": pm.Normal.dist(eta, s), "lower": 0.3, "upper": 3}, SIZES),
    "censored Weibull": lambda eta, s: (
        pm.Censored,
        {"dist": pm.Weibull.dist(s, exp(eta)), "lower": None, "upper": 3},
        SIZES,
    ),
}


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(cxx="", mode=UNCOMPILED["mode"]):
        yield


def model_with(name, xy=lambda: XY, regions=0):
    with pm.Model() as model:
        w = ab.AdaptiveField("w", xy(), regions=regions, levels=1, candidates=4, roughness=False)
        distribution, arguments, observed = LIKELIHOODS[name](pm.Normal("a") + w, pm.Gamma("s", 6, 4))
        distribution("z", **arguments, observed=observed)
    return model


def sample(model, **options):
    return pm.sample(3, tune=3, model=model, compile_kwargs=dict(UNCOMPILED), **QUIET | options)


@cache
def starting_point():
    """The same for every likelihood, and slow to find."""
    return model_with("LogNormal").initial_point()


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_the_step_sees_the_likelihood_that_pymc_defines(name):
    model, start = model_with(name), starting_point()
    own = [variable for variable in model.free_RVs if field_of(variable)]
    step = ab.AdaptiveStep(own, model=model, initial_point=start, compile_kwargs=dict(UNCOMPILED), sweeps=2, rng=0)
    point, _ = step.step(start | {"s_log__": np.array(0.6)})
    assert (point["w_gamma"] != start["w_gamma"]).any()
    (conditional,) = step.conditionals
    expected = model.compile_logp(model["z"], sum=False)(point)[0]
    found = conditional.likelihood.log_density(step.states[0].eta)
    # The step's bases are single precision.
    np.testing.assert_allclose(found, expected[conditional.rows.order], atol=1e-4)


def test_nuts_may_take_the_users_own_variables():
    with model_with("NegativeBinomial") as model:
        nuts = pm.NUTS([model["a"], model["s"]], max_treedepth=3, early_max_treedepth=3)
        idata = pm.sample(15, tune=15, step=nuts, compile_kwargs=dict(UNCOMPILED), **QUIET)
    # Both samplers move their own variables, in most draws.
    for draws in (idata.posterior["a"], idata.posterior["s"], ab.predict_field(idata, "w", XY)):
        assert (np.diff(draws[0], axis=0) != 0).mean() > 0.5
    assert idata.sample_stats["n_steps"].mean() > 1 and not idata.sample_stats["diverging"].all()


def test_nuts_on_the_field_is_refused_with_the_fix():
    with model_with("LogNormal", regions=2) as model, pytest.raises(ab.InputError, match="without step="):
        sample(model, step=pm.NUTS())


def test_a_frozen_model_samples_with_the_fields_step():
    with model_with("LogNormal", lambda: pm.Data("xy", XY)) as model:
        pm.Deterministic("median", exp(model["z"].owner.op.dist_params(model["z"].owner)[0] - model["a"]))
    with freeze_dims_and_data(model) as frozen:
        idata = sample(frozen)
    assert "w_accept_hamiltonian" in idata.sample_stats
    np.testing.assert_allclose(np.exp(ab.predict_field(idata, "w", XY)), idata.posterior["median"])


def test_a_frozen_model_outside_its_block_is_refused_with_the_fix():
    with pytest.raises(ab.InputError, match="with frozen"):
        sample(freeze_dims_and_data(model_with("LogNormal", regions=2)))
