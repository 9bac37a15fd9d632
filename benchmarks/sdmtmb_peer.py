"""sdmTMB, in an R process of its own."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd


class Model(NamedTuple):
    """`offset` is the column whose log is taken, and `cutoff` the mesh's least spacing in km."""

    file: str
    formula: str
    offset: str | None
    spacetime: str
    cutoff: float


def installed() -> bool:
    asking = ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'sdmTMB')))"]
    return shutil.which("Rscript") is not None and subprocess.run(asking, check=False).returncode == 0


def measure(model: Model, family: str, limit: float | None = None, **tables: pd.DataFrame) -> dict[str, Any]:
    """`tables` are `train`, and `test` for scores or `grid` for an index. The seconds are the processor's."""
    response = model.formula.partition("~")[0].strip()
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            if name != "grid":
                table = table.assign(
                    response=table[response], offset=table.eval(f"log({model.offset})") if model.offset else 0
                )
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        script = Path(__file__).with_name("sdmtmb.R")
        subprocess.run(
            ["Rscript", script, folder, model.formula, family, model.spacetime, str(model.cutoff)],
            check=True,
            timeout=limit,
        )
        found: dict[str, Any] = pd.read_csv(Path(folder, "found.csv")).iloc[0].to_dict()
        if "grid" in tables:
            index = pd.read_csv(Path(folder, "index.csv")).round()
            found |= {"mean": index["est"].tolist(), "lower": index["lwr"].tolist(), "upper": index["upr"].tolist()}
    return found
