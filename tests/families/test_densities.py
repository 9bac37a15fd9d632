"""Each family's three descriptions agree: the sampler's compiled one, PyMC's, and the one that predicts."""

import pickle
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import integrate, special, stats

from adaptbases_pymc.families import FAMILIES, family_for
from adaptbases_pymc.families.compiled_likelihood import FamilyLikelihood
from adaptbases_pymc.families.compound_poisson import CompoundPoisson, log_density_graph

UNCOMPILED = Mode(linker="py", optimizer=None)
VALUES = {"dispersion": 0.6, "power": 1.4, "df": 9.0, "zero_chance": 0.3, "presence": 0.4}
EVERY_LINK = [(name, link.name) for name, family in FAMILIES.items() for link in family.links]


def case(name, link=None):
    family = replace(family_for(name, link), unit=1.7)
    names = [each.name for each in family.parameters] + ["presence"] * bool(family.presence)
    return family, {each: np.asarray(VALUES[each]) for each in names}


def compiled(family, parameters, y, trials):
    likelihood = FamilyLikelihood(family, y, trials, np.ones(len(y)))
    likelihood.condition(parameters)
    return likelihood


def sample(family, parameters, eta):
    rng = np.random.default_rng(1)
    trials = rng.integers(0, 30, len(eta)).astype(float) if family.needs_trials else np.ones(len(eta))
    return family.distribution(eta, trials, parameters).draw(rng).astype(float), trials


@pytest.mark.parametrize(("name", "link"), EVERY_LINK)
def test_the_compiled_density_is_that_of_pymc_and_of_predictions(name, link):
    (family, parameters), eta = case(name, link), np.linspace(-2.5, 2, 60)
    y, trials = sample(family, parameters, eta / 4)
    value, slope, _ = compiled(family, parameters, y, trials).expand(eta / family.eta_unit)
    value += family.log_normaliser(y, trials, parameters)
    if family.presence:
        value += compiled(family.predictors["presence"].family, {}, 1.0 * (y > 0), trials).expand(
            np.full(60, VALUES["presence"])
        )[0]
    np.testing.assert_allclose(value, family.distribution(eta, trials, parameters).log_density(y), 1e-9, 1e-9)

    symbol = pt.vector(shape=eta.shape)
    with pm.Model():
        tensors = {each: pt.as_tensor(number) for each, number in parameters.items()}
        logp = pm.logp(family.observe("y", symbol, trials, tensors, y), y.astype(int) if family.whole else y)
    # Without rewrites, both sides of a switch are evaluated.
    with np.errstate(divide="ignore", invalid="ignore"):
        exact = pytensor.function([symbol], [logp, pt.grad(logp.sum(), symbol)], mode=UNCOMPILED)(eta)
    np.testing.assert_allclose(value, exact[0], 1e-7, 1e-7)
    np.testing.assert_allclose(slope / family.eta_unit, exact[1], 1e-7, 1e-7)
    assert pickle.loads(pickle.dumps(family)).link is family.link


@pytest.mark.parametrize(("name", "link"), EVERY_LINK)
def test_far_values_of_eta_give_finite_and_consistent_answers(name, link):
    (family, parameters), eta = case(name, link), np.repeat([-300.0, -41, -12, 12, 41, 300], 20)
    y, trials = sample(family, parameters, 0 * eta)
    likelihood = compiled(family, parameters, y, trials)
    _, slope, curvature = found = likelihood.expand(eta)
    assert np.isfinite(found).all() and (curvature >= 0).all()
    difference = (likelihood.expand(eta + 1e-5)[0] - likelihood.expand(eta - 1e-5)[0]) / 2e-5
    np.testing.assert_allclose(slope, difference, 1e-5, 1e-5)
    assert not np.isnan(family.distribution(eta, trials, parameters).log_density(y)).any()


@pytest.mark.parametrize(("name", "link"), EVERY_LINK)
def test_curvature_is_on_average_the_variance_of_the_slope(name, link):
    (family, parameters), eta = case(name, link), np.full(40_000, 0.4)
    _, slope, curvature = compiled(family, parameters, *sample(family, parameters, eta)).expand(eta / family.eta_unit)
    assert abs(slope.mean()) < 4 * slope.std() / 200
    # These two are approximate by design.
    slack = 0.6 if name.startswith("zero_inflated") else 0.15 if name == "beta_binomial" else 0.05
    assert curvature.mean() == pytest.approx(slope.var(), rel=slack)


@pytest.mark.parametrize("name", FAMILIES)
def test_tails_moments_and_draws_follow_from_the_density(name):
    family, parameters = case(name)
    eta, trials = np.array([0.3]), np.array([12.0 if family.needs_trials else 1.0])
    distribution = family.distribution(eta, trials, parameters)
    if family.whole:
        y = np.arange(trials[0] + 1 if family.binary else 200)
        mass = np.exp(distribution.log_density(y))
        below = np.cumsum(mass) - mass
    else:
        u = np.linspace(-1, 1, 8001)
        y = np.sinh(6 * u) if family.signed else special.expit(25 * u) if name == "beta" else np.exp(13 * u - 7)
        density = np.exp(distribution.log_density(y))
        zero = float(np.exp(distribution.log_density(np.zeros(1)))[0]) if name.startswith(("delta", "tweedie")) else 0
        below = zero + integrate.cumulative_trapezoid(density, y, initial=0)
        mass = density * np.gradient(y)
        if zero:
            y, mass, below = np.append(0, y), np.append(zero, mass), np.append(0, below)
    tails = distribution.tails(y)
    np.testing.assert_allclose(tails[0], below, atol=2e-5)
    np.testing.assert_allclose(sum(tails), 1, atol=1e-10)
    mean, variance = distribution.moments()
    np.testing.assert_allclose([mean[0], variance[0]], [mass @ y, mass @ y**2 - (mass @ y) ** 2], 1e-4)
    np.testing.assert_allclose(family.mean(family.reported_eta(eta, parameters), parameters) * trials, mean, 1e-10)

    rng = np.random.default_rng(2)
    below, mass, _ = distribution.tails(family.distribution(eta.repeat(20_000), trials, parameters).draw(rng))
    assert stats.kstest(below + rng.random(20_000) * mass, "uniform").pvalue > 0.001


@pytest.mark.parametrize("power", [1.01, 1.3, 1.7, 1.99])
@pytest.mark.parametrize("dispersion", [1e-3, 0.1, 30.0])
def test_the_tweedie_series_is_the_whole_sum(power, dispersion):
    y, lumps = np.array([1e-6, 0.3, 0.97, 1.05, 4.0]), np.arange(1, 120_000)[:, None]
    rate, shape, scale = 1 / (dispersion * (2 - power)), (2 - power) / (power - 1), dispersion * (power - 1)
    chances = stats.poisson.logpmf(lumps, rate)
    exact = special.logsumexp(chances + stats.gamma.logpdf(y, lumps * shape, scale=scale), axis=0)
    given = np.zeros(5), np.asarray(dispersion), np.asarray(power)
    np.testing.assert_allclose(CompoundPoisson(*given).log_density(y), exact, 1e-8, 1e-8)
    graph = log_density_graph(*map(pt.as_tensor, (y, *given)))
    np.testing.assert_allclose(graph.eval(mode=UNCOMPILED), exact, 1e-8, 1e-8)
    symbol = pt.scalar()
    slope = pt.grad(log_density_graph(*map(pt.as_tensor, (y, *given[:2])), symbol).sum(), symbol)
    low, high = (CompoundPoisson(*given[:2], np.asarray(power + step)).log_density(y).sum() for step in (-1e-6, 1e-6))
    assert slope.eval({symbol: power}, mode=UNCOMPILED) == pytest.approx((high - low) / 2e-6, rel=1e-4, abs=1e-3)
    likely = np.exp(chances[:, 0]) > 0
    above = np.exp(chances[likely, 0]) @ stats.gamma.sf(y, lumps[likely] * shape, scale=scale)
    np.testing.assert_allclose(CompoundPoisson(*given).tails(y)[2], above, 1e-7, 1e-250)
