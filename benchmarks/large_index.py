"""The pollock index over 38,284 cells: its time and memory by the number of years, and the saved fit's size."""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

import adaptbases_pymc as ab

from . import cases, spacetime
from .ledger import scratch
from .pages import markdown_table, replace_block
from .speed import in_fresh_process

_YEARS = (11, 33)
# A chain's share of the most that a default fit keeps.
_DRAWS = 1000


def _in_this_process(path: str, years: int, cores: int) -> dict[str, float]:
    """With no years the fit is only loaded, which gives the memory that it takes."""
    fit, grid = ab.load(path), pd.read_csv(cases.DATA / "pollock_grid.csv.gz", usecols=["X", "Y", "area_km2"])
    began = time.perf_counter()
    if years:
        cells = grid.merge(fit.data["year"].drop_duplicates().nsmallest(years), "cross")
        fit.total(cells, by="year", area="area_km2", cores=cores)
    else:
        time.sleep(1)  # long enough for its memory to be read
    return {"seconds": time.perf_counter() - began}


def _measure(cores: int) -> dict[str, object]:
    model = spacetime.MODELS["pollock"]
    fit = spacetime.fitted(model, "tweedie", spacetime.table_of(model), cores, _DRAWS)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.nc"))
        found = {"seconds": fit.seconds, "draws": fit._posterior.count, "mb": path.stat().st_size / 1e6}
        del fit
        return found | {
            str(years): in_fresh_process("benchmarks.large_index", (str(path), years, cores)) for years in (0, *_YEARS)
        }


def run(page: Path, cores: int) -> None:
    found = scratch("spacetime").once("large-index", partial(_measure, cores))
    rows = [
        {
            "Years": years,
            "Seconds": f"{found[str(years)]['seconds']:.0f}",
            "GiB beyond the fit": f"{found[str(years)]['gib'] - found['0']['gib']:.2f}",
        }
        for years in _YEARS
    ]
    size = f"The fit takes {found['seconds']:.0f} s, keeps {found['draws']:,} draws, and saves to {found['mb']:.0f} MB."
    replace_block(page, "large-index", f"{markdown_table(pd.DataFrame(rows))}\n\n{size}")


if __name__ == "__main__":
    print(json.dumps(_in_this_process(*json.loads(sys.argv[1]))))
