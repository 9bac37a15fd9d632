"""Rows unlike the fitted ones, and numbers that cannot be trusted, are named."""

import warnings

import numpy as np
import pandas as pd
import pytest
from released import as_negative_binomial

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.data.novelty import warn_of_respelt_labels
from adaptbases_pymc.workflow.predict.totals import warn_if_shaky


@pytest.fixture(scope="module")
def hills(fit_quickly):
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"x": rng.random(200), "y": rng.random(200), "height": rng.uniform(0, 2000, 200)})
    table = table.assign(boat=["007", "012", "Anna", "B-01"] * 50, z=rng.poisson(np.exp(table["height"] / 1000)))
    return fit_quickly("z ~ height + (1 | boat)", table, "poisson", regions=0, levels=0)


@pytest.mark.parametrize(("factor", "finding"), [(3.28, "lies far beyond"), (1e-3, "is far smaller")])
def test_other_units_are_named(factor, finding, hills):
    with pytest.warns(ab.DataWarning, match=f"'height' {finding}"):
        hills.predict(hills.data.assign(height=factor * hills.data["height"]))


def test_a_little_extrapolation_is_marked_and_not_warned_of(hills):
    height = hills.data["height"]
    table = hills.predict(hills.data.assign(height=height + 300), extrapolation=True)
    np.testing.assert_allclose(table["extrapolation"], np.maximum(height + 300 - height.max(), 0) / np.ptp(height))
    assert "extrapolation" not in hills.predict(hills.data.assign(height=0))
    hills.predict(hills.data[height < 200])


@pytest.mark.parametrize("label", [7, 12.0, "Anna ", "anna", "B-1"])
def test_a_damaged_label_is_named(label, hills):
    with pytest.warns(ab.DataWarning, match="group 'boat' has labels that differ"):
        hills.predict(hills.data[:3].assign(boat=label))


def test_a_new_label_is_no_fault():
    warn_of_respelt_labels(pd.Series(["70", "B-10", "Anne", "007"]), "boat", ["007", "B-01", "Anna"])


def test_no_mean_is_infinite(hills, tmp_path):
    warnings.filterwarnings("ignore", "Column 'height' lies far")
    grid = hills.grid(5)
    wild = grid.assign(height=np.where(grid.index == 3, 1e6, 1))
    for call in (hills.predict, hills.total, hills.area_occupied, lambda new: hills.draws(new, "mean")):
        with pytest.raises(ab.InputError, match="too large to compute"):
            call(wild)
    with pytest.raises(ab.InputError, match="too large to compute in row 3"):
        hills.export(tmp_path / "map.tif", wild.assign(height=wild["height"] / 8))


def test_a_total_that_a_few_draws_decide_is_named(hills):
    with pytest.warns(ab.DataWarning) as said:
        hills.total(hills.data[:1].assign(height=60_000))
    assert any("few draws decide the total's mean and sd" in str(each.message) for each in said)


@pytest.mark.parametrize("count", [20, 60, 200, 2000])
def test_ordinary_totals_are_not_called_shaky(count):
    draws = np.exp(0.2 * np.random.default_rng(count).normal(size=(count, 30)))
    warn_if_shaky(draws)
    draws[5, 2] = 40
    with pytest.warns(ab.DataWarning, match="1 of 30 results, most of all for 2003"):
        warn_if_shaky(draws, pd.RangeIndex(2001, 2031))


@pytest.mark.parametrize("size", [3, 30])
def test_the_row_term_is_no_part_of_a_total(size, counts):
    cells, twin = counts.grid(size, hooks=1), as_negative_binomial(counts)
    for method in (ab.Fit.total, ab.Fit.area_occupied, ab.Fit.centre_of_gravity):
        pd.testing.assert_frame_equal(method(counts, cells, area="cell_area"), method(twin, cells, area="cell_area"))


def test_no_held_out_mean_is_infinite(hills, quick):
    warnings.filterwarnings("ignore", category=ab.DataWarning)
    table = hills.data.assign(height=hills.data["height"].mask(hills.data.index == 4, 2e6))
    model = {"coords": ("x", "y"), "family": "poisson", "regions": 0, "levels": 0}
    with pytest.raises(ab.InputError, match="too large to compute in row 4"):
        ab.cross_validate("z ~ height", table, folds=np.arange(200) % 2, **model, **quick)
