import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptbases_pymc as ab
from adaptbases_pymc.errors import InputError
from r_bridge import mgcv

pytestmark = pytest.mark.r

XY = ("x", "y")


@pytest.mark.parametrize(
    ("family", "arguments", "model"),
    [
        ("bernoulli", {}, "z ~ x1 + s(x, y, k = 20), binomial()"),
        ("binomial", {"trials": "trials"}, "cbind(z, trials - z) ~ x1 + s(x, y, k = 20), binomial()"),
        (
            "poisson",
            {"offset": "x2", "weights": "w"},
            "z ~ x1 + s(x, y, k = 20) + offset(x2), poisson(), weights = w",
        ),
        ("negative_binomial", {}, "z ~ x1 + s(x, y, k = 20), nb()"),
        ("gaussian", {}, "z ~ x1 + s(x, y, k = 20), gaussian()"),
    ],
)
def test_it_agrees_with_mgcv_called_from_r(rscript, tmp_path, family, arguments, model):
    data = ab.simulate("stationary", 500, family=family, seed=1).assign(w=[1, 2.5] * 250)
    data.to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(f"""
        suppressMessages(library(mgcv))
        d <- read.csv("d.csv")
        # The truncated thin-plate basis depends a little on the units, and the bridge makes the side 1.
        d[c("x", "y")] <- d[c("x", "y")] / max(diff(range(d$x[1:450])), diff(range(d$y[1:450])))
        fit <- bam({model}, data = d[1:450, ])
        mean <- predict(fit, d[451:500, ], type = "response")
        slope <- summary(fit)$p.table["x1", ]
        link <- predict(fit, d[451:500, ], se.fit = TRUE)
        write.csv(data.frame(link, mean, slope = slope[[1]], se = slope[[2]]))
    """)
    expected = pd.read_csv(io.StringIO(printed))
    fit = mgcv("z ~ x1", data[:450], coords=XY, family=family, k=20, seed=1, **arguments)
    table = fit.predict(data[450:])
    np.testing.assert_allclose(table["eta_mean"], expected["fit"], atol=0.01)
    np.testing.assert_allclose(table["mean"], expected["mean"], rtol=0.01, atol=0.002)
    np.testing.assert_allclose(table["eta_sd"], expected["se.fit"], rtol=0.1)
    np.testing.assert_allclose(fit.summary().loc["x1", ["mean", "sd"]], expected.loc[0, ["slope", "se"]], rtol=0.02)
    assert np.isfinite(fit.log_density(data[450:])).all()


@pytest.fixture(scope="module")
def data():
    return ab.simulate("patchy", 400, family="gaussian", seed=2).rename(index="site {}".format)


@pytest.fixture(scope="module")
def fit(data):
    return mgcv("z ~ x1 + x2", data[:300], coords=XY, family="gaussian", chains=2, draws=500, seed=1)


def test_tables_draws_and_densities_agree(fit, data):
    new = data[300:]
    table, responses = fit.predict(new), fit.draws(new, kind="response")
    assert fit.term == "s(x, y, k = 75)"
    assert list(fit.summary()) == ["mean", "sd", "lower", "upper", "ess", "r_hat"]
    assert fit.summary()["ess"].isna().all()
    assert table.index.equals(new.index)
    assert responses.sizes == {"chain": 2, "draw": 500, "row": 100}
    assert responses.equals(fit.draws(new, kind="response"))
    np.testing.assert_allclose(fit.draws(new).mean(("chain", "draw")), table["eta_mean"])
    normal = stats.norm(table["mean"], responses.std(("chain", "draw")))
    assert fit.log_density(new).mean() == pytest.approx(normal.logpdf(new["z"]).mean(), abs=0.02)
    assert pickle.loads(pickle.dumps(fit)).predict(new).equals(table)


def test_units_do_not_matter(fit, data):
    far = data.assign(x=data["x"] * 1e5 + 4e6, y=data["y"] * 1e5, x1=data["x1"] * 1e6)
    other = mgcv("z ~ x1 + x2", far[:300], coords=XY, family="gaussian", chains=2, draws=500, seed=1)
    np.testing.assert_allclose(other.predict(far)["mean"], fit.predict(data)["mean"], atol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "bernoulli", "negative_binomial"])
def test_the_adaptive_smooth_finds_the_field_beside_empty_ground(family):
    data = ab.simulate("patchy", 1200, family=family, seed=2).query("abs(x - y) < 1.5")
    fit = mgcv("z ~ x1 + x2", data, coords=XY, family=family, smooth="adaptive", k=49, seed=1)
    assert 'bs = "ad"' in fit.term
    assert (fit.predict(data)["eta_mean"] - data["eta"]).std() < 0.9 * data["field"].std()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tune": 100}, "no warm-up"),
        ({"regions": 9}, "regions="),
        ({"k": 500}, "400 distinct"),
        ({"smooth": "gp"}, "adaptive"),
    ],
)
def test_refusals(data, arguments, message):
    with pytest.raises(InputError, match=message):
        mgcv("z ~ x1", data, coords=XY, family="gaussian", **arguments)
