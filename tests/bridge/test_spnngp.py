import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.errors import InputError
from r_bridge import spnngp

XY = ("x", "y")
SETTINGS = {
    "coords": XY,
    "family": "binomial",
    "trials": "trials",
    "draws": 300,
    "chains": 2,
    "field_draws": 300,
    "seed": 1,
}


def live(test):
    return pytest.mark.r(pytest.mark.spnngp(test))


@pytest.fixture(scope="module")
def data():
    return ab.simulate("stationary", 400, family="binomial", seed=3)


@pytest.fixture(scope="module")
def fit(data):
    return spnngp("z ~ x1 + x2", data[:300], **SETTINGS)


@live
def test_it_recovers_the_slopes_and_the_field(fit, data):
    slopes = fit.summary().loc[["x1", "x2"]]
    assert (abs(slopes["mean"] - 1) < 3 * slopes["sd"]).all()
    assert (slopes["sd"] < 0.3).all()
    new = data[300:]
    table = fit.predict(new)
    assert np.sqrt(np.mean((table["eta_mean"] - new["eta"]) ** 2)) < 0.75 * new["field"].std()
    assert new["eta"].between(table["eta_lower"], table["eta_upper"]).mean() > 0.87
    np.testing.assert_allclose(fit.draws(new, kind="mean").mean(("chain", "draw")), table["mean"])


@live
def test_arviz_reads_the_draws(fit):
    import arviz

    posterior = fit.idata["posterior"]
    assert posterior["beta"].sizes == {"chain": 2, "draw": 300, "coefficient": 3}
    assert {"beta[x1]", "sigma_sq", "phi"} <= set(arviz.summary(fit.idata).index)
    accepted = (np.diff(posterior["phi"]) != 0).mean()
    assert 0.25 < accepted < 0.7


@live
def test_training_sites_and_repeated_sites_share_their_field(fit, data):
    eta = fit.draws(pd.concat([data[295:305]] * 2)).to_numpy()
    assert np.isfinite(eta).all()
    np.testing.assert_allclose(eta[..., :10], eta[..., 10:], atol=1e-12)
    nudged = fit.draws(data[295:300].assign(x=data["x"] + 1e-8))
    np.testing.assert_allclose(nudged, eta[..., :5], atol=0.01)


@live
def test_a_seed_repeats_the_fit_in_any_units(data):
    short = SETTINGS | {"draws": 20}
    metres = data.assign(x=data["x"] * 1024, y=data["y"] * 1024)
    first, second = spnngp("z ~ x1", data[:100], **short), spnngp("z ~ x1", metres[:100], **short)
    pd.testing.assert_frame_equal(first.predict(data[100:110]), second.predict(metres[100:110]))
    np.testing.assert_allclose(first.idata["posterior"]["phi"], 1024 * second.idata["posterior"]["phi"])


@live
def test_gaussian_data_with_an_offset_on_a_large_scale():
    data = ab.simulate("stationary", 300, family="gaussian", seed=1)
    noise = 1000 * (data["z"] - data["eta"]).std()
    data = data.assign(z=1000 * data["z"], known=1000 * data["x2"])
    fit = spnngp("z ~ x1", data[:250], coords=XY, family="gaussian", offset="known", draws=400, seed=1)
    assert float(fit.idata["posterior"]["tau_sq"].mean()) ** 0.5 == pytest.approx(noise, rel=0.3)
    table = fit.predict(data[250:])
    assert (1000 * data["eta"][250:]).between(table["eta_lower"], table["eta_upper"]).mean() > 0.85
    shifted = fit.predict(data[250:].assign(known=data["known"] + 5))
    np.testing.assert_allclose(shifted["mean"], table["mean"] + 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"family": "poisson"}, "cannot fit counts"),
        ({"offset": "x2"}, "no offset"),
        ({"weights": "trials"}, "cannot weight"),
        ({"preset": "paper"}, "preset="),
        ({"neighbors": 400}, "more than 401 rows"),
        ({"ranges": (2, 1)}, "shortest < longest"),
        ({"draws": 3_000_000}, "cannot index"),
    ],
)
def test_what_it_cannot_do_is_refused_without_r(data, change, message):
    with pytest.raises(InputError, match=message):
        spnngp("z ~ x1", data, **SETTINGS | change)


def test_repeated_locations_are_named(data):
    with pytest.raises(InputError, match=r"repeated locations.*\[7, 400\]"):
        spnngp("z ~ x1", pd.concat([data, data[7:8]], ignore_index=True), **SETTINGS)
