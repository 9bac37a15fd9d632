"""Default fits to all rows of the hard surveys, timed beside release 0.2.0 and sdmTMB."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from . import cases, sdmtmb_peer, spacetime
from .ledger import ROOT, scratch
from .pages import markdown_table, replace_block

_RELEASE = "1b4721a"
# The release is stopped after this many times our time, and a process is allowed this long for imports and saving.
_PATIENCE, _ALLOWANCE = 2.0, 8.0
_UTM, _DEGREES = {"coords": ("X", "Y")}, {"coords": ("lon", "lat"), "crs": "EPSG:4326"}
_YEARLY = {"family": "tweedie", "time": "year"}


class Task(NamedTuple):
    file: str
    formula: str
    arguments: dict[str, Any]
    grid: str | None = None
    rows: str = "index >= 0"


TASKS = {
    "cod": Task("pcod.csv", spacetime.MODELS["cod"].formula, _UTM | _YEARLY, "pcod_grid.csv"),
    "dogfish": Task(
        "dogfish.csv",
        "catch_weight ~ s(log(depth))",
        _UTM | _YEARLY | {"offset": "log(area_swept)", "spacetime": "ar1"},
    ),
    "dolphins": Task(
        "mexdolphins.csv",
        "individuals ~ depth",
        {"coords": ("x", "y"), "family": "negative_binomial", "offset": "log(Effort)"},
    ),
    "canary": Task("canary.csv", "catch_kg ~ 0 + factor(year)", _UTM | _YEARLY | {"offset": "log(area_swept_ha)"}),
    "snapper": Task(
        "red_snapper.csv",
        "response ~ 0 + factor(year)",
        _DEGREES | _YEARLY | {"offset": "log(area_swept_km2)"},
        rows="data_type == 'Biomass_KG'",
    ),
    "pollock": Task("pollock.csv", "catch ~ 0 + factor(year)", _UTM | _YEARLY, "pollock_grid.csv.gz"),
    "pollock, age 3": Task("pollock_ages.csv.gz", "age_3 ~ 0 + factor(year)", _DEGREES | _YEARLY),
}
_BESIDE_SDMTMB = ("cod", "dogfish", "pollock")


def _timed(package: Path, task: Task, cores: int, limit: float | None = None, **more: Any) -> dict[str, Any]:
    """With the package in the folder `package`. A run that reaches the `limit` is stopped."""
    grid = str(cases.DATA / task.grid) if task.grid and limit is None else None
    given = str(cases.DATA / task.file), task.rows, task.formula, grid, task.arguments | {"cores": cores} | more
    command = [sys.executable, "-P", str(Path(__file__).with_name("hard_fit.py")), json.dumps(given)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            return json.loads(process.communicate(timeout=limit and limit + _ALLOWANCE)[0].splitlines()[-1])
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return {"seconds": limit, "stopped": True}


def _sdmtmb(name: str, limit: float) -> dict[str, Any]:
    model, grid = spacetime.MODELS[name], TASKS[name].grid
    tables = {"train": spacetime.table_of(model)}
    if grid:
        cells = pd.read_csv(cases.DATA / grid)
        tables["grid"] = cells.assign(area=cells.get("area_km2", 4))
    try:
        return {"seconds": sdmtmb_peer.measure(model, "tweedie", limit + _ALLOWANCE, **tables)["seconds"]}
    except subprocess.TimeoutExpired:
        return {"seconds": limit, "stopped": True}


def _ratio(ours: float, theirs: dict[str, Any]) -> str:
    under, over = ("under ", "over ") if theirs.get("stopped") else ("", "")
    return f"{under}{ours / theirs['seconds']:.2f} ({over}{theirs['seconds']:.0f} s)"


def run(page: Path, cores: int) -> None:
    ledger, rows = scratch("hard"), []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", _RELEASE, "adaptbases_pymc"], cwd=ROOT, check=True, stdout=-1)
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        packages = {"ours": ROOT, "release": Path(folder)}
        for name, task in TASKS.items():
            if name in ("cod", "dolphins") and f"{name}/release" not in ledger.records():
                for package in packages.values():  # compiles the kernels
                    _timed(package, task._replace(grid=None), 1, draws=5, tune=15, chains=1)
            ours = ledger.once(f"{name}/ours", partial(_timed, ROOT, task, cores))
            whole = ours.get("with_index", ours["seconds"])
            # Where the release is quick it runs to its end, which also gives the size of its file.
            limit = max(_PATIENCE * ours["seconds"], 60.0 * (name in _BESIDE_SDMTMB))
            release = ledger.once(f"{name}/release", partial(_timed, packages["release"], task, cores, limit))
            row = {
                "Survey": name,
                "Seconds": f"{ours['seconds']:.0f}",
                "Converged": "yes" if ours["converged"] else "no",
                "Over 0.2.0's": _ratio(ours["seconds"], release),
                "With the index": f"{whole:.0f}" if task.grid else "",
                "Over sdmTMB's": "",
                "Saved MB": f"{ours['megabytes']:.0f}",
                "0.2.0's MB": f"{release['megabytes']:.0f}" if "megabytes" in release else "",
            }
            if name in _BESIDE_SDMTMB and sdmtmb_peer.installed():
                row["Over sdmTMB's"] = _ratio(
                    whole, ledger.once(f"{name}/sdmtmb", partial(_sdmtmb, name, max(whole, 60)))
                )
            rows.append(row)
    replace_block(page, "hard", markdown_table(pd.DataFrame(rows)))
