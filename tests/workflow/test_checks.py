import arviz
import numpy as np
import pytest
from scipy import stats

import adaptbases_pymc as ab
from adaptbases_pymc.model.posterior import Posterior
from adaptbases_pymc.r.views import dharma

# A field too faint to matter.
NO_FIELD = {"levels": 1, "regions": 0, "roughness": False, "priors": {"level_scale": "HalfNormal(0.001)"}}


def failed(fit):
    table = fit.check().table
    assert ((table["advice"] == "") == table["passed"]).all()
    return dict(table.loc[~table["passed"], ["check", "advice"]].to_numpy())


@pytest.fixture(scope="module")
def flat():
    """Poisson data with no field."""
    data = ab.simulate(n=500, seed=3)
    return data.assign(z=np.random.default_rng(3).poisson(np.exp(1.5 + data["x1"])))


@pytest.fixture(scope="module")
def plain(flat, fit_quickly):
    return fit_quickly("z ~ x1", flat, "poisson", row_term=False, draws=600, **NO_FIELD)


def test_a_sound_fit_passes_every_check_of_the_model(counts):
    table = counts.check().table
    assert list(table) == ["check", "passed", "value", "advice"]
    assert len(table) == 11 and {"convergence", "coefficient prior", "spatial pattern"} <= set(table["check"])
    assert set(failed(counts)) <= {"convergence"}


def test_a_converged_fit_is_ok(plain):
    report = plain.check()
    assert report.ok is True and report
    assert str(report).endswith("All checks passed.")


@pytest.mark.parametrize("draws", [1, 10])
def test_short_chains_fail(flat, fit_quickly, draws):
    report = fit_quickly("z ~ x1", flat, "poisson", draws=draws, tune=5).check()
    assert report.ok is False and not report
    assert "FAIL  convergence" in str(report) and "raise draws" in " ".join(str(report).split())


def test_overdispersion_fails_and_its_advice_cures_it(flat, fit_quickly):
    data = flat.assign(z=np.random.default_rng(4).negative_binomial(2, 2 / (2 + 6), len(flat)))
    fit = fit_quickly("z ~ 1", data, "poisson", row_term=False, **NO_FIELD)
    assert "row_term=True" in failed(fit)["overdispersion"]
    value = fit.check().table.set_index("check").loc["overdispersion", "value"]
    assert value == pytest.approx(data["z"].var() / data["z"].mean(), rel=0.05)
    assert "overdispersion" not in failed(fit_quickly("z ~ 1", data, "poisson", row_term=True, **NO_FIELD))


def test_excess_zeros_fail(flat, fit_quickly):
    data = flat.assign(z=(flat["z"] + 20) * (np.arange(len(flat)) % 3 > 0))
    assert "excess zeros" in failed(fit_quickly("z ~ 1", data, "negative_binomial", **NO_FIELD))


def test_a_missing_field_leaves_a_spatial_pattern(survey, fit_quickly):
    assert "spatial pattern" in failed(fit_quickly("z ~ x1", survey, "poisson", **NO_FIELD))


def test_tight_limits_fail(flat, fit_quickly):
    bumps = 2 * np.sin(2 * flat["x"]) * np.sin(2 * flat["y"])
    data = flat.assign(z=np.random.default_rng(5).poisson(np.exp(2 + bumps)))
    priors = {"bandwidth": "Uniform(0.01, 0.5)", "local_scale": "Uniform(0, 0.05)"}
    found = failed(
        fit_quickly("z ~ 1", data, "poisson", preset="paper", levels=0, regions=4, most_knots=2, priors=priors)
    )
    assert "most_knots" in found["knot slots"]
    assert "narrower" in found["bandwidth prior"]
    assert "local_scale" in found["scale priors"]


def test_detail_at_the_finest_level_fails(flat, fit_quickly):
    ripple = np.sin(flat["x"] * 3.8) * np.sin(flat["y"] * 3.8)
    data = flat.assign(z=ripple + np.random.default_rng(6).normal(0, 0.2, len(flat)))
    fit = fit_quickly("z ~ 1", data, "gaussian", levels=3, regions=0, level_scales="free", roughness=False)
    assert "levels=4" in failed(fit)["finest level"]


@pytest.mark.parametrize(
    ("statistic", "value", "check"),
    [
        ("field_accept_hamiltonian", 0.1, "hamiltonian acceptance"),
        ("field_gradients", 5000, "trajectory length"),
    ],
)
def test_a_struggling_sampler_fails(plain, statistic, value, check):
    # A sampler that is tuned well struggles on no small problem, so the record of one is written in.
    result = plain._posterior
    statistics = result.groups["sample_stats"]
    groups = result.groups | {"sample_stats": statistics.assign({statistic: 0 * statistics[statistic] + value})}
    assert list(failed(ab.Fit(Posterior(result.design, result.data, result.plan, groups, 0)))) == [check]


def test_response_and_pearson_residuals(pacific, pooled):
    data = pacific.data
    p, trials = pooled(pacific, data), data["trials"].to_numpy()
    response = data["z"] - trials * p.mean(axis=0)
    np.testing.assert_allclose(pacific.residuals("response"), response, atol=1e-9)
    pearson = response / np.sqrt(trials * (p * (1 - p)).mean(axis=0))
    np.testing.assert_allclose(pacific.residuals("pearson"), pearson, atol=1e-9)
    with pytest.raises(ab.InputError, match="'pearson'"):
        pacific.residuals("deviance")


@pytest.mark.parametrize("name", ["counts", "plain"])
def test_quantile_residuals_are_standard_normal(request, name):
    fit = request.getfixturevalue(name)
    residuals = fit.residuals(seed=1)
    assert residuals.index.equals(fit.data.index)
    assert stats.kstest(residuals, "norm").pvalue > 1e-4
    assert np.corrcoef(residuals, fit.residuals("pearson"))[0, 1] > 0.6
    assert residuals.equals(fit.residuals(seed=1)) and not residuals.equals(fit.residuals(seed=2))


def test_a_far_outlier_has_a_finite_residual(flat, fit_quickly):
    data = flat.assign(z=flat["z"].mask(flat.index == 7, 60))
    residuals = fit_quickly("z ~ x1", data, "poisson", row_term=False, **NO_FIELD).residuals()
    assert 9 < residuals[7] < 20


def test_loo_matches_plain_importance_sampling(plain, pooled):
    density = stats.poisson.pmf(plain.data["z"].to_numpy(), pooled(plain, plain.data))
    found = plain.loo()
    elpd = found.elpd_loo if arviz.__version__.startswith("0.") else found.elpd
    assert elpd == pytest.approx(-np.log((1 / density).mean(axis=0)).sum(), abs=0.1)
    assert len(arviz.compare({"a": found, "b": found})) == 2


def test_score(pacific, pooled):
    data = pacific.data
    p, z, trials = pooled(pacific, data), data["z"].to_numpy(), data["trials"].to_numpy()
    scores = pacific.score(data)
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean((z - trials * p.mean(axis=0)) ** 2)))
    assert scores["log_score"] == pytest.approx(np.log(stats.binom.pmf(z, trials, p).mean(axis=0)).mean())
    with pytest.raises(ab.InputError, match="no rows"):
        pacific.score(data[:0])


def test_simulations_for_dharma_have_the_spread_of_the_fitted_rows(fit_quickly):
    """On a rough field with little noise, the rows lie far too close to the posterior mean."""
    data = ab.simulate("stationary", 400, seed=3)
    data["z"] = 2 * data["eta"] + np.random.default_rng(0).normal(0, 0.3, 400)
    fit = fit_quickly("z ~ x1 + x2", data, "gaussian")
    assert fit.residuals("pearson").std() < 0.8
    for seed in range(3):
        made = dharma(fit, 200, seed)
        ranks = (made["simulatedResponse"] < made["observedResponse"][:, None]).mean(axis=1)
        assert ranks.std() == pytest.approx(12**-0.5, rel=0.08)
