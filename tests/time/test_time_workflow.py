"""Fits in time, as users meet them."""

import shlex

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from matplotlib.figure import Figure
from pytensor.compile.mode import Mode
from released import as_negative_binomial

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

pytestmark = pytest.mark.filterwarnings(
    "ignore::adaptbases_pymc.ConvergenceWarning", "ignore:A few draws decide the total:adaptbases_pymc.DataWarning"
)
RUN = {"coords": ("x", "y"), "family": "poisson", "draws": 80, "tune": 60, "cores": 1, "seed": 1, "progressbar": False}
YEARS = [2001, 2002, 2003, 2006, 2007]
CELLS = pd.DataFrame(
    [(x, y, x > 0.5) for x in np.arange(0.05, 1, 0.1) for y in np.arange(0.05, 1, 0.1)], columns=[*"xy", "east"]
)


def log_rate(table):
    """A patch that grows and moves east."""
    since = table.year - 2001
    return 1 + 0.15 * since + 1.5 * np.exp(-12 * ((table.x - 0.2 - 0.1 * since) ** 2 + (table.y - 0.5) ** 2))


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.random(600), "y": rng.random(600), "year": np.resize(YEARS, 600)})
    return table.assign(z=rng.poisson(np.exp(log_rate(table))), a=rng.normal(size=600))


@pytest.fixture(scope="module")
def fit(survey):
    return ab.fit("z ~ 1", survey, **RUN, time="year", spacetime="ar1", time_intercept="rw")


def learn(data, formula="z ~ 1", **changes):
    return Design.learn(ModelSpec(formula, coords=("x", "y"), family="poisson", **changes), data)


def test_the_index_holds_the_truth_and_adds_up_its_strata(fit):
    index = fit.total(CELLS, by="year", area=0.01)
    truth = [0.01 * np.exp(log_rate(CELLS.assign(year=year))).sum() for year in YEARS]
    assert index.index.tolist() == YEARS
    assert (abs(index["mean"] - truth) < 3 * index["sd"]).all() and (index["sd"] < 0.1 * index["mean"]).all()
    strata = fit.total(CELLS, by="east", area=np.full(100, 0.01))
    assert strata["mean"].groupby("year").sum().to_numpy() == pytest.approx(index["mean"].to_numpy())


def test_change_centre_and_area_come_from_joint_draws(fit):
    twin = as_negative_binomial(fit)
    early, late = (twin.draws(CELLS.assign(year=year), "mean").to_numpy().reshape(-1, 100) for year in (2002, 2007))
    change = fit.change(CELLS, 2002, area=2).iloc[0]
    assert change["sd"] == pytest.approx(2 * (late - early).sum(axis=1).std(ddof=1))
    assert change["ratio"] == pytest.approx(np.median(late.sum(axis=1) / early.sum(axis=1)))
    assert change[["probability_of_rise", "start", "end"]].tolist() == [1, 2002, 2007]
    centre = fit.centre_of_gravity(CELLS)
    assert centre.loc[2007, "x_mean"] == pytest.approx((late @ CELLS.x / late.sum(axis=1)).mean())
    assert centre.loc[2007, "x_lower"] > centre.loc[2001, "x_upper"]
    occupied = fit.area_occupied(CELLS, area=0.01).loc[2007, "mean"]
    assert occupied == pytest.approx((0.01 * late.sum(axis=1) ** 2 / (late**2).sum(axis=1)).mean())


def test_a_year_of_two_digits_is_named(fit):
    with pytest.warns(ab.DataWarning, match="'year' has times far from the fitted ones, 2001 to 2007, such as 7"):
        fit.predict(CELLS.assign(year=7))


def test_forecasts_widen_and_no_row_depends_on_the_others(fit):
    new = pd.DataFrame({"x": 0.5, "y": 0.5, "year": [2007, 2008, 2010, 2020, 2003, 2004]})
    found = fit.predict(new)
    assert found["eta_sd"][:4].is_monotonic_increasing and found["eta_sd"][5] > found["eta_sd"][4]
    assert pd.concat([fit.predict(new[row : row + 1]) for row in range(6)]).to_numpy() == pytest.approx(
        found.to_numpy()
    )


def test_two_years_at_one_site_do_not_share_their_row_term(survey):
    plain = ab.fit("z ~ 1", survey, **RUN, time="year", spacetime="off", regions=0, levels=0)
    eta = plain.draws(pd.DataFrame({"x": 0.5, "y": 0.5, "year": [2001, 2002]})).to_numpy().reshape(-1, 2)
    assert abs(np.corrcoef(eta.T)[0, 1]) < 0.3


def test_it_survives_saving_and_serves_checks_plots_and_the_shell(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.nc")
    CELLS.to_csv("cells.csv", index=False)
    future = CELLS.assign(year=2010)
    pd.testing.assert_frame_equal(ab.load("fit.nc").predict(future), fit.predict(future))
    assert {"rho", "time_intercept_scale"} <= set(fit.parameters().index) and len(fit.check().table)
    for command, expected in (
        ("total", fit.total(CELLS, area=2)),
        ("change --start 2002 --end 2009", fit.change(CELLS, 2002, 2009, area=2)),
        ("centre", fit.centre_of_gravity(CELLS, area=2)),
        ("occupied", fit.area_occupied(CELLS, area=2)),
    ):
        assert main(shlex.split(f"{command} fit.nc cells.csv --area 2 --out found.csv")) == 0
        assert pd.read_csv("found.csv")[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())
    assert main(shlex.split("plot fit.nc --kind index --size 10 --out index.png")) == 0
    points = fit.plot("index", CELLS, area=2, ax=Figure().subplots()).lines[0].get_ydata()
    assert np.asarray(points) == pytest.approx(fit.total(CELLS, area=2)["mean"].to_numpy())
    *maps, _ = fit.plot("times", CELLS, ax=Figure().subplots()).child_axes
    assert [each.get_title() for each in maps] == list(map(str, YEARS))
    assert len({each.collections[0].get_clim() for each in maps}) == 1


def test_cross_validation_sees_nothing_of_the_future(survey):
    model = RUN | {"time": "year", "time_intercept": "rw", "draws": 20, "tune": 20, "regions": 0, "levels": 2}
    found = ab.cross_validate("z ~ 1", survey, future=2, **model)
    assert found.folds.index.tolist() == [2006, 2007] and found.predictions.index.equals(
        survey.query("year > 2005").index
    )
    expected = ab.fit("z ~ 1", survey.query("year < 2006"), **model).predict(survey.query("year == 2006"))
    assert found.predictions.query("fold == 2006")["mean"].to_numpy() == pytest.approx(expected["mean"].to_numpy())


def test_a_slope_with_a_cliff_is_mapped(survey, tmp_path):
    rng, slope = np.random.default_rng(1), np.where(survey.x > 0.5, 0.5, -0.3)
    data = survey.assign(z=rng.poisson(np.exp(2 + slope * survey.a)))
    ab.fit("z ~ a", data, **RUN, varying=["a"]).save(tmp_path / "fit.nc")
    fit, far = ab.load(tmp_path / "fit.nc"), CELLS[abs(CELLS.x - 0.5) > 0.1]
    found = fit.coefficient("a", far)
    assert found.index.equals(far.index) and abs(found["mean"] - np.where(far.east, 0.5, -0.3)).mean() < 0.1
    rise = fit.predict(far.assign(a=1))["eta_mean"] - fit.predict(far.assign(a=0))["eta_mean"]
    assert found["mean"].to_numpy() == pytest.approx(rise.to_numpy(), abs=1e-6)
    assert fit.plot("coefficient", CELLS, ax=Figure().subplots()).get_title() == "Slope of a"
    far.to_csv(cells := tmp_path / "cells.csv", index=False)
    assert main(["coefficient", str(tmp_path / "fit.nc"), str(cells), "--out", str(out := tmp_path / "slope.csv")]) == 0
    assert pd.read_csv(out)[found.columns].to_numpy() == pytest.approx(found.to_numpy())


@pytest.mark.parametrize(
    ("spell", "gaps"),
    [
        (lambda year: year.astype(str), [1, 1, 3, 1]),
        (lambda year: pd.to_datetime(year.astype(str)), [365, 365, 1096, 365]),
        (lambda year: year.astype(str) + "-01-01", [365, 365, 1096, 365]),
        (lambda year: pd.to_datetime(year.astype(str)).dt.date, [365, 365, 1096, 365]),
        (lambda year: pd.Categorical.from_codes(year - 2001, list("zyxwvut"), ordered=True), [1, 1, 3, 1]),
    ],
)
def test_times_keep_their_real_gaps(survey, spell, gaps):
    design, rows = learn(data := survey.assign(year=spell(survey.year)), time="year", spacetime="rw")
    assert np.diff(np.unique(rows.time)).tolist() == gaps
    assert (Design.from_json(design.to_json()).rows(data).time == rows.time).all()


def test_mistakes_get_advice(survey, fit):
    for changes, message in (
        ({"time": "x"}, "'x' has 600 different times.*Bin"),
        ({"spacetime": "ar1"}, "needs the column of times"),
        ({"time": "year", "spacetime": "AR2"}, "'iid', 'ar1'"),
        ({"varying": ["factor(year)"]}, "needs numbers"),
    ):
        with pytest.raises(ab.InputError, match=message):
            learn(survey, **changes)
    with pytest.warns(ab.DataWarning, match="in the order 'spring', 'fall'"):
        learn(survey.assign(year=np.resize(["spring", "fall"], 600)), time="year", spacetime="rw")
    with pytest.raises(ab.InputError, match=r'new times, such as 2010.*time_intercept="rw"'):
        learn(survey, "z ~ 0 + factor(year)", time="year")[0].rows(CELLS.assign(year=2010))
    with pytest.raises(ab.InputError, match="no column 'year', needed for the time"):
        fit.predict(CELLS)
    with pytest.raises(ab.InputError, match="varying="):
        fit.coefficient("a")


def test_a_users_own_model(survey):
    data = survey[:150]
    xy = data[["x", "y"]].to_numpy()
    with pm.Model():
        yearly = pm.Deterministic("values", ab.SpaceTimeField("yearly", xy, data.year, spacetime="ar1", levels=2))
        eta = pm.Normal("b", 1) + ab.AdaptiveField("lasting", xy, levels=2, regions=0) + yearly
        pm.Poisson("z", pm.math.exp(eta), observed=data.z)
        # Graphs this small run sooner than they compile.
        with pytensor.config.change_flags(cxx="", mode=Mode(linker="py", optimizer="fast_compile")):
            quiet = {"progressbar": False, "compute_convergence_checks": False, "nuts": {"max_treedepth": 5}}
            idata = pm.sample(
                20, tune=30, chains=1, random_seed=1, compile_kwargs={"mode": pytensor.config.mode}, **quiet
            )
    found = ab.predict_field(idata, "yearly", xy, data.year)
    assert found.to_numpy() == pytest.approx(idata.posterior["values"].to_numpy(), abs=1e-4)
    assert found[..., data.year.to_numpy() == 2007].mean() > found[..., data.year.to_numpy() == 2001].mean() + 0.3
    with pytest.raises(ab.InputError, match="needs time="):
        ab.predict_field(idata, "yearly", xy)
