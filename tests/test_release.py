"""Releases 0.1.0 and 0.2.0 are in use: their saved fits give the same numbers, and programs for them still run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from released import REQUIRED, answers, as_negative_binomial, breaks, interface, model_density, point_answers

import adaptbases_pymc as ab

FOLDER, RELEASES = Path(__file__).parent / "fixtures", ("released", "released-2")
FITS = [
    f"{release}/{path.stem}"
    for release in RELEASES
    for path in sorted((FOLDER / release).glob("*.nc"))
    if path.stem != "own_model"
]


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def new_rows(name):
    return pd.read_csv((FOLDER / name).parent / "new.csv").set_axis(range(60, 66))


def test_no_fixture_is_lost():
    assert len(FITS) == 12 + 24


def corrected_total(fit, new):
    """Both releases drew the row term in each cell of a total, which has since been left at its mean."""
    means = as_negative_binomial(fit).draws(new, "mean").to_numpy().reshape(-1, len(new))
    sums = (2.5 * pd.DataFrame(means.T, new["gear"].to_numpy())).groupby(level=0).sum().T
    table = {"mean": sums.mean(), "sd": sums.std(), "lower": sums.quantile(0.025), "upper": sums.quantile(0.975)}
    return pd.DataFrame(table).to_dict("split")


def assert_same_answers(fit, name):
    expected, new = recorded(name), new_rows(name)
    if fit.design.family == "poisson" and "dispersion" in fit.parameters().index:
        expected["total"] = corrected_total(fit, new)
    given = point_answers(fit, new[["x", "y"]]) if name.endswith("point_process") else answers(fit, new)
    for question, found in given.items():
        if isinstance(found, dict):
            table = pd.DataFrame(**expected[question])
            pd.testing.assert_frame_equal(pd.DataFrame(**found)[table.columns], table, rtol=1e-7, obj=question)
        else:
            np.testing.assert_allclose(found, expected[question], rtol=1e-7, err_msg=question)


@pytest.mark.parametrize("name", FITS)
@pytest.mark.filterwarnings("ignore:The rows hold 5 values of 'year':adaptbases_pymc.DataWarning")
def test_a_released_fit_gives_the_same_numbers_and_survives_saving(name, tmp_path):
    fit = ab.load(FOLDER / f"{name}.nc")
    assert_same_answers(fit, name)
    fit.save(tmp_path / "again.nc")
    again = ab.load(tmp_path / "again.nc")
    assert_same_answers(again, name)
    pd.testing.assert_frame_equal(again.data, fit.data)
    assert len(fit.data) >= 60 and again.seconds == fit.seconds > 0
    with xr.open_datatree(FOLDER / f"{name}.nc", engine="h5netcdf") as stored:
        for group in ("posterior", "sample_stats", "observed_data"):
            for variable, values in stored[group].data_vars.items():
                np.testing.assert_array_equal(again.idata[group][variable], values)


@pytest.mark.parametrize("name", [name for name in FITS if "model_density" in recorded(name)])
def test_a_released_fit_keeps_its_model(name, tmp_path):
    ab.load(FOLDER / f"{name}.nc").save(tmp_path / "again.nc")
    assert model_density(ab.load(tmp_path / "again.nc")) == pytest.approx(recorded(name)["model_density"], rel=1e-7)


def test_the_draws_of_an_own_model_give_the_same_field():
    xy = new_rows(name := "released/own_model")[["x", "y"]].to_numpy()
    with xr.open_datatree(FOLDER / f"{name}.nc", engine="h5netcdf") as idata:
        np.testing.assert_allclose(ab.predict_field(idata, "w", xy), recorded(name)["field"], rtol=1e-7)


def test_the_draws_of_an_own_model_in_time_give_the_same_fields():
    new = new_rows(name := "released-2/own_model")
    xy, expected = new[["x", "y"]].to_numpy(), recorded(name)
    with xr.open_datatree(FOLDER / f"{name}.nc", engine="h5netcdf") as idata:
        np.testing.assert_allclose(ab.predict_field(idata, "w", xy), expected["w"], rtol=1e-7)
        np.testing.assert_allclose(ab.predict_field(idata, "v", xy, new["year"]), expected["v"], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_interface_is_kept(release):
    assert breaks(recorded(f"{release}/interface"), interface()) == []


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
