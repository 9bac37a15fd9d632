"""An effect moves the columns that are functions of its covariate, and no others."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.workflow.predict.linked_columns import find_links

RNG = np.random.default_rng(4)
DEPTH, HEAT, DAY = RNG.lognormal(4, 0.7, 400), RNG.normal(12, 3, 400), RNG.integers(0, 365, 400)
AT = pd.DataFrame({"depth": [30.0, 55.5, 140.0], "heat": [10.0, 12.0, 15.0]})


def links(name, levels=(), time=None, **columns):
    return find_links(pd.DataFrame(columns), name, levels, time)


@pytest.mark.parametrize("made", [np.square, np.log, np.sqrt, lambda depth: (np.log(depth) - 4) ** 2, lambda d: 1 / d])
@pytest.mark.parametrize("digits", [12, 3])
def test_a_function_of_the_covariate_follows_it(made, digits):
    found = links("depth", depth=DEPTH, other=made(DEPTH).round(digits), heat=HEAT)
    assert list(found.computed) == ["other"] and not found.held
    np.testing.assert_allclose(found.computed["other"](AT), made(AT["depth"]), atol=0.03 * made(DEPTH).std())


def test_products_bands_and_yearly_values_follow():
    found = links("depth", ["band"], depth=DEPTH, heat=HEAT, both=DEPTH * HEAT, band=np.digitize(DEPTH, [40, 100]))
    np.testing.assert_allclose(found.computed["both"](AT), AT["depth"] * AT["heat"])
    assert np.digitize(DEPTH, [40, 100])[found.copied["band"](AT)].tolist() == [0, 1, 2]
    year = DAY % 6
    climate = np.array([0.3, -1.0, 2.0, 0.1, 0.7, -0.4])[year]
    rule = links("year", time="year", year=year, climate=climate).copied["climate"]
    assert climate[rule(pd.DataFrame({"year": [2, 5]}))].tolist() == [2.0, -0.4]
    assert not links("climate", time="year", year=year, climate=climate).note


def test_what_cannot_follow_is_named():
    assert links("square", square=(HEAT - 12) ** 2, heat=HEAT).held == ["heat"]
    assert links("sine", sine=np.sin(DAY / 58), cosine=np.cos(DAY / 58)).held == ["cosine"]
    assert links("both", depth=DEPTH, heat=HEAT, both=DEPTH * HEAT).held == ["depth", "heat"]


@pytest.mark.parametrize("sites", [3, 4, 6, 12, 25, 400])
def test_columns_that_are_only_correlated_or_measured_once_a_site_stay_apart(sites):
    site, rng = np.arange(400) % sites, np.random.default_rng(sites)
    height = rng.normal(size=sites)
    columns = {"height": height[site], "rain": (height + rng.normal(0, 0.2, sites))[site], "rare": 1 * (DAY[0] == DAY)}
    assert not any(links(name, **columns).note for name in columns)


def test_the_plot_shows_the_hump_of_a_stored_square(fit_quickly):
    data = ab.simulate("stationary", 200, seed=1)
    data["square"] = data["x1"] ** 2
    data["z"] = 1 - data["square"] + np.random.default_rng(0).normal(0, 0.1, 200)
    fit = fit_quickly("z ~ x1 + square", data, "gaussian", regions=0, levels=1)
    ax = fit.plot("effect", covariate="x1", ax=Figure().subplots())
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, 1 - np.asarray(x) ** 2, atol=0.2)
    assert "'square' moves with it" in ax.texts[0].get_text()
    with pytest.warns(ab.DataWarning, match="'square' is tied to 'x1'") as caught:
        assert "tied to" in fit.plot("effect", covariate="square", ax=Figure().subplots()).texts[0].get_text()
    assert caught[0].filename == __file__
    for cells in (fit.grid(5), fit.grid(5, x1=0.4)):
        np.testing.assert_allclose(cells["square"], cells["x1"] ** 2, atol=1e-3)
    assert (fit.grid(5, x1=0.4, square=1.0)["square"] == 1).all()
