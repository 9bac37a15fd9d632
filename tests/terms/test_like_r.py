"""With the field off, groups agree with lme4 and smooths with mgcv."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab

pytestmark = pytest.mark.r
RUN = {"coords": ("x", "y"), "regions": 0, "levels": 0, "draws": 500, "tune": 120}
RUN |= {"chains": 1, "cores": 1, "seed": 1, "progressbar": False}


def from_r(package, code, data):
    """The table `out`, which `code` makes from `d`."""
    stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
    probe = ["Rscript", "-e", f"stopifnot(nzchar(system.file(package = '{package}')))"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        stop(f"R with {package} is not installed: apt-get install r-cran-{package}")
    script = f"library({package}); d <- read.csv('stdin', stringsAsFactors = TRUE); {code}; write.csv(out)"
    done = subprocess.run(["Rscript", "-e", script], input=data.to_csv(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), index_col=0)


def test_crossed_and_nested_groups_and_slopes_agree_with_lme4():
    rng, n = np.random.default_rng(2), 1500
    boat, trip, year = rng.integers(30, size=n), rng.integers(3, size=n), rng.integers(25, size=n)
    data = pd.DataFrame({"x": rng.random(n), "y": rng.random(n), "heat": rng.normal(0, 20, n)})
    data = data.assign(boat=boat, trip=trip, year=year)
    data["z"] = rng.normal(0, 3, 30)[boat] + rng.normal(0, 2, (30, 3))[boat, trip] + rng.normal(0, 2, 25)[year]
    data["z"] += rng.normal(0.2, 0.1, 25)[year] * data["heat"] + rng.normal(50, 3, n)
    formula = "z ~ heat + (1 | boat/trip) + (1 + heat || year)"
    code = f"""m <- lmer({formula}, d); v <- as.data.frame(VarCorr(m)); r <- ranef(m); b <- coef(summary(m));
        out <- data.frame(row.names = c(rownames(b), paste(gsub("[.]1|[.:]", "", v$grp), v$var1), 1:55),
        value = c(b[, 1], v$sdcor, r$boat[, 1], r$year$heat), sd = c(b[, 2], rep(0, 60)))"""
    theirs = from_r("lme4", code.replace("\n", " "), data)
    fit = ab.fit(formula, data, family="gaussian", **RUN)

    summary, scales = fit.summary(), fit.parameters()
    assert (abs(summary["mean"].to_numpy() - theirs["value"][:2]) < 0.2 * theirs["sd"][:2]).all()
    assert summary["sd"].to_numpy() == pytest.approx(theirs["sd"][:2], rel=0.15)
    names = {
        "sd(1 | boat)": "boat (Intercept)",
        "sd(1 | boat:trip)": "tripboat (Intercept)",
        "sd(1 | year)": "year (Intercept)",
        "sd(heat | year)": "year heat",
        "dispersion": "Residual NA",
    }
    for ours, name in names.items():
        assert abs(scales["mean"][ours] - theirs["value"][name]) < 0.5 * scales["sd"][ours]
    effects = pd.concat([fit.effects("boat"), fit.effects("heat | year")])
    assert (abs(effects["mean"].to_numpy() - theirs["value"].to_numpy()[-55:]) < 0.25 * effects["sd"]).all()


def test_plain_cyclic_and_by_factor_smooths_agree_with_mgcv():
    rng, n = np.random.default_rng(3), 1200
    data = pd.DataFrame(rng.random((n, 5)) * [1, 1, 200, 12, 3] + [0, 0, 10, 0, 0])
    data = data.set_axis(["x", "y", "depth", "month", "heat"], axis=1).assign(gear=rng.choice(["net", "pot"], n))
    eta = np.sin(2 * np.log(data["depth"])) + np.cos(data["month"] * np.pi / 6)
    eta += np.where(data["gear"] == "net", np.sin(2 * data["heat"]), (data["heat"] - 1.5) ** 2)
    data["z"] = 5 * (eta + rng.normal(0, 0.7, n))
    code = """m <- gam(z ~ gear + s(log(depth), bs = "cr") + s(month, bs = "cc") + s(heat, by = gear, bs = "cr"),
        data = d, knots = list(month = seq(0, 12, length.out = 10)), method = "REML");
        out <- as.data.frame(predict(m, se.fit = TRUE, unconditional = TRUE))"""
    theirs = from_r("mgcv", code.replace("\n", " "), data)
    formula = 'z ~ gear + s(log(depth)) + s(month, bs="cc", period=12) + s(heat, by=gear)'
    ours = ab.fit(formula, data, family="gaussian", **RUN | {"draws": 1000}).predict(cores=1)
    assert (abs(ours["mean"].to_numpy() - theirs["fit"]) / theirs["se.fit"]).max() < 0.3
    assert ours["sd"].to_numpy() == pytest.approx(theirs["se.fit"], rel=0.2)
