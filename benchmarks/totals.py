"""Held-out totals over what was seen, with every row held out once."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc.model.mixing import mixing_of

from . import cases, hard, surveys
from .ledger import scratch
from .pages import markdown_table, replace_block

_FOLDS = 3
_TASKS = {name: hard.TASKS[name] for name in ("cod", "dogfish", "canary", "dolphins")} | {
    name: hard.Task(each.file, each.formula, {"coords": each.coords, "family": each.family, **each.extra})
    for name, each in surveys.TABLES.items()
    if name in ("yelloweye", "mackerel", "horse mackerel")
}


def _fold(name: str, fold: int, seed: int) -> dict[str, Any]:
    task = _TASKS[name]
    data = pd.read_csv(cases.DATA / task.file)
    data = surveys.TABLES[name].prepare(data) if name == "yelloweye" else data
    held = np.random.default_rng(1).permutation(len(data)) % _FOLDS == fold
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the totals
        warnings.simplefilter("ignore", ab.DataWarning)  # of a shaky total, which is what is measured
        fit = ab.fit(task.formula, data[~held], **task.arguments, seed=seed, cores=1, progressbar=False)
        total, score = fit.total(data[held], cores=1).iloc[0], fit.log_density(data[held]).sum()
    found = {"table": name, "fold": fold, "seed": seed, "converged": not mixing_of(fit._posterior).faults}
    found |= {"seen": float(data[held][fit.design.response].sum()), "score": float(score), "rows": int(held.sum())}
    return found | {column: float(total[column]) for column in ("mean", "median", "sd")}


def jobs() -> dict[str, tuple]:
    runs = [*((fold, 1) for fold in range(_FOLDS)), (0, 2)]
    return {f"{name}/{fold}/{seed}": (_fold, name, fold, seed) for name in _TASKS for fold, seed in runs}


def run(page: Path) -> None:
    ledger, rows = scratch("totals"), []
    for key, (function, *arguments) in jobs().items():
        ledger.once(key, partial(function, *arguments))
    for name in _TASKS:
        runs = ledger.table().query("table == @name")
        sums, sds = runs[runs["seed"] == 1].sum(numeric_only=True), runs["sd"][runs["fold"] == 0]
        figures = {
            "Mean over seen": f"{sums['mean'] / sums['seen']:.2f}",
            "Median over seen": f"{sums['median'] / sums['seen']:.2f}",
            "Log score": f"{sums['score'] / sums['rows']:.3f}",
            "Total's sd, larger over smaller": f"{sds.max() / sds.min():.2f}",
            "Converged": f"{runs['converged'].sum()} of {len(runs)}",
        }
        rows.append({"Data": name} | figures)
    replace_block(page, "totals", markdown_table(pd.DataFrame(rows)))
