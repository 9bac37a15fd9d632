"""Runs whatever the ledger lacks, and gathers the results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import pandas as pd

from adaptbases_pymc._util.parallel import pool

from .. import measure
from ..cases import FAMILIES, Case, simulated
from ..ledger import PEERS, Ledger
from . import methods

DESIGNS = ("blended", "stationary")
LONGER = 10


@dataclass(frozen=True)
class Run:
    """One method on one data set. `length` multiplies the chain's length."""

    design: str
    family: str
    seed: int
    rows: int
    method: str
    length: int = 1

    @property
    def key(self) -> str:
        suffix = "" if self.length == 1 else f"/x{self.length}"
        return f"{self.design}-{self.family}-{self.rows}-{self.seed}/{self.method}{suffix}"

    @property
    def case(self) -> Case:
        return _simulated(self.design, self.family, self.seed, self.rows)


# Neighbouring runs share their data, and simulating takes about as long as a fit.
_simulated = lru_cache(maxsize=1)(simulated)


def plan(replicates: int, rows: int = 5000) -> list[Run]:
    """Replicate by replicate, so that a study that is stopped early is still balanced."""
    return [Run(*data, rows, method) for data in _data_sets(replicates, FAMILIES) for method in methods.METHODS]


def longer_plan(replicates: int, rows: int = 5000) -> list[Run]:
    """Longer chains for the main contrast, which show how much the short ones cost."""
    return [
        Run(*data, rows, method, LONGER)
        for data in _data_sets(replicates, ["bernoulli"])
        for method in ("bisquare", "paper-49")
    ]


def _data_sets(replicates: int, families: Sequence[str]) -> list[tuple[str, str, int]]:
    return [(design, family, seed) for seed, design, family in product(range(1, replicates + 1), DESIGNS, families)]


def run(runs: list[Run], ledger: Ledger, cores: int = 1, client: Any = None) -> pd.DataFrame:
    """A row for each run. Only this process writes the ledger, so workers need no shared disk."""
    done = ledger.records()
    waiting = [each for each in runs if each.key not in done]
    with pool(None, cores, client) as tasks:
        for each, found in zip(waiting, tasks.map(_score, waiting), strict=True):
            done[each.key] = ledger.add(each.key, found)
    return pd.DataFrame([done[each.key] | vars(each) for each in runs])


def _score(_: None, each: Run) -> dict[str, Any]:
    return methods.score(each.method, each.case, each.length)


def spnngp(replicates: int, rows: int = 5000) -> pd.DataFrame:
    """spNNGP on the binary data: from the peers' ledger, or else measured now if it is installed."""
    runs = [Run(*data, rows, methods.SPNNGP) for data in _data_sets(replicates, ["bernoulli"])]
    return pd.DataFrame(
        _spnngp(each) | vars(each)
        for each in runs
        if each.key in PEERS.records() or measure.can_fit(each.method, each.case)
    )


def _spnngp(each: Run) -> dict[str, Any]:
    fit = measure.METHODS[each.method]
    return PEERS.once(each.key, lambda: measure.scores(fit, each.case, cores=1) | {"method": each.method})
