"""One timed fit, as a script that any release can run. Its argument and its last line of output are JSON."""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import adaptbases_pymc as ab


def timed(file: str, rows: str, formula: str, grid: str | None, arguments: dict[str, Any]) -> dict[str, Any]:
    data, fit = pd.read_csv(file).query(rows), ab.fit
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted = fit(formula, data, seed=1, progressbar=False, **arguments)
    found = {
        "seconds": time.perf_counter() - began,
        "converged": not any(issubclass(each.category, ab.ConvergenceWarning) for each in caught),
    }
    if grid:
        cells = pd.read_csv(grid)
        fitted.total(cells, by="year", area="area_km2" if "area_km2" in cells else 4)
        found["with_index"] = time.perf_counter() - began
    with tempfile.TemporaryDirectory() as folder:
        fitted.save(path := Path(folder, "fit.nc"))
        return found | {"megabytes": path.stat().st_size / 1e6}


if __name__ == "__main__":
    print(json.dumps(timed(*json.loads(sys.argv[1]))))
