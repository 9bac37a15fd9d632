"""The edges of real use: rare positives and awkward survey areas."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

import adaptbases_pymc as ab

from .cases import Case


def _split(name: str, formula: str, data: pd.DataFrame, **arguments: object) -> Case:
    data = data.sample(frac=1, random_state=1)
    cut = round(0.8 * len(data))
    return Case(name, formula, data[:cut], data[cut:], {"coords": ("x", "y"), **arguments})


def _rare() -> Case:
    data = ab.simulate("stationary", 6000, seed=1)
    eta = data["eta"] - data["eta"].mean() - 5
    data = data.assign(eta=eta, z=np.random.default_rng(1).binomial(1, special.expit(eta)))
    return _split("1% positives", "z ~ x1 + x2", data, family="bernoulli")


def _half_empty() -> Case:
    data = ab.simulate("stationary", 6000, seed=1)
    case = _split("half the map empty", "z ~ x1 + x2", data, family="bernoulli")
    return replace(case, train=case.train.query("x + y < 5"))


def _thin() -> Case:
    data = ab.simulate("stationary", 60_000, family="poisson", seed=1).query("y < 0.2")
    return _split("long and thin", "z ~ x1 + x2", data, family="poisson")


def _line() -> Case:
    data = ab.simulate("stationary", 600_000, family="poisson", seed=1).query("abs(x - y) < 0.005")
    return _split("on a line", "z ~ x1 + x2", data.assign(y=data["x"]), family="poisson")


CASES: dict[str, Callable[[], Case]] = {
    "1% positives": _rare,
    "half the map empty": _half_empty,
    "long and thin": _thin,
    "on a line": _line,
}
