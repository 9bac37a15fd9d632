"""Every family serves the whole workflow, and `check` steers between them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from pytensor.compile.mode import Mode
from released import as_negative_binomial

import adaptbases_pymc as ab
from adaptbases_pymc.families import FAMILIES

UNCOMPILED = Mode(linker="py", optimizer=None)
# The others go through the same steps in tests/workflow and tests/gis.
ELSEWHERE = ("bernoulli", "binomial", "poisson", "negative_binomial", "gaussian", "point_process")
NAMES = [name for name in FAMILIES if name not in ELSEWHERE]


def failed(fit):
    table = fit.check().table.set_index("check").drop("convergence")
    return table.loc[~table["passed"], "advice"].to_dict()


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_whole_workflow(name, plain, survey, arguments, tmp_path):
    fit, data = plain(name, None), survey(name, None)
    new = data[:150]
    table = fit.predict(new, cores=1)
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(ab.load(tmp_path / "fit.nc").predict(new, cores=1), table)

    responses = fit.draws(new, "response").to_numpy()[0]
    totals = responses.sum(axis=1)
    assert totals.mean() == pytest.approx(table["mean"] @ new["n"], abs=4 * totals.std() / np.sqrt(len(totals)))
    expected = as_negative_binomial(fit).predict(new, cores=1) if name == "poisson" else table
    assert fit.total(new, cores=1)["mean"].item() == pytest.approx(expected["mean"].sum())
    assert 0.25 < fit.exceedance(new[:1], table["mean"].iloc[0], cores=1).item() < 0.75

    assert not failed(fit)
    assert fit.residuals().std() == pytest.approx(1, abs=0.12)
    assert fit.residuals("pearson").std() == pytest.approx(1, abs=0.25)
    score, loo = fit.score(data)["log_score"], fit.loo()
    assert 0 < score * len(data) - (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) < 15
    folds = ab.cross_validate("z ~ a + b", data, folds=2, **arguments(name, draws=20, tune=20))
    assert folds.scores["log_score"] == pytest.approx(score, abs=0.08)

    grid = fit.grid(8)
    fit.export(tmp_path / "map.nc", grid)
    written = xr.load_dataset(tmp_path / "map.nc", engine="h5netcdf")["mean"]
    assert float(written.sum()) == pytest.approx(fit.predict(grid, cores=1)["mean"].sum(), rel=1e-5)
    assert fit.plot("mean", grid).has_data() and fit.plot("calibration").has_data()
    plt.close("all")


@pytest.mark.parametrize("name", ["tweedie", "delta_gamma", "delta_lognormal", "hurdle_negative_binomial"])
def test_the_pymc_model_scores_and_draws_the_response(name, survey, fit_briefly):
    data = survey(name, None)
    fit = fit_briefly(data, name, draws=1, tune=20)
    point = {each.name: fit.idata["posterior"][each.name].to_numpy()[0, 0] for each in fit.model.free_RVs}
    response = pm.do(fit.model, point)["response"]
    with np.errstate(divide="ignore", invalid="ignore"):
        np.testing.assert_allclose(pm.logp(response, data["z"]).eval(mode=UNCOMPILED), fit.log_density(data), 1e-6)
    drawn = pm.draw(response, 10, random_seed=1, mode=UNCOMPILED)
    assert drawn.mean() == pytest.approx(fit.predict()["mean"].mean(), rel=0.1)


@pytest.mark.parametrize(
    ("name", "link"), [("tweedie", None), ("delta_gamma", None), ("delta_lognormal", None), ("student_t", "log")]
)
def test_grams_and_tonnes_give_the_same_answer(name, link, survey, fit_briefly):
    data = survey(name, link)
    one, other = (fit_briefly(data.assign(z=data["z"] * unit), name, link=link, draws=5, tune=5) for unit in (1, 1e6))
    np.testing.assert_allclose(1e6 * one.predict()["mean"], other.predict()["mean"], 1e-4)


@pytest.mark.parametrize(
    ("truth", "fitted", "check", "advised"),
    [
        ("student_t", "gaussian", "heavy tails", "student_t"),
        ("delta_gamma", "gaussian", "excess zeros", "tweedie"),
        ("zero_inflated_poisson", "negative_binomial", "excess zeros", "zero_inflated_negative_binomial"),
        ("beta_binomial", "binomial", "overdispersion", "beta_binomial"),
        (
            "zero_inflated_negative_binomial",
            "zero_inflated_poisson",
            "overdispersion",
            "zero_inflated_negative_binomial",
        ),
    ],
)
def test_check_names_the_family_that_would_mend_the_fit(truth, fitted, check, advised, survey, fit_briefly):
    fit = fit_briefly(survey(truth, None, 1500), fitted, "z ~ a", draws=100, tune=30)
    assert f'"{advised}"' in failed(fit)[check]


@pytest.mark.parametrize(
    ("name", "value", "advised"),
    [
        ("gamma", 0, "delta_gamma"),
        ("lognormal", 0, "delta_lognormal"),
        ("tweedie", -1, "gaussian"),
        ("delta_gamma", -1, "gaussian"),
        ("beta", 1, "beta_binomial"),
        ("beta", 40, "gamma"),
        ("beta_binomial", 0.5, "beta"),
        ("hurdle_poisson", 0.5, "tweedie"),
    ],
)
def test_a_response_out_of_range_is_refused_with_its_row_and_a_better_family(name, value, advised, survey, fit_briefly):
    data = survey(name, None).astype({"z": float})
    data.loc[123, "z"] = value
    with pytest.raises(ab.InputError, match=f"'z'.*123.*['\"]{advised}['\"]"):
        fit_briefly(data, name)


def test_models_that_the_data_cannot_inform_are_refused(survey, fit_briefly):
    data = survey("delta_gamma", None)
    for rows, name, changes, message in [
        (data[data["z"] > 0], "delta_gamma", {}, "no zeros.*family='gamma'"),
        (data.assign(b=1.0 * (data["z"] == 0)), "delta_gamma", {}, "rows above 0.*'b'.*tweedie"),
        (data.assign(z=data["z"] > 0), "hurdle_poisson", {}, "never above 1"),
        (data.assign(z=data["z"] > 0), "beta_binomial", {}, "more than one trial"),
        (data.assign(z=-data["z"]), "gaussian", {"link": "log"}, "not above 0"),
        (data, "tweedie", {"priors": {"power": "Gamma(2, 2)"}}, "between 1 and 2"),
        (data, "tweedie", {"link": "probit"}, "Choose one of: 'log'"),
        (data, "tweedie", {"presence": "~ b"}, "only for.*delta_gamma"),
    ]:
        with pytest.raises(ab.InputError, match=message):
            fit_briefly(rows, name, **changes)
