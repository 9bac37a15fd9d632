"""Release 0.1.0 is in use: its saved fits give the same numbers, and programs written against it still run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from released import REQUIRED, answers, breaks, interface, model_density

import adaptbases_pymc as ab

FOLDER = Path(__file__).parent / "fixtures" / "released"
FITS = [
    *("bernoulli", "binomial", "poisson", "negative_binomial", "gaussian", "paper", "bisquare"),
    *("labelled", "regional", "no_intercept", "priors", "geographic"),
]


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def assert_same_answers(fit, name):
    expected = recorded(name)
    new = pd.read_csv(FOLDER / "new.csv").set_axis(range(60, 66))
    for question, found in answers(fit, new).items():
        if isinstance(found, dict):
            table = pd.DataFrame(**expected[question])
            pd.testing.assert_frame_equal(pd.DataFrame(**found)[table.columns], table, rtol=1e-7, obj=question)
        else:
            np.testing.assert_allclose(found, expected[question], rtol=1e-7, err_msg=question)


@pytest.mark.parametrize("name", FITS)
def test_a_released_fit_gives_the_same_numbers_and_survives_saving(name, tmp_path):
    fit = ab.load(FOLDER / f"{name}.nc")
    assert_same_answers(fit, name)
    fit.save(tmp_path / "again.nc")
    again = ab.load(tmp_path / "again.nc")
    assert_same_answers(again, name)
    pd.testing.assert_frame_equal(again.data, fit.data)
    assert len(fit.data) == 60 and again.seconds == fit.seconds > 0
    with xr.open_datatree(FOLDER / f"{name}.nc", engine="h5netcdf") as stored:
        for group in ("posterior", "sample_stats", "observed_data"):
            for variable, values in stored[group].data_vars.items():
                np.testing.assert_array_equal(again.idata[group][variable], values)


@pytest.mark.parametrize("name", ["no_intercept", "priors", "regional"])
def test_a_released_fit_keeps_its_model(name, tmp_path):
    ab.load(FOLDER / f"{name}.nc").save(tmp_path / "again.nc")
    assert model_density(ab.load(tmp_path / "again.nc")) == pytest.approx(recorded(name)["model_density"], rel=1e-7)


def test_the_draws_of_an_own_model_give_the_same_field():
    xy = pd.read_csv(FOLDER / "new.csv")[["x", "y"]].to_numpy()
    with xr.open_datatree(FOLDER / "own_model.nc", engine="h5netcdf") as idata:
        np.testing.assert_allclose(ab.predict_field(idata, "w", xy), recorded("own_model")["field"], rtol=1e-7)


def test_the_released_interface_is_kept():
    assert breaks(recorded("interface"), interface()) == []


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ({"f": {"a": [0, "1"], "b": [1, "2"], "c": [None, "3"]}, "g": {}}, []),
        ({}, ["f is gone"]),
        ({"f": {"a": [0, REQUIRED]}}, ["f lost b"]),
        ({"f": {"a": [1, REQUIRED], "b": [None, "2"]}}, ["f moved a"]),
        ({"f": {"a": [0, REQUIRED], "b": [None, "3"]}}, ["f changed the default of b"]),
        ({"f": {"a": [0, REQUIRED], "b": [None, "2"], "c": [None, REQUIRED]}}, ["f now needs c"]),
    ],
)
def test_only_additions_keep_an_interface(current, expected):
    assert breaks({"f": {"a": [0, REQUIRED], "b": [None, "2"]}}, current) == expected
