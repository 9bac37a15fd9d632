"""The fast sampler against the paper's algorithm, in effective draws a second; and the hemlock map."""

import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc._util.convergence import effective_size

from . import cases
from .ledger import scratch
from .pages import markdown_table, replace_block

_LENGTHS = {"fast": {"tune": 150, "draws": 1000}, "reference": {"tune": 100, "draws": 400}}


def _rates(sampler: str, cores: int) -> dict[str, Any]:
    case = cases.simulated("blended", "bernoulli", 1)
    fit = partial(ab.fit, case.formula, case.train, **case.arguments, preset="paper", regions=25, sampler=sampler)
    fit(tune=0, draws=1, chains=1, progressbar=False)  # fills the compilers' caches
    lengths: dict[str, Any] = _LENGTHS[sampler]
    found = fit(**lengths, seed=1, cores=cores, progressbar=False)
    eta = np.median(effective_size(found.draws(case.test[:300]).to_numpy()))
    return {"seconds": found.seconds, "beta": float(found.summary()["ess"].min()), "eta": float(eta)}


def _hemlock(cores: int) -> dict[str, Any]:
    case, began = cases.real("hemlock"), time.perf_counter()
    fit = ab.fit(case.formula, case.train, **case.arguments, preset="paper", seed=1, cores=cores, progressbar=False)
    return {"auc": fit.score(case.test)["auc"], "seconds": time.perf_counter() - began}


def run(page: Path, cores: int) -> None:
    warnings.simplefilter("ignore", ab.ConvergenceWarning)
    ledger = scratch("samplers")
    found = {sampler: ledger.once(sampler, partial(_rates, sampler, cores)) for sampler in _LENGTHS}
    table = pd.DataFrame(
        {"Sampler": [*found, "ratio"], "Seconds": [*(f"{run['seconds']:.1f}" for run in found.values()), ""]}
    )
    for name in ("beta", "eta"):
        fast, slow = (run[name] / run["seconds"] for run in found.values())
        table[f"{name}: ESS a second"] = [f"{fast:.1f}", f"{slow:.2f}", f"{fast / slow:,.0f}"]
    text = markdown_table(table)
    if cases.DATA.is_dir():
        hemlock = ledger.once("hemlock", partial(_hemlock, cores))
        auc, seconds = hemlock["auc"], hemlock["seconds"]
        text += f"\n\nOn the hemlock split the paper's preset reaches an AUC of {auc:.3f} in {seconds:.0f} s."
    replace_block(page, "samplers", text)
