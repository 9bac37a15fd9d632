"""A formula, its table and the arguments of `fit`, checked once before many fits are made from them."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from .._util.hints import Table
from ..errors import InputError
from ..inputs.files import as_frame
from ..inputs.formula import Design, Rows
from ..inputs.formula.sources import SOURCE_ARGUMENTS, gather

DESIGN_ARGUMENTS = (
    "coords",
    "family",
    "link",
    "presence",
    "offset",
    "trials",
    "weights",
    "crs",
    "missing",
    "na_values",
    "time",
    "spacetime",
    "time_intercept",
    "varying",
)


@dataclass(frozen=True, eq=False)
class Study:
    """`complete` holds the positions in `frame` of the rows in use, and `rows` their arrays."""

    formula: str
    frame: pd.DataFrame
    arguments: dict[str, Any]
    design: Design
    rows: Rows
    complete: np.ndarray

    @classmethod
    def of(cls, formula: str, data: Table, arguments: dict[str, Any]) -> "Study":
        if "family" not in arguments:
            raise InputError.of('Give the family, such as {family="bernoulli"}.')
        formula, frame, arguments = _gathered(formula, as_frame(data), arguments)
        design, rows = learn(formula, frame, arguments)
        complete = design.keep(frame.reset_index(drop=True)).index.to_numpy()
        return cls(formula, frame, arguments, design, rows, complete)


def _gathered(formula: str, frame: pd.DataFrame, arguments: dict[str, Any]) -> tuple[str, pd.DataFrame, dict[str, Any]]:
    """Rasters are read, and points are counted, once for all the fits."""
    regions = arguments.get("regions")
    given = {name: arguments[name] for name in signature(gather).parameters if name in arguments.keys() - {"formula"}}
    found = gather(formula, frame, labels=regions if isinstance(regions, str) else None, **given)
    rest = {name: value for name, value in arguments.items() if name not in SOURCE_ARGUMENTS}
    changed = {"coords": found.coords, "crs": found.crs, "trials": found.trials}
    return found.formula, found.data, rest | {name: value for name, value in changed.items() if value is not None}


def learn(formula: str, frame: pd.DataFrame, arguments: dict[str, Any]) -> tuple[Design, Rows]:
    regions = arguments.get("regions")
    given = {name: arguments[name] for name in DESIGN_ARGUMENTS if name in arguments}
    return Design.learn(formula, frame, labels=regions if isinstance(regions, str) else None, **given)


def counted(results: Iterable, count: int, shown: bool) -> Iterator:
    """Pass `results` on, with a line of progress for each."""
    for done, result in enumerate(results, 1):
        if shown:
            print(f"Finished fit {done} of {count}.", file=sys.stderr, flush=True)
        yield result
