"""What each part of the default model earns and costs, when it is switched off; and what the local term finds."""

import time
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc.model.scores import auc

from . import cases, features, measure, surveys
from .ledger import scratch
from .pages import markdown_table, replace_block

_ROWS, _SEEDS = 3000, (11, 12)
_DESIGNS = ("stationary", "hotspots", "peaks", "winding", "island", "patchy")
_OFF: dict[str, dict[str, Any]] = {
    "default": {},
    "both": {"regions": 0},
    "knots": {"free_knots": False},
    "cliffs": {"cliffs": False},
    "roughness": {"roughness": False},
    "bend": {"bend": False},
}
_REAL = ("cod", "lark", "woodthrush", "yelloweye", "mackerel", "horse mackerel", "dolphins", "Loa loa")
# In the designs' units: a peak counts as found within the first; a point is on a cliff within the second, and off it
# beyond the third.
_FOUND, _ON, _OFF_CLIFF = 0.25, 0.05, 0.25


def _fit(case: cases.Case, off: str) -> tuple[ab.Fit, dict[str, Any]]:
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the mixing
        fit = ab.fit(case.formula, case.train, **case.arguments, **_OFF[off], seed=1, cores=1, progressbar=False)
    return fit, {"off": off, "processor": time.process_time() - began} | measure.mixing(fit, case)


def _simulated(design: str, family: str, seed: int, off: str) -> dict[str, Any]:
    case, truth = features.case(design, family, seed, _ROWS)
    fit, found = _fit(case, off)
    predicted, eta = fit.predict(case.test, cores=1), case.test["eta"]
    found |= {"design": design, "family": family, "seed": seed}
    found["error"] = float(np.sqrt(((predicted["eta_mean"] - eta) ** 2).mean()))
    found["coverage"] = float(eta.between(predicted["eta_lower"], predicted["eta_upper"]).mean())
    if off == "default":
        spots, steps = fit.hotspots().query("probability >= 0.8"), fit.boundaries(case.test).to_numpy()
        gaps = np.linalg.norm(truth.peaks[:, None] - spots[["x", "y"]].to_numpy(), axis=2)
        found |= {"spots": len(spots), "peaks": len(truth.peaks), "found": int((gaps < _FOUND).any(axis=1).sum())}
        found["steps"] = float(steps.mean())
        if len(truth.cliff):
            judged = ((gap := truth.gap(case.test)) < _ON) | (gap > _OFF_CLIFF)
            found["auc"] = float(auc(1.0 * (gap < _ON)[judged], np.ones(judged.sum()), steps[judged]))
    return found


def _real(name: str, off: str) -> dict[str, Any]:
    case = cases.real(name) if name in cases.SURVEYS else surveys.split(name, 1)
    fit, found = _fit(case, off)
    return found | {"table": name, "log_density": fit.log_density(case.test).round(4).tolist()}


def jobs() -> dict[str, tuple]:
    found: dict[str, tuple] = {}
    for seed, design, off in product(_SEEDS, _DESIGNS, _OFF):
        singly = ("poisson",) if seed == _SEEDS[0] and design != "island" else ()
        for family in cases.FAMILIES if off in ("default", "both") else singly:
            found[f"{design}/{family}/{seed}/{off}"] = _simulated, design, family, seed, off
    for name, off in product(_REAL if cases.DATA.is_dir() else (), ("default", "both", "roughness", "bend")):
        if off != "bend" or (cases.SURVEYS | surveys.TABLES)[name].family == "poisson":
            found[f"{name}/{off}"] = _real, name, off
    return found


def _simulated_tables(runs: pd.DataFrame) -> dict[str, list[dict]]:
    tables: dict[str, list[dict]] = {"parts": [], "findings": []}
    for family, design in product(reversed(cases.FAMILIES), _DESIGNS):
        group = runs[(runs["design"] == design) & (runs["family"] == family)]
        error, seconds = (group.pivot(index="seed", columns="off", values=name) for name in ("error", "processor"))
        row = {"Design": f"{design}, {'counts' if family == 'poisson' else 'binary'}"}
        ratios = {
            f"Over no {off}".replace("no both", "neither"): f"{(error['default'] / error[off]).mean():.3f} "
            f"({seconds['default'][seconds[off].notna()].sum() / seconds[off].sum():.1f})"
            for off in list(_OFF)[1:]
            if off in error and error[off].notna().any()
        }
        tables["parts"].append(row | {"RMSE": f"{error['default'].mean():.3f}"} | ratios)
        own = group[group["off"] == "default"]
        row |= {"Sure hotspots": f"{own['spots'].mean():.1f}"}
        row |= {"Peaks found": f"{own['found'].sum():.0f} of {own['peaks'].sum():.0f}" if own["peaks"].any() else ""}
        row |= {"Mean step probability": f"{own['steps'].mean():.3f}"}
        row |= {"Its AUC": f"{own['auc'].mean():.2f}" if own["auc"].notna().any() else ""}
        row |= {
            "Coverage of eta": f"{own['coverage'].mean():.1%}",
            "Converged": measure.mixing_columns(own)["Converged"],
        }
        tables["findings"].append(row)
    return tables


def _real_table(runs: pd.DataFrame) -> list[dict]:
    rows = []
    for name in _REAL:
        own = runs[runs["table"] == name].set_index("off")
        ours, row = np.array(own["log_density"]["default"]), {"Data": name}
        for off in (off for off in _OFF if off in own.index and off != "default"):
            gain, cost = pd.Series(ours - own["log_density"][off]), own["processor"]["default"] / own["processor"][off]
            row[f"Over no {off}".replace("no both", "neither")] = f"{gain.mean():+.4f} ± {gain.sem():.4f} ({cost:.1f})"
        rows.append(row)
    return rows


def run(page: Path) -> None:
    ledger = scratch("parts")
    for key, (function, *arguments) in jobs().items():
        if key not in ledger.records():
            ledger.add(key, function(*arguments))
    runs = ledger.table()
    tables = _simulated_tables(runs) | ({"real-parts": _real_table(runs)} if "table" in runs else {})
    for block, rows in tables.items():
        replace_block(page, block, markdown_table(pd.DataFrame(rows).fillna("")))
