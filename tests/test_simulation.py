import numpy as np
import pandas as pd
import pytest
from scipy import special

import adaptbases_pymc as ab


@pytest.mark.parametrize("design", ["stationary", "blended", "patchy", "hotspots", "coast"])
def test_designs_fill_the_square_with_a_continuous_field(design):
    data = ab.simulate(design, 1500, seed=1)
    xy = data[["x", "y"]].to_numpy()
    assert len(data) == 1500 and xy.min() >= 0 and xy.max() <= 5
    np.testing.assert_allclose(data["eta"], data["x1"] + data["x2"] + data["field"])
    neighbour = np.linalg.norm(xy[:, None] - xy, axis=2).argsort(axis=1)[:, 1]
    assert np.corrcoef(data["field"], data["field"].to_numpy()[neighbour])[0, 1] > 0.6


@pytest.mark.parametrize(
    ("family", "inverse_link", "moments"),
    [
        ("bernoulli", special.expit, lambda p: (p, p * (1 - p))),
        ("binomial", special.expit, lambda p: (10 * p, 10 * p * (1 - p))),
        ("poisson", np.exp, lambda mean: (mean, mean)),
        ("negative_binomial", np.exp, lambda mean: (mean, mean + mean**2 / 2)),
        ("gaussian", np.asarray, lambda mean: (mean, 0.25)),
    ],
)
def test_responses_have_their_familys_moments(family, inverse_link, moments):
    data = ab.simulate("stationary", 20_000, family=family, seed=2)
    np.testing.assert_allclose(data["mean"], inverse_link(data["eta"]))
    mean, variance = moments(data["mean"])
    residuals = (data["z"] - mean) / np.sqrt(variance)
    assert (residuals.mean(), residuals.var()) == pytest.approx((0, 1), abs=0.06)


def test_the_stationary_field_has_an_exponential_variogram():
    data = ab.simulate("stationary", 1500, seed=3)
    xy, field = data[["x", "y"]].to_numpy(), data["field"].to_numpy()
    near = abs(np.linalg.norm(xy[:, None] - xy, axis=2) - 0.1) < 0.02
    assert ((field[:, None] - field)[near] ** 2).mean() / 2 == pytest.approx(1 - np.exp(-0.1), rel=0.15)


def test_the_seed_decides_the_data():
    first, again, other = (ab.simulate("stationary", 5, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert (first["field"] != other["field"]).all()


@pytest.mark.parametrize("arguments", [{"design": "flat"}, {"family": "gamma"}, {"n": 0}, {"seed": -1}])
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        ab.simulate(**arguments)
