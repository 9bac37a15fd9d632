"""Results kept one JSON line a run, so that a benchmark resumes where it stopped."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import adaptbases_pymc

ROOT = Path(__file__).parents[1]


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path = path

    def records(self) -> dict[str, dict[str, Any]]:
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return {record["key"]: record for record in map(json.loads, lines)}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.records().values())

    def add(self, key: str, values: dict[str, Any]) -> dict[str, Any]:
        record = {"key": key} | {
            name: float(f"{value:.6g}") if isinstance(value, float) else value for name, value in values.items()
        }
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            file.write(json.dumps(record) + "\n")
        print(json.dumps(record), flush=True)
        return record

    def once(self, key: str, measure: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        return self.records().get(key) or self.add(key, measure())


# The peers' accuracy does not depend on our code, and takes hours to measure, so it is kept in the repository.
PEERS = Ledger(ROOT / "benchmarks" / "peer_accuracy.jsonl")


def scratch(name: str) -> Ledger:
    """A ledger of our own results, which starts afresh when the model or the sampler changes."""
    package, digest = Path(adaptbases_pymc.__file__).parent, hashlib.sha256()
    for pattern in ("field/*.py", "sampler/*.py", "running/run_length.py"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return Ledger(ROOT / "benchmarks" / ".cache" / f"{name}-{digest.hexdigest()[:10]}.jsonl")
