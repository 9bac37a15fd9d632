"""Times that are written as text come in their true order."""

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.data.time_labels import in_time_order
from adaptbases_pymc.inputs.data.times import Clock


@pytest.mark.parametrize(
    "labels",
    [
        ["15/12/2019", "02/06/2020", "01/07/2020"],
        ["12/15/2019", "6/2/2020", "7/1/2020"],
        ["31.12.99", "01.01.00"],
        ["9 Dec 2019", "10 Dec 2019", "1 Feb 2020"],
        ["Dec 9, 2019", "Dec 10, 2019", "April 1st, 2020"],
        ["2019/9/30", "2019/10/1"],
        ["13/01/2020 9:30 am", "13/01/2020 1:00 pm"],
        ["12/2019", "01/2020"],
        ["Nov 2019", "Dec 2019", "April 2020"],
        ["Dec-19", "Jan-20", "Feb-20"],
        ["Q4 2019", "Q1 2020"],
        ["wave 9", "wave 10"],
        ["before", "after"],
        ["winter 2019", "autumn 2020"],
        ["1999/00", "2000/01"],
    ],
)
def test_labels_are_put_in_order(labels):
    assert in_time_order(sorted(labels)) == in_time_order(labels[::-1]) == (labels, True)


@pytest.mark.parametrize(
    "labels", [["01/02/2020", "02/01/2020"], ["dry", "wet"], ["Dec", "Jan"], ["winter 2020", "spring 2020"]]
)
def test_an_order_that_the_text_leaves_open_is_not_sure(labels):
    assert not in_time_order(labels).is_sure


def test_seasons_keep_their_gaps_and_can_be_forecast():
    clock = Clock.learn(pd.Series(["2010-11", "2011-12", "2015-16"] * 3, name="season"), in_order=True)
    assert clock.read(pd.Series(["1999-00", "2011-12", "2020/2021"])).tolist() == [1999, 2011, 2020]
    with pytest.raises(ab.InputError, match="not seasons"):
        clock.read(pd.Series(["2011-06"], name="season"))
    assert Clock.learn(pd.Series(["2010-11", "2010-12"] * 3), in_order=True).kind == "date"


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
@pytest.mark.parametrize("times", [["Nov 2019", "Feb 2020"], ["9", "10"], ["2011-12", "2012-13"], ["dry", "wet"]])
def test_a_rise_shows_as_a_rise(times, tmp_path):
    rng = np.random.default_rng(2)
    tows = pd.DataFrame({"x": rng.random(90), "y": rng.random(90), "when": times * 45, "z": rng.poisson([2, 9] * 45)})
    run = {"regions": 0, "levels": 0, "spacetime": "off", "draws": 30, "tune": 30, "chains": 1, "progressbar": False}
    model = {"coords": ("x", "y"), "family": "poisson", "time": "when", "time_intercept": "iid"}
    ab.fit("z ~ 1", tows, seed=1, **model, **run).save(tmp_path / "fit.nc")
    fit, cells = ab.load(tmp_path / "fit.nc"), tows[["x", "y"]]
    assert fit.total(cells).index.tolist() == times
    if times[0] == "dry":
        with pytest.warns(ab.DataWarning, match="do not settle their order"):
            fit.change(cells)
    change = fit.change(cells, *(times if times[0] == "dry" else ()))
    assert change[["probability_of_rise", "start", "end"]].iloc[0].tolist() == [1, *times]
