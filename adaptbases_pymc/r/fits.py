"""Fitting and storing, and a fit's draws and tables."""

import sys
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.version import __version__
from ..api import Fit, load, posterior_of
from ..errors import spell, whole_number
from ..field.options import checked_options
from ..fitting import fit_spec
from ..inputs.spec import ARGUMENTS, read_arguments
from ..model.mixing import mixing_faults
from ..workflow.outputs import OUTPUTS
from .ground import cells_from_r
from .spelling import in_r

_GROUP = "(group)"


def versions() -> dict[str, str]:
    return {"adaptbases": __version__, "pymc": version("pymc"), "python": sys.executable}


def check_names(names: list[str]) -> None:
    """Of further arguments, before R evaluates them: those of other packages may not even convert."""
    checked_options(dict.fromkeys(name for name in names if name not in ARGUMENTS))


def fit(data: pd.DataFrame, options: dict[str, Any]) -> dict[str, object]:
    """The fit, its bytes for saveRDS, and all that R shows of it without Python."""
    fitted = fit_spec(data, *read_arguments(**options))
    posterior, table = posterior_of(fitted), fitted.summary()
    regions: Sequence[object] = []
    if fitted.design.spec.coefficients == "regional":
        regions = fitted.design.label_levels or range(posterior.field.layout.partition.regions)
    with tempfile.TemporaryDirectory() as folder:
        fitted.save(path := Path(folder, "fit.nc"))
        saved = bytearray(path.read_bytes())
    return {
        "fit": fitted,
        "saved": saved,
        "draws": posterior.beta.reshape(*posterior.shape, len(table)).swapaxes(0, 1),
        "names": np.array(table.index, str),
        "ess": table["ess"].to_numpy(float),
        "r_hat": table["r_hat"].to_numpy(float),
        "regions": np.array(regions, str),
        "faults": np.array([spell(fault, in_r) for fault in mixing_faults(posterior)], str),
        "seconds": fitted.seconds,
    }


def from_bytes(saved: bytearray) -> Fit:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fit.nc")).write_bytes(saved)
        return load(path)


def method(fit: Fit, name: str, **arguments: object) -> object:
    return getattr(fit, name)(**arguments)


def output(fit: Fit, output: str, gaps: list[float] | None = None, **arguments: Any) -> object:
    """Any declared output. For a total R has numbered the groups, the times among them, and tells its grid's `gaps`."""
    if OUTPUTS[output].per != "total":
        table = getattr(fit, output)(**arguments)
        if OUTPUTS[output].per == "row" or table.index.names == [None]:
            return table
        # A column of the user's may be called "mean" too, and R drops the space.
        return table.rename_axis([f"{name} " for name in table.index.names]).reset_index()
    table = getattr(fit, output)(cells_from_r(fit, arguments.pop("new"), gaps), by=_GROUP, **arguments)
    numbers = np.asarray(table.index.get_level_values(_GROUP))
    return {"table": table.assign(**{_GROUP: numbers}), "covers": table.attrs["covers"]}


def draws(fit: Fit, new: pd.DataFrame | None, kind: str, seed: int | None = None, groups: bool = True) -> np.ndarray:
    """Shape (row, draw), with one chain after another as in R's coefficient draws."""
    values = fit.draws(new, kind, seed=seed, groups=groups).to_numpy()
    chains, count, rows = values.shape
    return values.reshape(chains * count, rows).T


def simulate(fit: Fit, new: pd.DataFrame | None, count: float, seed: float) -> dict[str, np.ndarray]:
    """`count` responses for each row. A posterior draw serves again only once all have served."""
    remaining = whole_number("nsim", count, 1)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    parts = []
    while remaining:
        responses = draws(fit, new, "response", int(rng.integers(2**31)))
        parts.append(responses[:, rng.permutation(responses.shape[1])[:remaining]])
        remaining -= parts[-1].shape[1]
    rows, trials = fit.data if new is None else new, fit.design.trials
    return {"responses": np.hstack(parts), "trials": rows[trials] if trials else np.ones(len(rows))}


ACTIONS = (versions, check_names, fit, from_bytes, method, output, draws, simulate)
