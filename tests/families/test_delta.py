"""A delta family is two regressions."""

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab


@pytest.fixture(scope="module")
def data():
    """Presence rises to the east and differs by boat. The amount rises to the north."""
    rng = np.random.default_rng(3)
    data = pd.DataFrame(rng.random((600, 4)), columns=["x", "y", "a", "depth"])
    data = data.assign(boat=rng.choice(list("pqrs"), 600), effort=rng.uniform(1, 3, 600))
    data["chance"] = 1 - np.exp(-np.exp(3 * (data["x"] - 0.5) + (data["boat"] == "p") - 0.5 * data["depth"]))
    data["amount"] = data["effort"] * np.exp(2 * data["y"] + data["a"])
    return data.assign(**{"wet weight": (rng.random(600) < data["chance"]) * rng.gamma(4, data["amount"] / 4)})


@pytest.fixture(scope="module")
def fit(data, fit_briefly):
    model = {"presence": "~ s(depth) + (1 | boat)", "link": "cloglog", "levels": 2, "regions": 3, "draws": 60}
    return fit_briefly(data, "delta_gamma", "`wet weight` ~ scale(a)", **model)


def test_each_part_has_its_own_formula_and_field(fit, data):
    assert list(fit.summary().index) == ["Intercept", "scale(a)", "presence_Intercept"]
    assert fit.effects("presence_boat")["mean"].idxmax() == "p"
    assert np.sqrt(np.mean(np.log(fit.predict()["mean"] / (data["chance"] * data["amount"])) ** 2)) < 0.25
    zeros = (fit.draws(kind="response") == 0).mean(["chain", "draw"])
    assert np.corrcoef(zeros, 1 - data["chance"])[0, 1] > 0.9


def test_the_offset_multiplies_the_mean(fit, data):
    np.testing.assert_allclose(fit.predict(data.assign(effort=2 * data["effort"]))["mean"], 2 * fit.predict()["mean"])


def test_the_formula_for_presence_is_saved_and_reaches_new_rows(fit, data, tmp_path):
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(ab.load(tmp_path / "fit.nc").predict(data[5:9]), fit.predict()[5:9])
    grid = fit.grid(6)
    pd.testing.assert_frame_equal(fit.predict(grid), fit.predict(grid.drop(columns="boat"), groups=False))
    with pytest.raises(ab.InputError, match="no column 'depth'"):
        fit.predict(data.drop(columns="depth"))


def test_checks_cover_both_parts(fit):
    assert {"hamiltonian acceptance", "presence hamiltonian acceptance"} <= set(fit.check().table["check"])
    assert {"field_level_scale[1]", "presence_field_level_scale[1]"} <= set(fit.parameters().index)


def test_presence_takes_only_a_right_side(data, fit_briefly):
    with pytest.raises(ab.InputError, match="right side"):
        fit_briefly(data, "delta_gamma", "amount ~ a", presence="amount ~ depth")
