import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import adaptbases_pymc as ab
from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.model.scores import score
from r_bridge import compare, mgcv
from r_bridge.comparison import Comparison

MODEL = {"coords": ("x", "y"), "family": "bernoulli", "seed": 1}
FORMULA = "z ~ x1 + x2"


@pytest.fixture(scope="module")
def data():
    return ab.simulate("stationary", 600, seed=1)


@pytest.fixture(scope="module")
def result(data):
    methods = {"fine": partial(mgcv, k=30), "coarse": partial(mgcv, k=4)}
    return compare(FORMULA, data[:400], methods, test=data[400:], truth="eta", **MODEL)


@pytest.mark.r
def test_the_table_holds_each_method_s_own_scores(result, data):
    test, table = data[400:], result.table
    fine, coarse = (mgcv(FORMULA, data[:400], k=k, **MODEL) for k in (30, 4))
    for name, value in score(coarse, test).items():
        assert table.loc["coarse", name] == pytest.approx(value)
    gain = coarse.log_density(test) - fine.log_density(test)
    assert table.loc["coarse", "log_score_diff"] == pytest.approx(gain.mean())
    assert table.loc["coarse", "log_score_se"] == pytest.approx(stats.sem(gain))
    error = fine.predict(test)["eta_mean"] - test["eta"]
    assert table.loc["fine", "eta_rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert table.loc["fine", "coverage"] == pytest.approx(0.95, abs=0.02)
    assert table.loc["coarse", "eta_coverage"] < table.loc["fine", "eta_coverage"]


@pytest.mark.r
def test_the_plot_shows_each_difference(result):
    ax = result.plot(Figure().subplots(), score="rmse")
    assert [bar.get_label() for bar in ax.containers] == ["fine", "coarse"]
    assert ax.containers[1][0].get_ydata()[0] == result.table.loc["coarse", "rmse_diff"]


@pytest.mark.r
def test_cached_results_merge(result, data):
    def run(label, k, test):
        return compare(FORMULA, data[:400], {label: "mgcv"}, test=test, truth="eta", k=k, **MODEL)

    fine = pickle.loads(pickle.dumps(run("fine", 30, data[400:])))
    merged = Comparison.merge([fine, run("coarse", 4, data[400:])])
    pd.testing.assert_frame_equal(merged.table.drop(columns="seconds"), result.table.drop(columns="seconds"))
    with pytest.raises(InputError, match="do not pair"):
        Comparison.merge([fine, run("other", 4, data[500:])]).plot()


@pytest.mark.r
@pytest.mark.parametrize("folds", [3, np.repeat(["a", "b", "c"], 200)], ids=["number", "labels"])
def test_folds_hold_each_row_out_once(data, folds):
    trained = []

    def spy(formula, train, **arguments):
        trained.append(set(train.index))
        return mgcv(formula, train, k=5, **arguments)

    result = compare(FORMULA, data, {"spy": spy}, folds=folds, **MODEL)
    assert sorted(result.points.index) == list(data.index)
    for rows, (_, held_out) in zip(trained, result.points.groupby("fold"), strict=True):
        assert rows == set(data.index) - set(held_out.index)
        assert len(held_out) == 200


@pytest.mark.parametrize("trials", [1, 5])
def test_standard_errors_match_the_spread_over_test_sets(trials):
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"method": ["a", "b"], "fold": 0, "seconds": 2.0, "ess": 50.0})

    def second_row():
        eta = rng.normal(size=300)
        observed = rng.binomial(trials, special.expit(eta))
        points = []
        for method, noise in (("a", 0.2), ("b", 0.7)):
            mean = special.expit(eta + rng.normal(0, noise, 300))
            columns = {"observed": observed, "mean": mean, "expected": trials * mean, "trials": trials}
            log_score = stats.binom.logpmf(observed, trials, mean)
            points.append(pd.DataFrame(columns).assign(log_score=log_score, covered=1, method=method, fold=0))
        return Comparison(pd.concat(points), runs, "binomial").table.loc["b"]

    rows = pd.DataFrame([second_row() for _ in range(150)])
    assert (rows["ess_per_second"] == 25).all()
    for name in ("rmse", "auc", "log_score"):
        assert rows[f"{name}_se"].mean() == pytest.approx(rows[f"{name}_diff"].std(), rel=0.18)


@pytest.mark.r
@pytest.mark.spnngp
def test_spnngp_beside_mgcv(data):
    table = compare(FORMULA, data[:400], ["mgcv", "spnngp"], test=data[400:], draws=300, **MODEL).table
    assert abs(table.loc["spnngp", "rmse_diff"]) < 0.02
    assert table.loc["spnngp", "ess_per_second"] > 0


@pytest.mark.r
@pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.ConvergenceWarning")
def test_our_fits_beside_mgcv(data):
    methods = ["adaptbases", "bisquare", "mgcv"]
    short = {"draws": 50, "tune": 50, "chains": 2, "cores": 1, "progressbar": False}
    table = compare(FORMULA, data[:400], methods, test=data[400:], **short, **MODEL).table
    assert table.index.tolist() == methods
    assert (table["rmse_diff"].abs() < 0.03).all()
    assert (table["ess_per_second"][:2] > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"folds": None}, "either test="),
        ({"folds": [1, 2]}, "600 rows"),
        ({"folds": np.zeros(600)}, "two different"),
        ({"methods": ["inla"]}, "mgcv_adaptive"),
        ({"regions": 9}, "use for regions="),
        ({"truth": "nothing"}, "not a column"),
        ({"methods": ["mgcv", "spnngp"], "family": "poisson"}, "cannot fit counts"),
    ],
)
def test_mistakes_are_found_before_any_fit(data, change, message):
    with pytest.raises(InputError, match=message):
        compare(FORMULA, data, **MODEL | {"methods": ["mgcv"], "folds": 2} | change)


@pytest.mark.r
def test_incomplete_rows_are_dropped_from_the_scores_too(data):
    test = data[400:].assign(x1=data["x1"].mask(data.index == 405))
    with pytest.warns(DataWarning, match="1 held-out rows"):
        result = compare(FORMULA, data[:400], "mgcv", test=test, missing="drop", k=5, **MODEL)
    assert result.points.index.equals(test.index.drop(405))
