"""Wall time and peak memory of a fit and 1,000 predictions, each in a fresh process, one after another."""

import contextlib
import json
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import adaptbases_pymc as ab

from . import cases, measure
from .ledger import ROOT, scratch
from .measure import OURS
from .pages import markdown_table, replace_block

_RUNS = [
    ("stationary", "bernoulli", 5000, ("gpboost", "spnngp")),
    ("stationary", "poisson", 5000, ("gpboost",)),
    ("patchy", "bernoulli", 5000, ("gpboost",)),
    ("patchy", "poisson", 5000, ("gpboost",)),
    ("stationary", "bernoulli", 100_000, ()),
]
_LABELS = {"gpboost": "GPBoost", "spnngp": "spNNGP"}
# A peer is stopped once it has taken this many times as long as we did.
_PATIENCE = 6.0
_SHORT_RUN = {"tune": 15, "draws": 5}


def _in_this_process(method: str, design: str, family: str, rows: int, cores: int, options: dict) -> dict[str, Any]:
    case = cases.simulated(design, family, 1, rows)
    _ = ab.fit if method == OURS else None  # imports are not timed, for us or for a peer
    began = time.perf_counter()
    fit = measure.METHODS[method](case.formula, case.train, seed=1, cores=cores, **case.arguments, **options)
    error = fit.predict(case.test)["eta_mean"] - case.test["eta"]
    found = {"seconds": time.perf_counter() - began, "eta_rmse": float((error**2).mean() ** 0.5)}
    return measure.mixing(fit, case) | found if method == OURS else found


def _timed(*task: Any, limit: float = float("inf")) -> dict[str, Any]:
    return in_fresh_process("benchmarks.speed", task, limit)


def in_fresh_process(module: str, task: tuple, limit: float = float("inf")) -> dict[str, Any]:
    """Memory is the largest total over the process and its workers, with shared pages counted once."""
    command = [sys.executable, "-m", module, json.dumps(task)]
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
            # The allowance is for imports and simulation.
            if time.perf_counter() - began > limit + 15:
                process.kill()
                return {"seconds": limit, "stopped": True}
            time.sleep(0.5)
        return json.loads(process.stdout.read().splitlines()[-1]) | {"gib": peak / 2**30}


def run(page: Path, cores: int) -> None:
    ledger, rows = scratch("speed"), []

    def timed(method: str, *case: Any, limit: float = float("inf"), **options: Any) -> dict[str, Any]:
        return ledger.once(
            "/".join(map(str, (method, *case))), lambda: _timed(method, *case, cores, options, limit=limit)
        )

    _timed(OURS, "patchy", "poisson", 300, cores, _SHORT_RUN)  # warms the cache of compiled kernels
    for design, family, size, peers in _RUNS:
        ours = timed(OURS, design, family, size)
        row = {
            "Data": f"{design}, {'binary' if family == 'bernoulli' else 'counts'}, {size:,}",
            "Seconds": f"{ours['seconds']:.1f}",
            "GiB": f"{ours['gib']:.2f}",
            "beta R-hat, ESS": f"{ours['beta_r_hat']:.3f}, {ours['beta_ess']:.0f}",
            "eta R-hat, ESS": f"{ours['eta_r_hat']:.3f}, {ours['eta_ess']:.0f}",
            "Parameter ESS": f"{ours['scale_ess']:.0f}",
        }
        for peer in peers:
            if measure.can_fit(peer, cases.simulated(design, family, 1, 10)):
                theirs = timed(peer, design, family, size, limit=_PATIENCE * ours["seconds"])
                under, over = ("under ", "over ") if theirs.get("stopped") else ("", "")
                ratio = ours["seconds"] / theirs["seconds"]
                row[f"Time over {_LABELS[peer]}'s"] = f"{under}{ratio:.2f} ({over}{theirs['seconds']:.0f} s)"
        rows.append(row)
    small, large = (timed(OURS, "stationary", "bernoulli", size) for size in (5000, 100_000))
    huge = timed(OURS, "patchy", "bernoulli", 1_000_000, **_SHORT_RUN)
    growth = (
        f"From 5,000 rows to 100,000, time grows {large['seconds'] / small['seconds']:.0f} times, and memory "
        f"{large['gib'] / small['gib']:.1f} times. At 1,000,000 rows, two chains of {sum(_SHORT_RUN.values())} sweeps "
        f"take {huge['seconds']:.0f} s, set-up included, and {huge['gib']:.1f} GiB. They have not converged."
    )
    replace_block(page, "speed", f"{markdown_table(pd.DataFrame(rows).fillna(''))}\n\n{growth}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ConvergenceWarning)
    print(json.dumps(_in_this_process(*json.loads(sys.argv[1]))))
