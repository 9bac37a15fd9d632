import warnings

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab


@pytest.fixture(scope="session")
def quick():
    """Arguments for a short fit."""
    return {"chains": 2, "draws": 60, "tune": 60, "cores": 1, "seed": 1, "progressbar": False}


@pytest.fixture(scope="session")
def fit_quickly(quick):
    def fit(formula, data, family, **arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ab.ConvergenceWarning)
            return ab.fit(formula, data, family=family, **{"coords": ("x", "y")} | quick | arguments)

    return fit


@pytest.fixture(scope="session")
def survey():
    data = ab.simulate("patchy", 900, family="poisson", seed=1)
    rng = np.random.default_rng(1)
    data["hooks"], data["gear"] = rng.integers(1, 4, 900), rng.choice(["line", "net", "net"], 900)
    data["z"] = rng.poisson(data["mean"] * data["hooks"])
    return data.set_axis(pd.Index([f"tow {number}" for number in range(900)]))


@pytest.fixture(scope="session")
def counts(survey, fit_quickly):
    return fit_quickly("z ~ x1 + x2 + gear", survey[:600], "poisson", offset="log(hooks)", draws=100, tune=100)


@pytest.fixture(scope="session")
def new(survey):
    return survey[600:]


@pytest.fixture(scope="session")
def pacific(fit_quickly):
    """Binomial data in a ring about the date line, with fixed regions."""
    data = ab.simulate("stationary", 700, family="binomial", seed=2)
    data = data[np.hypot(data["x"] - 2.5, data["y"] - 2.5) > 1.2]
    data = data.assign(lon=(2 * data["x"] + 355) % 360 - 180, lat=data["y"] + 57.5)
    data["trials"] += np.arange(len(data)) % 3
    model = {
        "coords": ("lon", "lat"),
        "crs": "EPSG:4326",
        "trials": "trials",
        "preset": "paper",
        "regions": 4,
    }
    return fit_quickly("z ~ x1", data, "binomial", **model)


@pytest.fixture(scope="session")
def pooled():
    """A fit's draws, shape (draw, row)."""
    return lambda fit, rows, kind="mean": fit.draws(rows, kind).to_numpy().reshape(-1, len(rows))
