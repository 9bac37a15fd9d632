import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.field.layout import lay_out
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import plain_fit
from adaptbases_pymc.validation.elbow import elbow
from adaptbases_pymc.validation.folds import block_folds
from adaptbases_pymc.validation.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.ConvergenceWarning")

FORMULA = "z ~ scale(x1)"
MODEL = {"coords": ("x", "y"), "family": "poisson", "offset": "log(hooks)"}
TINY = {"preset": "paper", "chains": 1, "draws": 10, "tune": 10, "seed": 1, "progressbar": False}


def validate(data, **arguments):
    return ab.cross_validate(FORMULA, data, **MODEL | TINY | {"folds": 2, "regions": 4, "cores": 1} | arguments)


@pytest.fixture(scope="module")
def data(survey):
    return survey[:500].set_axis(np.arange(500) // 2)


@pytest.fixture(scope="module")
def found(data):
    with pytest.warns(ab.ConvergenceWarning, match="2 of 2 fits") as caught:
        found = validate(data)
    assert sum(each.category is ab.ConvergenceWarning for each in caught) == 1
    return found


def test_a_fold_is_a_fit_to_the_other_rows(data, found):
    assert found.predictions.index.equals(data.index)
    np.testing.assert_array_equal(found.predictions["observed"], data["z"])
    held = found.predictions["fold"].to_numpy() == 1
    fit = ab.fit(FORMULA, data[~held], regions=4, cores=1, **MODEL, **TINY)
    expected = fit.predict(data[held])
    pd.testing.assert_frame_equal(found.predictions.loc[held, list(expected)], expected)
    assert found.folds.loc[1].to_dict() == {"rows": 250, **fit.score(data[held]), "converged": False}
    assert found.scores["rmse"] == pytest.approx(np.sqrt((found.folds["rmse"] ** 2).mean()))


def test_held_out_responses_do_not_reach_their_predictions(data, found):
    held = found.predictions["fold"].to_numpy() == 0
    changed = validate(data.assign(z=np.where(held, 50 - data["z"].clip(upper=50), data["z"])))
    np.testing.assert_array_equal(changed.predictions["mean"][held], found.predictions["mean"][held])


def test_given_folds_with_dropped_rows_and_a_whole_region_held_out(data):
    data = data.assign(side=np.where(data["x"] > 2.5, "east", "west"), x1=[np.nan, *data["x1"][1:]])
    with pytest.warns(ab.DataWarning, match="Dropped 1 of 500"):
        found = validate(data, folds="side", regions="side", missing="drop")
    assert found.predictions["fold"].tolist() == data["side"][1:].tolist()
    assert found.folds["rows"].to_dict() == data["side"][1:].value_counts().to_dict()


def test_a_checkpoint_has_a_folder_for_each_fold(data, found, tmp_path):
    assert validate(data, checkpoint=tmp_path / "cv").scores == found.scores
    assert len(list((tmp_path / "cv").iterdir())) == 2


@pytest.mark.parametrize("size", [True, 1.0])
def test_blocks_stay_whole_and_folds_are_even(size):
    xy = np.vstack([[0, 0], [5, 5], np.random.default_rng(0).uniform(0, 5, (2000, 2))])
    fold = block_folds(xy, 5, size, np.random.default_rng(1))
    assert (pd.Series(fold).groupby([xy[:, 0] // 1, xy[:, 1] // 1]).nunique() == 1).all()
    assert np.ptp(np.bincount(fold)) < 120


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"folds": 1}, "folds must be"),
        ({"folds": [0, 1]}, "500 rows"),
        ({"folds": "fold"}, "fold"),
        ({"folds": "gear", "blocks": True}, "must be a number"),
        ({"blocks": 100}, "too few"),
        ({"blocks": -1}, "positive"),
        ({"checkpoint": "folder", "seed": None}, "needs seed"),
    ],
)
def test_mistakes(data, arguments, message):
    with pytest.raises(ab.InputError, match=message):
        validate(data, **arguments)


def test_a_level_in_one_fold_is_refused_before_any_fit(data):
    with pytest.raises(ab.InputError, match=r"With fold \d held out.*trap"):
        ab.cross_validate("z ~ gear", data.assign(gear=["trap", *data["gear"][1:]]), **MODEL)


@pytest.mark.parametrize("family", ["poisson", "gaussian"])
def test_the_elbow_criteria_match_a_plain_glm(survey, family):
    data = survey.assign(z=survey["z"] + 3)
    model = MODEL | {"family": family}
    table = ab.choose_regions(FORMULA, data, candidates=[6], cores=1, progressbar=False, **model).table
    study = Study.of(ModelSpec(FORMULA, **model), data)
    rows = study.rows
    settings = settings_for("paper", regions=6)
    layout = lay_out(rows.xy, settings, residuals=plain_fit(study.design, rows, settings)[1])
    xy = layout.square.inward(rows.xy)
    clusters = pd.get_dummies(layout.partition.fixed_region(xy))
    X = np.hstack([data[["x1"]], layout.levels.matrix(xy)[0].toarray(), clusters]).astype(float)
    if family == "poisson":
        assert table.loc[6, "aic"] == pytest.approx(
            sm.GLM(rows.y, X, sm.families.Poisson(), rows.offset).fit().aic, abs=0.1
        )
    else:
        plain = sm.OLS(rows.y - rows.offset, X).fit()
        assert table.loc[6, "bic"] == pytest.approx(plain.bic + np.log(900))
        assert table.loc[6, "adjusted_r2"] == pytest.approx(1 - plain.mse_resid / data["z"].var())


@pytest.mark.parametrize(
    ("aic", "best"), [([100, 60, 20, 18, 17], 12), ([1, 2, 3, 4, 5], 4), ([100, 99, 95, 80, 20], 20)]
)
def test_the_elbow_is_where_aic_stops_falling(aic, best):
    assert elbow(pd.Series(aic, [4, 8, 12, 16, 20])) == best


def test_default_candidates_span_what_the_rows_can_fill(survey):
    choice = ab.choose_regions(FORMULA, survey[:400], cores=1, progressbar=False, **MODEL)
    assert choice.table.index.tolist() == [4, 5, 6, 7, 8] and choice.best in choice.table.index
    np.testing.assert_array_equal(
        choice.plot(Figure().subplots()).lines[0].get_ydata(), choice.table["aic"] - choice.table["aic"].min()
    )
    with pytest.raises(ab.InputError, match="no use for draws"):
        ab.choose_regions(FORMULA, survey, draws=10, **MODEL)


def test_choice_by_cross_validation_shares_its_folds(data, found):
    choice = ab.choose_regions(FORMULA, data, method="cv", candidates=[4, 0], folds=2, cores=1, **MODEL, **TINY)
    assert choice.table.loc[4, list(found.scores)].to_dict() == found.scores
    assert choice.best == choice.table["log_score"].idxmax()
    assert choice.plot(Figure().subplots()).has_data()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    sizes = {"n_workers": 1, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **sizes) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("place", ["cores", "cluster"])
@pytest.mark.filterwarnings("ignore:A few draws decide")  # as they may, among hundreds of small totals
def test_folds_regions_and_tiles_give_the_same_numbers_anywhere(request, place, data, found, counts):
    where = {"cores": 2} if place == "cores" else {"client": request.getfixturevalue("client")}
    pd.testing.assert_frame_equal(validate(data, **where).predictions, found.predictions, check_exact=True)
    if place == "cluster":
        where = {"client": where["client"].scheduler.address}
    cells = counts.grid(300 if place == "cores" else 120, hooks=2)
    for run in (
        lambda **where: ab.choose_regions(FORMULA, data, candidates=[3, 5], progressbar=False, **MODEL, **where).table,
        lambda **where: counts.total(cells, by="y", **where),
        lambda **where: counts.exceedance(cells[:12_000], 2, **where),
        lambda **where: counts.predict(cells[:12_000], **where),
    ):
        assert run(**where).equals(run(cores=1))
