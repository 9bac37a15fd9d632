"""The satellite temperatures of Heaton and others (2019): 105,569 rows to fit, and those under cloud to predict."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import adaptbases_pymc as ab

from . import cases, measure
from .ledger import scratch
from .pages import markdown_table, replace_block
from .speed import in_fresh_process

_CHUNK_ROWS = 4000


def _in_this_process(cores: int) -> dict[str, float]:
    data = pd.read_csv(cases.DATA / "heaton_temps.csv.gz")
    data = data.assign(x=100 * data["lon"], y=100 * data["lat"])  # plane coordinates, though they look like degrees
    train, test = (data[data["split"] == name] for name in ("train", "test"))
    case = cases.Case("heaton", "temp ~ 1", train, test, {"coords": ("x", "y"), "family": "gaussian"})
    fit = ab.fit(case.formula, train, **case.arguments, seed=1, cores=cores, progressbar=False)
    parts = []
    for start in range(0, len(test), _CHUNK_ROWS):
        draws = fit.draws(test[start : start + _CHUNK_ROWS], "response", seed=start).stack(sample=("chain", "draw"))
        parts.append(np.quantile(draws, [0.025, 0.975], axis=1))
    (lower, upper), observed = np.hstack(parts), test["temp"].to_numpy()
    missed = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return measure.mixing(fit, case) | {
        "rmse": float(np.sqrt(np.mean((fit.predict(test, cores=1)["mean"] - observed) ** 2))),
        "interval_score": float(np.mean(upper - lower + 40 * missed)),
        "coverage": float(np.mean(missed == 0)),
    }


def run(page: Path, cores: int) -> None:
    found = scratch("heaton").once("ours", lambda: in_fresh_process("benchmarks.heaton", (cores,)))
    row = {
        "RMSE": f"{found['rmse']:.2f}",
        "95% interval score": f"{found['interval_score']:.2f}",
        "Coverage": f"{found['coverage']:.1%}",
        "Seconds": f"{found['seconds']:.0f}",
        "GiB": f"{found['gib']:.1f}",
    }
    replace_block(page, "heaton", markdown_table(pd.DataFrame([row | measure.mixing_columns(pd.DataFrame([found]))])))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the mixing
    print(json.dumps(_in_this_process(*json.loads(sys.argv[1]))))
