"""Accuracy, coverage and mixing with default arguments, beside the peers on the same splits."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import pandas as pd

from . import cases, edges, measure
from .ledger import PEERS, scratch
from .measure import OURS
from .pages import markdown_table, replace_block

SEEDS = range(1, 6)
_LABELS = {OURS: "ours", "gpboost": "GPBoost", "mgcv": "mgcv", "mgcv_adaptive": "mgcv adaptive", "spnngp": "spNNGP"}
_RESPONSES = {"bernoulli": "binary", "poisson": "counts"}


def _all_cases() -> Iterator[cases.Case]:
    if cases.DATA.is_dir():
        yield from map(cases.real, cases.SURVEYS)
    else:
        print(f"Skipping the real data: there is no folder {cases.DATA}. Set ADAPTBASES_DATA.")
    for seed, design, family in product(SEEDS, cases.DESIGNS, cases.FAMILIES):
        yield cases.simulated(design, family, seed)


def _measure_all(methods: Sequence[str], cores: int) -> None:
    ours = scratch("accuracy")
    for case, method in product(_all_cases(), methods):
        ledger, key = ours if method == OURS else PEERS, f"{case.name}/{method}"
        if key not in ledger.records() and measure.can_fit(method, case):
            ledger.add(key, measure.scores(measure.METHODS[method], case, cores) | {"method": method})
    for name, make in edges.CASES.items():
        if OURS in methods and name not in ours.records():
            ours.add(name, measure.scores(measure.METHODS[OURS], make(), cores) | {"method": OURS})


def _simulated_tables(runs: pd.DataFrame) -> dict[str, list[dict]]:
    tables: dict[str, list[dict]] = {"simulated": [], "coverage": [], "mixing": []}
    for design, family in product(cases.DESIGNS, cases.FAMILIES):
        group = runs[runs["case"].str.startswith(f"{design}-{family}-")]
        error, cover = (
            group.pivot(index="case", columns="method", values=name) for name in ("eta_rmse", "eta_coverage")
        )
        name = {"Design": f"{design}, {_RESPONSES[family]}"}
        row = name | {"ours": f"{error[OURS].mean():.3f}"}
        for method in list(_LABELS)[1:]:
            ratios = (error[OURS] / error[method]).dropna() if method in error else pd.Series()
            note = "" if len(ratios) == len(SEEDS) else f" [{len(ratios)}]"
            spread = f" ± {ratios.sem():.3f}" if len(ratios) > 1 else ""
            row[f"over {_LABELS[method]}"] = f"{ratios.mean():.3f}{spread}{note}" if len(ratios) else ""
        tables["simulated"].append(row)
        shares = {label: f"{cover[method].mean():.1%}" if method in cover else "" for method, label in _LABELS.items()}
        tables["coverage"].append(name | shares)
        tables["mixing"].append(name | measure.mixing_columns(group[group["method"] == OURS]))
    return tables


def _real_tables(runs: pd.DataFrame) -> dict[str, list[dict]]:
    tables: dict[str, list[dict]] = {"real-rmse": [], "real-log-score": [], "real-auc": [], "real-mixing": []}
    ratios = []
    for survey in cases.SURVEYS:
        group = runs[runs["case"] == f"{survey}-1"].set_index("method")
        if OURS not in group.index:
            continue
        for block, score in (("real-rmse", "rmse"), ("real-log-score", "log_score"), ("real-auc", "auc")):
            found = group[score].dropna()
            if len(found):
                values = {
                    label: f"{found[method]:#.4g}" if method in found else "" for method, label in _LABELS.items()
                }
                tables[block].append({"Data": survey} | values)
        ratios.append(group["rmse"][OURS] / group["rmse"].drop(OURS).min())
        tables["real-rmse"][-1]["ours over the best peer"] = f"{ratios[-1]:.3f}"
        tables["real-mixing"].append({"Data": survey} | measure.mixing_columns(group.loc[[OURS]]))
    if ratios:
        tables["real-rmse"].append({"Data": "mean", "ours over the best peer": f"{sum(ratios) / len(ratios):.3f}"})
    return tables


def run(page: Path, cores: int, methods: Sequence[str] = (OURS,)) -> None:
    _measure_all(methods, cores)
    runs = pd.concat([scratch("accuracy").table(), PEERS.table()], ignore_index=True).dropna(subset="case")
    tables = _simulated_tables(runs) | _real_tables(runs)
    tables["edges"] = [
        {"Case": name, "Coverage of eta": f"{group['eta_coverage'].mean():.1%}"} | measure.mixing_columns(group)
        for name in edges.CASES
        if len(group := runs[runs["case"] == name])
    ]
    for block, rows in tables.items():
        if rows:
            replace_block(page, block, markdown_table(pd.DataFrame(rows).fillna("")))
