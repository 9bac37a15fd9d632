import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptbases_pymc as ab
from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.field.time_layout import TimeLayout
from adaptbases_pymc.workflow.checks.loo import Pointwise

pytestmark = pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")


def test_rows_that_every_draw_is_certain_of(fit_quickly, pooled):
    data = ab.simulate("stationary", 80, seed=1)
    data["z"] = (data["x1"] + np.random.default_rng(0).normal(0, 0.2, 80) > 0).astype(int)
    data.loc[:3, ["x1", "z"]] = [[60, 1], [40, 1], [-50, 0], [-200, 0]]
    wide = {"coefficients": "Normal(0, 1000)", "intercept": "Normal(0, 1000)"}
    fit = fit_quickly("z ~ x1", data, "bernoulli", regions=0, levels=0, priors=wide)
    chance = pooled(fit, data)
    assert (chance[:, 0] == 1).all()
    found = fit.loo()
    each = found.loo_i if arviz.__version__.startswith("0.") else found.elpd_i
    np.testing.assert_allclose(each[:4], 0, atol=1e-8)
    assert (found.pareto_k[:4] < 0.5).all()
    density = np.where(data["z"], chance, 1 - chance)
    np.testing.assert_allclose(each, -np.log((1 / density).mean(axis=0)), atol=0.1)


def scattered(rows, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.uniform(0, 10, (rows, 2)), columns=["x", "y"])
    return data.assign(wave=np.sin(data["x"]) + np.cos(0.8 * data["y"])), rng


def fixed(value):
    return f"LogNormal({np.log(value):.6f}, 0.01)"


@pytest.mark.filterwarnings("ignore:Leave-one-out is unreliable")  # for a row or two, which the bounds below include
@pytest.mark.parametrize("process", ["iid", "ar1", "rw"])
def test_a_normal_model_gives_the_exact_answer(fit_quickly, process):
    """With its scales known the model is jointly normal, and each row's distribution given the rest has a formula."""
    data, rng = scattered(90, 1)
    data = data.assign(year=np.resize([1, 2, 5], 90), boat=np.arange(90) // 2, z=data["wave"] + rng.normal(0, 0.5, 90))
    scales = {"dispersion": 0.3, "level_scale": 0.3, "spacetime_scale": 0.3, "group_scale": 0.3}
    priors = {name: fixed(value) for name, value in scales.items()} | {"spacetime_ratio": "LogNormal(0, 0.01)"}
    plain = {"regions": 0, "levels": 3, "level_scales": "shared", "roughness": False, "priors": priors}
    fit = fit_quickly("z ~ 0 + (1 | boat)", data, "gaussian", time="year", spacetime=process, draws=300, **plain)
    posterior = posterior_of(fit)
    (part,), middle = posterior.regression.parts, {name: each.mean(axis=0) for name, each in posterior.pooled.items()}
    lasting = part.field.layout.levels.matrix(part.field.layout.square.inward(part.rows.xy))[0].toarray()
    layout = TimeLayout.from_arrays("spacetime", posterior.regression.arrays())
    basis, _, level, _ = layout.basis(part.rows.xy)
    yearly, times = basis.toarray() * middle["spacetime_scale"][level], np.resize([0, 1, 2], 90)
    known = 0.3**2 * (lasting @ lasting.T + (data[["boat"]].to_numpy() == data["boat"].to_numpy())) + 0.3**2 * np.eye(
        90
    )
    inverse_densities = []
    for rho in posterior.pooled.get("spacetime_rho", np.zeros(1)):
        covariance = known + yearly @ yearly.T * layout.timeline.covariance(rho)[np.ix_(times, times)]
        precision = np.linalg.inv(covariance * part.family.unit**2)
        sd = np.diag(precision) ** -0.5
        inverse_densities.append(1 / stats.norm.pdf(precision @ data["z"].to_numpy() * sd**2, scale=sd))
    exact, found = -np.log(np.mean(inverse_densities, axis=0)), Pointwise.of(fit.loo())
    assert fit.log_density(data).sum() > exact.sum() + 30
    assert np.sqrt(np.mean((found.each - exact) ** 2)) < 0.1
    # rho is not known, and mixes slowly here, so the reference has an error of its own.
    assert found.elpd == pytest.approx(exact.sum(), abs=3 if process == "ar1" else 1)
    assert found.p == pytest.approx(fit.log_density(data).sum() - found.elpd)


@pytest.mark.filterwarnings("ignore:.*Pareto k above 0.7:adaptbases_pymc.DataWarning")
def test_gamma_does_not_win_by_chasing_lognormal_noise(fit_quickly):
    data, rng = scattered(400, 2)
    data["z"] = rng.lognormal(data["wave"], 1.4)
    fits = {family: fit_quickly("z ~ 1", data, family, draws=150, tune=100) for family in ("gamma", "lognormal")}
    assert fits["gamma"].log_density(data).sum() > fits["lognormal"].log_density(data).sum()
    assert ab.compare(fits).loc["gamma", "elpd_diff"] < -10


def test_a_row_that_sways_the_fit_is_named(fit_quickly):
    data, rng = scattered(80, 3)
    data["z"] = rng.normal(size=80) + 30 * (data.index == 17)
    plain, swayed = (fit_quickly("z ~ 1", rows, "gaussian", regions=0, levels=1) for rows in (data[18:], data))
    plain.loo()
    with pytest.warns(ab.DataWarning, match=r"Pareto k above 0.7.*\b17\b"):
        swayed.loo()
    with pytest.warns(ab.DataWarning, match="Pareto k above 0.7.*1 in 'a'.*cross_validate"):
        assert ab.compare({"a": swayed, "b": swayed})["high_k"].tolist() == [1, 1]
