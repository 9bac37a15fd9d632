import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from proofs import dense_field, dense_levels
from pytensor.compile.mode import Mode
from scipy import special, stats

import adaptbases_pymc as ab


@pytest.fixture(scope="module")
def dense(fitted, catches):
    """eta without the row-level term, and the dispersion, from the draws and the definitions."""
    posterior = fitted.idata.posterior
    draws = {name: np.concatenate(posterior[name].to_numpy()) for name in posterior.data_vars}
    intercept, slope, net = (
        np.concatenate(posterior["beta"].sel(coefficient=name).to_numpy())[:, None]
        for name in ("Intercept", "scale(x1)", "gear[T.net]")
    )
    x1 = stats.zscore(catches["x1"].to_numpy(), ddof=1)
    eta = np.log(catches["hooks"].to_numpy()) + intercept + slope * x1 + net * (catches["gear"] == "net").values
    layout, xy = fitted._posterior.field.layout, catches[["x", "y"]].to_numpy()
    field = dense_field(layout, draws, xy)
    # The mean of all but the global term is reported with the intercept.
    broad = draws["field_gamma"] @ dense_levels(layout.levels, layout.square.inward(xy)).T
    field -= (field - broad).mean(axis=1, keepdims=True)
    return eta + field, field, draws["dispersion"][:, None]


def test_predictions_match_a_dense_calculation(fitted, catches, dense):
    eta, field, dispersion = dense
    found = ab.predict_field(fitted.idata, "field", catches[["x", "y"]])
    # The sampler took the knee and the shift before the global coefficients were rounded to single precision.
    np.testing.assert_allclose(np.concatenate(found.to_numpy()), field, atol=2e-7)
    row_term = np.exp(np.concatenate(fitted.draws(catches).to_numpy()) - eta)
    ranks = stats.gamma.cdf(row_term, dispersion**-2, scale=dispersion**2)
    assert stats.kstest(ranks.ravel(), "uniform").pvalue > 0.001


def test_the_table_summarises_the_draws(fitted, catches):
    table = fitted.predict(catches[::-7], level=0.8)
    assert table.index.equals(catches.index[::-7])
    for prefix, kind in (("", "mean"), ("eta_", "eta")):
        draws = np.concatenate(fitted.draws(catches[::-7], kind).to_numpy())
        np.testing.assert_allclose(table[f"{prefix}mean"], draws.mean(axis=0))
        np.testing.assert_allclose(table[f"{prefix}sd"], draws.std(axis=0), rtol=0.01)
        ends = table[[f"{prefix}lower", f"{prefix}upper"]].T
        np.testing.assert_allclose(ends, np.quantile(draws, [0.1, 0.9], axis=0), rtol=0.01, atol=1e-3)


def test_responses_and_log_density_agree_with_the_pymc_model(fitted, catches, dense):
    eta, _, dispersion = dense
    response = stats.nbinom(dispersion**-2, 1 / (1 + np.exp(eta) * dispersion**2))
    pointwise = response.logpmf(catches["z"])
    np.testing.assert_allclose(fitted.log_density(catches), special.logsumexp(pointwise, 0, 1 / 200), atol=1e-6)
    residuals = (np.concatenate(fitted.draws(kind="response").to_numpy()) - response.mean()) / response.std()
    assert (residuals.mean(), residuals.var()) == pytest.approx((0, 1), abs=0.04)
    idata, options = fitted.idata.copy(), {"mode": Mode(linker="py", optimizer=None)}
    with pytensor.config.change_flags(cxx=""):
        pm.compute_log_likelihood(idata, model=fitted.model, progressbar=False, compile_kwargs=options)
    np.testing.assert_allclose(np.concatenate(idata.log_likelihood["response"].values), pointwise, atol=1e-4)
    np.testing.assert_allclose(az.ess(idata, var_names=["beta"])["beta"], fitted.summary()["ess"], atol=1)


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.DataWarning")
def test_a_row_does_not_depend_on_its_company(fitted):
    """Enough rows for several chunks, many of them where no function was sampled."""
    rng = np.random.default_rng(0)
    new = pd.DataFrame(rng.uniform(-2, 7, (11_000, 3)), columns=["x", "y", "x1"]).assign(gear="net", hooks=2)
    assert len(list(fitted._posterior.field.chunks(new[["x", "y"]].to_numpy()))) > 1
    whole = fitted.predict(new, cores=1)
    for rows in (rng.permutation(11_000)[:300], [17]):
        pd.testing.assert_frame_equal(fitted.predict(new.iloc[rows]), whole.iloc[rows], rtol=1e-10)


def test_no_rows_give_no_predictions(fitted, catches):
    assert fitted.predict(catches[:0]).shape == (0, 8)
    assert ab.predict_field(fitted.idata, "field", np.empty((0, 2))).shape == (2, 100, 0)


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.DataWarning")
def test_intervals_widen_in_gaps_and_beyond_the_data(short_fit):
    data = ab.simulate("stationary", 700, family="gaussian", seed=5)
    ring = data[np.hypot(data["x"] - 2.5, data["y"] - 2.5) > 1.3]
    fit = short_fit("z ~ 1", ring, family="gaussian", offset=None, draws=80, tune=60)
    new = pd.DataFrame({"x": [2.5, 6.5, 40.0], "y": 2.5})
    assert (fit.predict(new)["eta_sd"] > 1.4 * fit.predict()["eta_sd"].median()).all()
