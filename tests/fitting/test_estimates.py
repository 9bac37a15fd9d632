"""Coefficients against established answers, and their independence of units."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

import adaptbases_pymc as ab
from adaptbases_pymc.sampler import level_block

FAMILIES = ["bernoulli", "binomial", "poisson", "negative_binomial", "gaussian"]


@pytest.mark.parametrize("family", FAMILIES)
def test_without_a_field_the_fit_is_a_glm(short_fit, family):
    rng, rows = np.random.default_rng(3), 600
    data = pd.DataFrame(rng.uniform(0, 1, (rows, 4)), columns=["x", "y", "u", "o"])
    data = data.assign(u=100 + 20 * data["u"], w=rng.integers(1, 4, rows), n=rng.integers(1, 9, rows))
    eta = -5.5 + 0.05 * data["u"] + data["o"]
    data["z"], reference = {
        "bernoulli": (rng.binomial(1, special.expit(eta)), sm.families.Binomial()),
        "binomial": (rng.binomial(data["n"], special.expit(eta)), sm.families.Binomial()),
        "poisson": (rng.poisson(np.exp(eta)), sm.families.Poisson()),
        "negative_binomial": (rng.negative_binomial(2, 2 / (2 + np.exp(eta))), None),
        "gaussian": (rng.normal(eta, 3), sm.families.Gaussian()),
    }[family]
    options = {"offset": "o", "weights": "w", "trials": "n" if family == "binomial" else None}
    off = {"regions": 0, "levels": 0, "row_term": False}
    fit = short_fit("z ~ u", data, family=family, draws=300, tune=60, **options, **off)

    # A whole weight is the same as repeating the row.
    long = data.loc[data.index.repeat(data["w"])]
    y = np.column_stack([long["z"], long["n"] - long["z"]]) if family == "binomial" else long["z"]
    X = sm.add_constant(long[["u"]])
    if reference is None:
        glm = sm.NegativeBinomial(y, X, offset=long["o"]).fit([-5.5, 0.05, 0.5], method="newton", disp=False)
        squares = fit.idata.posterior["dispersion"] ** 2
        assert float(squares.mean()) == pytest.approx(glm.params["alpha"], abs=0.3 * glm.bse["alpha"])
    else:
        glm = sm.GLM(y, X, reference, offset=long["o"]).fit()
    summary, mean, error = fit.summary(), glm.params.to_numpy()[:2], glm.bse.to_numpy()[:2]
    assert list(summary.index) == ["Intercept", "u"]
    assert (abs(summary["mean"] - mean) < 0.25 * error).all()
    np.testing.assert_allclose(summary["sd"], error, rtol=0.2)
    expected = mean[0] + mean[1] * data["u"] + data["o"]
    predicted = fit.predict()
    assert (abs(predicted["eta_mean"] - expected) < 0.3 * predicted["eta_sd"]).all()
    if family == "gaussian":
        spread = (fit.draws(kind="response") - fit.draws(kind="mean")).std()
        assert float(spread) == pytest.approx(np.sqrt(glm.scale), rel=0.02)


@pytest.mark.parametrize(("family", "most_error"), list(zip(FAMILIES, [0.78, 0.54, 0.6, 0.7, 0.48], strict=True)))
def test_the_field_is_recovered(short_fit, family, most_error):
    """The error is a share of that of a fit with no field. Each bound is about 15% above what is reached."""
    data = ab.simulate("stationary", 1000, family=family, seed=4)
    model = {"family": family, "trials": "trials" if family == "binomial" else None, "offset": None}
    fit = short_fit("z ~ x1 + x2", data[:500], regions=None, levels=None, draws=100, tune=60, **model)
    predicted, truth = fit.predict(data[500:]), data["eta"][500:]
    error = predicted["eta_mean"] - truth
    assert np.sqrt((error**2).mean()) < most_error * data["field"][500:].std()
    # Intervals that are too wide fail, as well as those that are too narrow.
    assert 0.75 < np.sqrt(((error / predicted["eta_sd"]) ** 2).mean()) < 1.4
    assert truth.between(predicted["eta_lower"], predicted["eta_upper"]).mean() > 0.84


@pytest.fixture
def unrounded(monkeypatch):
    """The least difference between two chains can round a stored coefficient up in one and down in the other."""
    monkeypatch.setattr(level_block, "_ROUNDING", 1e-6)


@pytest.mark.usefixtures("unrounded")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_units_do_not_matter(short_fit, catches, preset):
    other = catches.assign(
        x=catches["x"] * 1000 + 5e5, y=catches["y"] * 1000 - 4e6, x1=catches["x1"] * 250 + 40
    ).assign(hooks=catches["hooks"] * 100)
    # Few sweeps, since a chain magnifies differences in rounding.
    first, second = (short_fit("z ~ x1", data, preset=preset, tune=2, draws=4) for data in (catches, other))
    np.testing.assert_allclose(first.draws(), second.draws(), atol=1e-3)
    slopes = [fit.summary().loc["x1", "mean"] for fit in (first, second)]
    assert slopes[0] == pytest.approx(250 * slopes[1], rel=1e-3)


@pytest.mark.usefixtures("unrounded")
def test_the_units_of_a_gaussian_response_do_not_matter(short_fit, catches):
    first, second = (
        short_fit("eta ~ x1", data, family="gaussian", offset=None, tune=2, draws=4)
        for data in (catches, catches.assign(eta=catches["eta"] * 1000 + 7e4))
    )
    np.testing.assert_allclose(first.draws(), (second.draws() - 7e4) / 1000, atol=1e-3)


def test_regional_coefficients_follow_the_users_labels(short_fit, catches):
    east = catches["x"] > 2.5
    noise = np.random.default_rng(0).normal(0, 0.1, len(catches))
    data = catches.assign(side=np.where(east, "east", "west"), z=np.where(east, 2, -1) * catches["x1"] + noise)
    model = {"family": "gaussian", "offset": None, "regions": "side", "coefficients": "regional", "levels": 0}
    fit = short_fit("z ~ x1", data, **model)
    np.testing.assert_allclose(fit.summary().loc[["x1[east]", "x1[west]"], "mean"], [2, -1], atol=0.12)
    new = pd.DataFrame({"x": [4.0, 1.0], "y": 2.5, "x1": 0.5, "side": ["east", "west"]})
    for rows in (new, new.drop(columns="side")):
        np.testing.assert_allclose(fit.predict(rows)["mean"], [1, -0.5], atol=0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"preset": "best"}, "'paper'"),
        ({"level": 3}, "no option 'level'"),
        ({"levels": 2.5}, "whole number"),
        ({"levels": 99}, "from 0 to"),
        ({"basis": "cubic"}, "'wendland'"),
        ({"roughness": "yes"}, "True or False"),
        ({"regions": 201}, "exceeds"),
        ({"regions": [0, 1]}, "column of labels"),
        ({"coefficients": "regional"}, "stay put"),
        ({"coefficients": "regional", "regions": 0}, "stay put"),
        ({"draws": 0}, "draws must be at least 1"),
        ({"cores": 0}, "cores must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"sampler": "nuts"}, "'reference'"),
        ({"client": 3}, "Dask"),
        ({"priors": "HalfNormal(1)"}, "must map names"),
        ({"priors": {"tau": "HalfNormal(1)"}}, "'local_scale'"),
        ({"priors": {"bandwidth": "Normal(0, 1)"}}, "Write it as"),
        ({"priors": {"bandwidth": "Gamma(1)"}}, r"Gamma\(shape, rate\)"),
        ({"priors": {"bandwidth": "Uniform(3, 1)"}}, "less than upper"),
        ({"priors": {"bandwidth": "LogUniform(0, 1)"}}, "lower must be positive"),
        ({"priors": {"intercept": "Normal(nan, 1)"}}, "mu must be finite"),
        ({"priors": {"knots": "Poisson(0)"}}, "mu must be positive"),
    ],
)
def test_bad_options_are_explained(short_fit, arguments, message):
    with pytest.raises(ValueError, match=message):
        short_fit(**arguments)


def test_priors_are_obeyed(short_fit):
    priors = {
        "coefficients": "Normal(0, 0.001)",
        "bandwidth": "Uniform(7, 8)",
        "dispersion": "LogNormal(-3, 0.01)",
    }
    with pytest.warns(ab.DataWarning, match="prior fights the data"):
        fit = short_fit(priors=priors, most_knots=2, basis="wendland")
    posterior = fit.idata.posterior
    assert abs(fit.summary()["mean"].drop("Intercept")).max() < 0.005
    assert abs(posterior["field_bandwidth"] - 7.5).max() <= 0.5
    assert abs(np.log(posterior["dispersion"]) + 3).max() < 0.06
    assert posterior["field_n_knots"].max() == 2
