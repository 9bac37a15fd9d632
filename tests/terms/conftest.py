import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def survey():
    """Eight boats with three trips each. `size` belongs to the boat. `z` is Gaussian and `seen` is 0 or 1."""
    rng, n = np.random.default_rng(4), 480
    boat, trip, year = rng.integers(8, size=n), rng.integers(3, size=n), rng.integers(6, size=n)
    table = pd.DataFrame(
        {
            "x": rng.random(n),
            "y": rng.random(n),
            "boat": np.array(list("abcdefgh"))[boat],
            "trip": trip,
            "year": 2001 + year,
            "size": rng.normal(size=8)[boat],
            "depth": np.exp(rng.uniform(2, 5, n)),
            "heat": rng.normal(size=n),
            "month": rng.uniform(0, 12, n),
            "gear": rng.choice(["net", "pot"], n),
        }
    )
    eta = rng.normal(0, 0.7, 8)[boat] + rng.normal(0, 0.5, (8, 3))[boat, trip] + np.sin(2 * np.log(table["depth"]))
    return table.assign(z=10 + 3 * (eta + rng.normal(0, 0.5, n)), seen=(rng.logistic(size=n) < eta).astype(int))
