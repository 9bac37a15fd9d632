import warnings

import numpy as np
import pytest

import adaptbases_pymc as ab


@pytest.fixture(scope="session")
def catches():
    data = ab.simulate("stationary", 200, family="poisson", seed=1)
    rng = np.random.default_rng(1)
    data["hooks"], data["gear"] = rng.integers(1, 4, 200), rng.choice(["line", "net"], 200)
    return data.assign(z=rng.poisson(3 * data["mean"] * data["hooks"]))


@pytest.fixture(scope="session")
def short_fit(catches):
    """Fits a small model. Any argument can be replaced."""
    usual = {"coords": ("x", "y"), "family": "poisson", "offset": "log(hooks)", "regions": 3, "levels": 4}
    usual |= {"chains": 2, "draws": 30, "tune": 30, "cores": 1, "seed": 1, "progressbar": False}

    def fit(formula="z ~ scale(x1) + gear", data=catches, **arguments):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The chains have not converged")
            return ab.fit(formula, data, **usual | arguments)

    return fit


@pytest.fixture(scope="session")
def fitted(short_fit):
    return short_fit(draws=100, tune=60)
