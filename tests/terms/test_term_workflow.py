"""A fit with groups and smooths, through the calls that follow it."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import adaptbases_pymc as ab

pytestmark = pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
FORMULA = 'z ~ gear + s(log(depth), by=gear) + s(month, bs="cc", period=12) + (1 | boat/trip) + (0 + heat | boat)'
RUN = {"coords": ("x", "y"), "family": "gaussian", "regions": 0, "levels": 0}
RUN |= {"chains": 1, "cores": 1, "seed": 1, "progressbar": False}
BRIEF = RUN | {"draws": 10, "tune": 10}


@pytest.fixture(scope="module")
def data(survey):
    return survey.replace({"boat": {"a": "$a_$ / é"}, "gear": {"net": "_net $x_$"}})


@pytest.fixture(scope="module")
def fit(data):
    return ab.fit(FORMULA, data, **RUN | {"levels": 2, "draws": 200, "tune": 60})


def eta(fit, rows, **options):
    return fit.draws(rows, **options).to_numpy()[0]


def test_effects_are_what_the_groups_add_to_a_prediction(fit, data):
    rows = data[:20]
    added = (eta(fit, rows) - eta(fit, rows.drop(columns=["boat", "trip", "heat"]), groups=False)).mean(axis=0)
    boat, trip, slope = (fit.effects(name)["mean"] for name in ("boat", "boat:trip", "(0+heat|boat)"))
    expected = boat[rows["boat"]].to_numpy() + slope[rows["boat"]].to_numpy() * rows["heat"]
    assert added == pytest.approx(expected + trip[pd.MultiIndex.from_frame(rows[["boat", "trip"]])].to_numpy())
    assert list(fit.effects("boat")) == ["mean", "sd", "lower", "upper"]
    assert len(fit.summary()) == 2
    assert {"sd(1 | boat)", "sd(heat | boat)", "sd(s(log(depth), by=gear))[pot]"} < set(fit.parameters().index)
    assert fit.predict(groups=False, cores=1).equals(fit.predict(data, groups=False, cores=1))
    with pytest.raises(ab.InputError, match=r"no column 'boat'.*groups=False"):
        fit.predict(data.drop(columns="boat"))
    with pytest.raises(ab.InputError, match="Choose one of 'boat', 'boat:trip'"):
        fit.effects("ship")


def test_a_new_level_is_a_draw_from_the_population_that_its_rows_share(fit, data):
    rows = data.iloc[[0] * 202].assign(boat=[*range(200), 0, "b"], heat=0.0)
    added = eta(fit, rows) - eta(fit, rows, groups=False)
    found = fit.idata["posterior"]
    sd = data["z"].std(ddof=0) * np.hypot(found["group_1_scale"], found["group_2_scale"]).to_numpy()[0]
    standard = added[:, :200] / sd[:, None]
    assert (standard.mean(), standard.std()) == pytest.approx((0, 1), abs=0.02)
    assert max(standard.mean(axis=0).std(), standard.mean(axis=1).std()) < 0.09
    assert added[:, 200] == pytest.approx(added[:, 0])
    assert eta(fit, rows[7:8])[:, 0] == pytest.approx(eta(fit, rows)[:, 7])
    assert eta(fit, rows)[:, 0].std() > 2 * eta(fit, rows)[:, -1].std()


@pytest.mark.filterwarnings("ignore:Column 'depth' lies far beyond:adaptbases_pymc.DataWarning")
def test_smooths_are_centred_repeat_and_go_straight_on(fit, data):
    pots = data[data["gear"] == "pot"]
    curve = fit.effects("s(log(depth))").loc["pot", "mean"]
    assert np.interp(np.log(pots["depth"]), curve.index, curve).mean() == pytest.approx(0, abs=0.01)
    along = eta(fit, pots.iloc[[0] * 100].assign(depth=np.exp(curve.index))).mean(axis=0)
    assert along - along[0] == pytest.approx(curve - curve.iloc[0])
    with pytest.warns(ab.DataWarning, match="well beyond its fitted range"):
        far = eta(fit, pots.iloc[[0] * 4].assign(depth=data["depth"].max() * np.exp([-1e-4, 0, 1, 3])))
    assert np.diff(far) / [1e-4, 1, 2] == pytest.approx(np.tile(far[:, [2]] - far[:, [1]], 3), abs=1e-4)
    months = eta(fit, pots.iloc[[0] * 4].assign(month=[1, 13, -11, 5]))
    assert months[:, 1:3] == pytest.approx(months[:, [0, 0]])
    assert months[:, 3] != pytest.approx(months[:, 0])


def test_saving_and_pickling_keep_the_numbers(fit, data, tmp_path):
    fit.save(tmp_path / "fit.nc")
    rows = data[:6].assign(boat=list("bcdxyz"))
    for again in (ab.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(eta(again, rows), eta(fit, rows))
        assert again.effects("boat:trip").equals(fit.effects("boat:trip"))
        assert again.effects("month").equals(fit.effects("month"))


def test_grids_totals_and_files_are_for_the_population_and_say_so(fit, tmp_path):
    grid, one = fit.grid(6), fit.grid(6, boat="b")
    bare = grid.drop(columns=["boat", "trip", "heat"])
    totals = fit.total(grid, cores=1), fit.total(bare, groups=False, cores=1), fit.total(one, groups=False, cores=1)
    for total in totals:
        assert total.to_numpy() == pytest.approx(totals[0].to_numpy())
        assert "boat = (population)" in total.attrs["held"]
    boat, slope = (fit.effects(name)["mean"]["b"] for name in ("boat", "heat | boat"))
    assert (eta(fit, one) - eta(fit, grid)).mean() == pytest.approx(boat + slope * one["heat"][0])
    assert fit.exceedance(bare, 10, groups=False, cores=1).equals(fit.exceedance(grid, 10, cores=1))
    fit.export(tmp_path / "map.nc", bare, threshold=10, groups=False, cores=1)
    with xr.open_dataset(tmp_path / "map.nc") as raster:
        assert "boat = (population)" in raster.attrs["held"]
        assert float(raster["mean"].sum()) == pytest.approx(totals[0]["mean"].item())


@pytest.mark.parametrize(
    ("name", "text"),
    [("boat", "$a_$ / é"), ("boat:trip", "b:2"), ("s(log(depth))", "_net $x_$"), ("depth", "for the population")],
)
def test_each_term_has_a_plot_that_keeps_its_labels(fit, name, text):
    ax = fit.plot("effect", covariate=name, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    shown = [ax.title, *ax.get_xticklabels(), *(ax.get_legend().get_texts() if ax.get_legend() else [])]
    assert any(text in each.get_text() for each in shown)


def test_checks_see_the_groups(fit, data):
    assert fit.residuals("response").std() < 0.5 * data["z"].std()
    assert "convergence" in fit.check().table["check"].tolist()


def test_units_change_nothing(data):
    formula = "z ~ s(depth) + (heat || boat)"
    changed = data.assign(depth=1000 * data["depth"] + 5, heat=data["heat"] / 50, z=7 * data["z"])
    one, other = (ab.fit(formula, table, **BRIEF) for table in (data, changed))
    assert eta(other, changed[:9]) == pytest.approx(7 * eta(one, data[:9]), rel=1e-3)
    slopes = [each.parameters()["mean"]["sd(heat | boat)"] for each in (one, other)]
    assert slopes[1] == pytest.approx(350 * slopes[0], rel=1e-3)


def test_cross_validation_holds_out_whole_levels(data):
    def validated(table):
        return ab.cross_validate("z ~ s(depth) + (1 | boat)", table, folds=later, **BRIEF | {"draws": 40, "tune": 30})

    # Nothing of a fold's own responses may reach its predictions: not a boat's effect, a curve, or even the unit.
    later = data["boat"] > "d"
    before, after = validated(data), validated(data.assign(z=data["z"] + 30 * (data["boat"] == "h")))
    shift = after.predictions["mean"] - before.predictions["mean"]
    assert (shift[later] == 0).all() and shift[~later].mean() > 2
    assert before.scores["log_score"] > -3


@pytest.mark.parametrize("column", ["boat", "heat", "depth"])
def test_a_checkpoint_knows_the_terms_columns(data, column, tmp_path):
    formula = "z ~ s(depth) + (heat || boat)"
    first, again = (ab.fit(formula, data, checkpoint=tmp_path, **BRIEF) for _ in range(2))
    assert again.effects("boat").equals(first.effects("boat"))
    with pytest.raises(ab.InputError, match="other data"):
        ab.fit(formula, data.assign(**{column: data[column].to_numpy()[::-1]}), checkpoint=tmp_path, **BRIEF)
