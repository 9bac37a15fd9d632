"""Default fits to the other real tables, and whether they converge."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import adaptbases_pymc as ab

from . import cases, measure
from .cases import Case, Survey
from .ledger import scratch
from .pages import markdown_table, replace_block

_DEGREES = {"crs": "EPSG:4326"}
TABLES = {
    "yelloweye": cases.SURVEYS["yelloweye"],
    "mackerel": Survey(
        "mack.csv",
        "egg.count ~ sqrt(b.depth) + temp.20m",
        ("lon", "lat"),
        "poisson",
        _DEGREES | {"offset": "log(net.area)"},
    ),
    "horse mackerel": Survey("horse_mackerel_eggs.csv", "count ~ 1", ("X", "Y"), "poisson", {"offset": "log(vol)"}),
    "dolphins": Survey("mexdolphins.csv", "groups ~ depth", ("x", "y"), "poisson", {"offset": "log(Effort)"}),
    "blue jay counts": Survey(
        "bbs_bluejay_2018_counts_east.csv", "SpeciesTotal ~ 1", ("Longitude", "Latitude"), "poisson", _DEGREES
    ),
    "rongelap": Survey("rongelap.csv", "data ~ 1", ("x", "y"), "poisson", {"offset": "log(units.m)"}),
    "Loa loa": Survey(
        "loaloa.csv",
        "NO_INF ~ ELEVATION + MAX9901",
        ("LONGITUDE", "LATITUDE"),
        "binomial",
        _DEGREES | {"trials": "NO_EXAM"},
    ),
    "gambia": Survey("gambia.csv", "pos ~ age + netuse + treated + green + phc", ("x", "y")),
    "dogfish": Survey("dogfish.csv", "present ~ poly(log(depth), 2)", ("X", "Y")),
    "Aral Sea": Survey("aral.csv", "chl ~ 1", ("X", "Y"), "gaussian", prepare=lambda data: data.dropna()),
}
# The first is the split on which sdmTMB was scored. The others are random.
_SPLITS = 3


def split(name: str, number: int) -> Case:
    survey = TABLES[name]
    data = survey.prepare(pd.read_csv(cases.DATA / survey.file))
    place = np.random.default_rng(number).permutation(len(data)) if number else np.arange(len(data))
    held = np.isin(place % 10, (0, 3, 7))
    arguments = {"coords": survey.coords, "family": survey.family, **survey.extra}
    return Case(f"{name}-{number}", survey.formula, data[~held], data[held], arguments)


def _measure(name: str, number: int) -> dict[str, object]:
    case = split(name, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the mixing
        fit = ab.fit(case.formula, case.train, **case.arguments, seed=1, cores=1, progressbar=False)
    return {"table": name, **measure.mixing(fit, case)}


def jobs() -> dict[str, tuple]:
    return {f"{name}/{number}": (_measure, name, number) for name in TABLES for number in range(_SPLITS)}


def run(page: Path) -> None:
    ledger = scratch("surveys")
    for key, (function, *arguments) in jobs().items():
        ledger.once(key, partial(function, *arguments))
    runs = ledger.table()
    mixing = [{"Data": name} | measure.mixing_columns(runs[runs["table"] == name]) for name in TABLES]
    replace_block(page, "survey-mixing", markdown_table(pd.DataFrame(mixing)))
