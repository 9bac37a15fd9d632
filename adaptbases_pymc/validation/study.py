"""A model and its table, checked once before many fits are made from them."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._util.hints import Table
from ..inputs.files import as_frame
from ..inputs.formula import Design, Rows
from ..inputs.formula.sources import gather
from ..inputs.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class Study:
    """`complete` holds the positions in `frame` of the rows in use, and `rows` their arrays."""

    spec: ModelSpec
    frame: pd.DataFrame
    design: Design
    rows: Rows
    complete: np.ndarray

    @classmethod
    def of(cls, spec: ModelSpec, data: Table) -> "Study":
        """Rasters are read, and points are counted, once for all the fits."""
        spec, frame, _ = gather(spec, as_frame(data))
        design, rows = Design.learn(spec, frame)
        return cls(spec, frame, design, rows, design.keep(frame.reset_index(drop=True)).index.to_numpy())


def counted(results: Iterable, count: int, shown: bool) -> Iterator:
    """Pass `results` on, with a line of progress for each."""
    for done, result in enumerate(results, 1):
        if shown:
            print(f"Finished fit {done} of {count}.", file=sys.stderr, flush=True)
        yield result
