"""The data sets and splits on which every method is scored."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab

DESIGNS = ("stationary", "blended", "patchy", "hotspots", "coast")
FAMILIES = ("bernoulli", "poisson")
DATA = Path(os.environ.get("ADAPTBASES_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Case:
    """One split. `arguments` holds what `ab.fit` and the peers take after the formula and the data."""

    name: str
    formula: str
    train: pd.DataFrame
    test: pd.DataFrame
    arguments: dict[str, Any]


def simulated(design: str, family: str, seed: int, rows: int = 5000) -> Case:
    """`rows` training rows and 1,000 held-out rows."""
    data = ab.simulate(design, rows + 1000, family=family, seed=seed)
    arguments = {"coords": ("x", "y"), "family": family}
    return Case(f"{design}-{family}-{rows}-{seed}", "z ~ x1 + x2", data[:rows], data[rows:], arguments)


@dataclass(frozen=True)
class Survey:
    file: str
    formula: str
    coords: tuple[str, str]
    family: str = "bernoulli"
    extra: dict[str, str] = field(default_factory=dict)
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda data: data


def _in_albers_km(data: pd.DataFrame) -> pd.DataFrame:
    from pyproj import Transformer

    x, y = Transformer.from_crs(4326, 5070, always_xy=True).transform(data["Longitude"], data["Latitude"])
    return data.assign(x=x / 1000, y=y / 1000)


SURVEYS = {
    "hemlock": Survey("mi_tsca.csv.gz", "TSCA ~ MIN + MAX + SUP + WIP + AET + DEF", ("lat", "long")),
    "lark": Survey("portugal_birds.csv", "crestlark ~ 1", ("x", "y"), prepare=lambda d: d.dropna(subset="crestlark")),
    "cloud": Survey("modis_cloud.csv", "z ~ 1", ("x", "y"), prepare=lambda d: d.sample(10_000, random_state=0)),
    "cod": Survey("pcod.csv", "present ~ depth_scaled + depth_scaled2", ("X", "Y")),
    "bluejay": Survey(
        "bbs_bluejay_2018_detections.csv", "detected ~ forest + devel", ("x", "y"), prepare=_in_albers_km
    ),
    "woodthrush": Survey("bbs_woodthrush_2017.csv", "SpeciesTotal ~ 1", ("x", "y"), "poisson", prepare=_in_albers_km),
    "yelloweye": Survey(
        "yelloweye.csv",
        "catch_count ~ log_depth + I(log_depth**2)",
        ("X", "Y"),
        "poisson",
        {"offset": "log(hook_count)"},
        lambda d: d.assign(log_depth=np.log(d["depth"] / 100)),
    ),
}


def real(name: str, seed: int = 1) -> Case:
    """A random 70/30 split. Repeated locations are dropped, because spNNGP forbids them."""
    survey = SURVEYS[name]
    data = survey.prepare(pd.read_csv(DATA / survey.file)).drop_duplicates(list(survey.coords))
    data = data.iloc[np.random.default_rng(seed).permutation(len(data))]
    cut = round(0.7 * len(data))
    arguments = {"coords": survey.coords, "family": survey.family, **survey.extra}
    return Case(f"{name}-{seed}", survey.formula, data[:cut], data[cut:], arguments)
