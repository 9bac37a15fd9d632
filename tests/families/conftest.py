import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytensor
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.families import family_for

TRUTH = {"dispersion": 0.5, "power": 1.4, "df": 4.0, "zero_chance": 0.3}


@pytest.fixture(autouse=True)
def no_c_compiler():
    """Folding the constants of PyMC's mixtures would otherwise take the C compiler most of a minute."""
    with pytensor.config.change_flags(cxx=""):
        yield


@pytest.fixture(scope="session")
def survey():
    """Data from a family itself, with no spatial pattern."""

    def make(name, link=None, rows=400):
        rng, family = np.random.default_rng(7), replace(family_for(name, link), unit=2.0)
        data = pd.DataFrame(rng.random((rows, 2)), columns=["x", "y"]).assign(
            a=rng.normal(size=rows), b=rng.normal(size=rows), effort=rng.uniform(0.7, 1.4, rows)
        )
        data["n"] = rng.integers(4, 15, rows) if family.needs_trials else 1
        level = 1.2 if family.link.name == "log" else -0.3
        eta = (level + 0.5 * data["a"] + np.log(data["effort"])).to_numpy()
        parameters = {name: np.asarray(value) for name, value in TRUTH.items()} | {
            "presence": 0.4 - data["b"].to_numpy()
        }
        return data.assign(z=family.distribution(eta, data["n"].to_numpy(), parameters).draw(rng))

    return cache(make)


@pytest.fixture(scope="session")
def arguments():
    def make(name, **changes):
        model = {"coords": ("x", "y"), "family": name, "offset": "log(effort)", "regions": 0, "levels": 0}
        run = {"chains": 1, "draws": 600, "tune": 60, "cores": 1, "seed": 1, "progressbar": False}
        return model | run | ({"trials": "n"} if family_for(name).needs_trials else {}) | changes

    return make


@pytest.fixture(scope="session")
def fit_briefly(arguments):
    def fit(data, name, formula="z ~ a + b", **changes):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ab.ConvergenceWarning)
            return ab.fit(formula, data, **arguments(name, **changes))

    return fit


@pytest.fixture(scope="session")
def plain(survey, fit_briefly):
    """A family's fit to its own data, with the field off."""
    return cache(lambda name, link=None: fit_briefly(survey(name, link), name, link=link))
