"""Terms that are too many, or that lack a companion."""

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(600, 123)), columns=["x", "y", "z", *(f"a{i}" for i in range(120))])
DATA = DATA.assign(gear=np.resize(["net", "pot", "line"], 600), boat=np.arange(600) % 6, site=np.arange(600) // 10)


def learn(right, **options):
    return Design.learn(ModelSpec(f"z ~ {right}", coords=("x", "y"), family="gaussian", **options), DATA)


@pytest.mark.parametrize("term", ["s(a{})", "(0 + a{} | gear)", "(1 | a{})"])
def test_a_hundred_groups_or_smooths_are_refused(term):
    with pytest.raises(ab.InputError, match=r"has 100 .* limit .* is 80"):
        learn(" + ".join(map(term.format, range(100))))


def test_many_slopes_and_many_curves_are_refused():
    with pytest.raises(ab.InputError, match="names 100 slopes"):
        learn("1", varying=[f"a{i}" for i in range(100)])
    with pytest.raises(ab.InputError, match="smooths need at least 5,400 columns"):
        learn(" + ".join(f"s(a{i}, by=factor(site))" for i in range(20)))


@pytest.mark.parametrize(
    "rest", ["", "+ s(a0)", "+ a1:gear", "+ (0 + a1 | gear)", "+ (1 | site)", "+ I(gear == 'net')"]
)
def test_curves_by_level_need_the_levels(rest):
    with pytest.warns(ab.DataWarning, match="Add gear to the formula"):
        learn(f"s(a0, by=gear) {rest}")


@pytest.mark.parametrize("rest", ["gear", "0 + gear", "gear * a1", "factor(boat)", "(1 | gear)", "(1 | boat)"])
def test_any_term_that_gives_the_levels_serves(rest):
    learn(f"{rest} + s(a0, by=gear)")
    learn("s(a0, by=factor(boat))", time="boat", time_intercept="iid")
