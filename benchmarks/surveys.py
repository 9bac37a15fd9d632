"""Default fits to the other real tables, and whether their totals can be believed."""

import warnings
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
_SPLITS, _TOTALLED, _REFITS = 3, ("yelloweye", "mackerel", "horse mackerel", "dolphins", "blue jay counts"), 2


def split(name: str, number: int) -> Case:
    survey = TABLES[name]
    data = survey.prepare(pd.read_csv(cases.DATA / survey.file))
    place = np.random.default_rng(number).permutation(len(data)) if number else np.arange(len(data))
    held = np.isin(place % 10, (0, 3, 7))
    arguments = {"coords": survey.coords, "family": survey.family, **survey.extra}
    return Case(f"{name}-{number}", survey.formula, data[~held], data[held], arguments)


def _measure(name: str, number: int, seed: int, cores: int) -> dict[str, object]:
    case = split(name, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the mixing
        fit = ab.fit(case.formula, case.train, **case.arguments, seed=seed, cores=cores, progressbar=False)
    found = {"table": name, "split": number} | measure.mixing(fit, case) | fit.score(case.test)
    if name in _TOTALLED:
        observed = float(case.test[fit.design.response].sum())
        lower, upper = np.quantile(fit.draws(case.test, "response").sum("row"), [0.025, 0.975])
        total = fit.total(case.test).iloc[0]
        found |= {"held": float(lower <= observed <= upper), "ratio": total["mean"] / observed, "sd": total["sd"]}
    return found


def run(page: Path, cores: int) -> None:
    ledger = scratch("surveys")
    for name in TABLES:
        again = [(0, seed) for seed in range(2, _REFITS + 1)] if name in _TOTALLED else []
        for number, seed in [*((number, 1) for number in range(_SPLITS)), *again]:
            if f"{name}/{number}/{seed}" not in ledger.records():
                ledger.add(f"{name}/{number}/{seed}", _measure(name, number, seed, cores))
    mixing, totals = [], []
    for name, runs in ledger.table().groupby("table", sort=False):
        mixing.append({"Data": name} | measure.mixing_columns(runs))
        if name in _TOTALLED:
            splits, first = runs.drop_duplicates("split"), runs[runs["split"] == 0]
            totals.append(
                {
                    "Data": name,
                    "RMSE": f"{first['rmse'].mean():#.4g}",
                    "Log score": f"{first['log_score'].mean():.3f}",
                    "Total's sd, largest over least": f"{first['sd'].max() / first['sd'].min():.2f}",
                    "Predicted over observed": f"{splits['ratio'].min():.2f} to {splits['ratio'].max():.2f}",
                    "Interval holds it": f"{splits['held'].sum():.0f} of {len(splits)}",
                }
            )
    for block, rows in (("survey-mixing", mixing), ("survey-totals", totals)):
        replace_block(page, block, markdown_table(pd.DataFrame(rows)))
