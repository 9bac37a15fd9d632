"""A field in time in a user's model, at rows that change."""

import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from pytensor.compile.mode import Mode

import adaptbases_pymc as ab

XY, YEARS = np.random.default_rng(3).uniform(0, 9, (60, 2)), np.resize([2001, 2002, 2004], 60)
# A fitted row, then a gap in time, a forecast, and a place that no fitted function reaches.
NEW_XY, NEW_YEARS = np.array([XY[0], XY[1], XY[2], [30.0, 30.0]]), np.array([2001, 2003, 2007, 2002])


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(cxx="", mode=Mode(linker="py", optimizer="fast_compile")):
        yield


def model_of(wrap, process):
    with pm.Model() as model:
        field = ab.SpaceTimeField("yearly", wrap("xy", XY), wrap("year", YEARS), spacetime=process, levels=2)
        pm.Normal("z", pm.Deterministic("values", field), observed=wrap("seen", np.sin(XY[:, 0])), shape=field.shape)
    return model


@pytest.mark.parametrize("process", ["iid", "ar1", "rw"])
def test_data_and_arrays_give_one_density_and_gradient(process):
    fixed, changing = model_of(lambda _, values: values, process), model_of(pm.Data, process)
    rng = np.random.default_rng(0)
    point = {name: rng.normal(size=value.shape) for name, value in fixed.initial_point().items()}
    assert changing.compile_logp()(point) == pytest.approx(fixed.compile_logp()(point))
    slope = changing.compile_dlogp()
    np.testing.assert_allclose(slope(point), fixed.compile_dlogp()(point), atol=1e-9)
    pm.set_data({"xy": NEW_XY, "year": NEW_YEARS, "seen": np.zeros(4)}, changing)
    with pytest.raises(ab.InputError, match="build the model again"):
        slope(point)


@pytest.mark.parametrize("process", ["iid", "ar1"])
def test_set_data_gives_what_predict_field_does(process):
    with model_of(pm.Data, process):
        prior = pm.sample_prior_predictive(30, random_seed=1)
        pm.set_data({"xy": NEW_XY, "year": NEW_YEARS, "seen": np.zeros(4)})
        draws = xr.Dataset({name: each for name, each in prior["prior"].data_vars.items() if name != "values"})
        moved = pm.sample_posterior_predictive(draws, var_names=["values"], progressbar=False)
    expected = ab.predict_field(prior, "yearly", NEW_XY, NEW_YEARS)
    np.testing.assert_allclose(moved["posterior_predictive"]["values"], expected, atol=1e-4)
    assert (expected.std("draw") > 0.1).all()


def test_prior_draws_of_a_lasting_field():
    with pm.Model():
        pm.Deterministic("values", ab.AdaptiveField("w", XY, levels=2))
        prior = pm.sample_prior_predictive(5, random_seed=1)
    np.testing.assert_allclose(ab.predict_field(prior, "w", XY), prior["prior"]["values"], atol=1e-6)


def test_a_fixed_copy_of_the_models_data_is_named():
    with pm.Model():
        pm.Data("sites", XY)
        with pytest.warns(ab.DataWarning, match="'sites'.*pm.set_data"):
            ab.SpaceTimeField("yearly", XY, YEARS, levels=2)
        with pytest.raises(ab.InputError, match="random variable"):
            ab.SpaceTimeField("other", XY + 1, pm.Normal("when", shape=60), levels=2)
