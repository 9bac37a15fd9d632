"""The Python end of the R package: tables in and out as bytes, and errors and warnings as plain values."""

import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc.errors import whole_number
from adaptbases_pymc.fitting.mixing import mixing_faults

_WARNING_KINDS = {ab.DataWarning: "data", ab.ConvergenceWarning: "convergence"}
_ACTIONS: dict[str, Callable[..., Any]] = {}


def run(name: str, arguments: Any) -> dict[str, Any]:
    """Call an action. Nothing is raised, because each release of reticulate words exceptions differently."""
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        for category in _WARNING_KINDS:
            warnings.simplefilter("always", category)
        # These speak to the authors of libraries, and an R user can do nothing about them.
        for developers_only in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", developers_only)
        try:
            value = _pack(_ACTIONS[name](**_unpack(dict(arguments))))
        except ab.InputError as problem:
            error = {"kind": "input", "message": str(problem), "traceback": traceback.format_exc()}
        except Exception as problem:
            message = f"Python raised {type(problem).__name__}: {problem}"
            error = {"kind": "python", "message": message, "traceback": traceback.format_exc()}
    kinds = {str(found.message): _WARNING_KINDS.get(found.category, "python") for found in caught}
    notes = [{"kind": kind, "message": message} for message, kind in kinds.items()]
    return {"value": value, "error": error, "warnings": notes}


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    match value.get("packed"):
        case "numbers":
            return np.frombuffer(bytes(value["bytes"]), float).copy()
        case "factor":
            codes = np.nan_to_num(_unpack(value["codes"])).astype(int) - 1
            return pd.Categorical.from_codes(codes, value["levels"])
        case "table":
            labels = _unpack(value["index"])
            index = labels.astype(int) if isinstance(labels, np.ndarray) else np.asarray(labels)
            return pd.DataFrame(dict(zip(value["names"], map(_unpack, value["columns"]), strict=True)), index)
    return {name: _unpack(item) for name, item in value.items()}


def _pack(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _pack(item) for name, item in value.items()}
    if isinstance(value, pd.DataFrame):
        columns = [_pack(value[name]) for name in value.columns]
        return {"packed": "table", "names": list(map(str, value.columns)), "columns": columns}
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray | pd.Series | pd.Index):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "b":
        return {"packed": "flags", "numbers": _pack(array.astype(float))}
    if array.dtype.kind in "iuf":
        content = bytearray(array.astype(float).tobytes(order="F"))
        return {"packed": "numbers", "bytes": content, "shape": list(array.shape)}
    return {"packed": "text", "items": list(map(str, array))}


def _action(function: Callable[..., Any]) -> Callable[..., Any]:
    _ACTIONS[function.__name__] = function
    return function


@_action
def versions() -> dict[str, str]:
    return {"adaptbases": ab.__version__, "pymc": version("pymc"), "python": sys.executable}


@_action
def fit(data: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    """The fit, its bytes for saveRDS, and all that R shows of it without Python."""
    fitted = ab.fit(data=data, **options)
    result, table = fitted._result, fitted.summary()
    regions: Any = []
    if result.arguments["coefficients"] == "regional":
        regions = fitted.design.label_levels or range(result.field.layout.partition.regions)
    with tempfile.TemporaryDirectory() as folder:
        fitted.save(path := Path(folder, "fit.nc"))
        saved = bytearray(path.read_bytes())
    return {
        "fit": fitted,
        "saved": saved,
        "draws": result.beta.reshape(*result.shape, len(table)).swapaxes(0, 1),
        "ess": table["ess"].to_numpy(float),
        "r_hat": table["r_hat"].to_numpy(float),
        "regions": np.array(regions, str),
        "faults": np.array(mixing_faults(result), str),
        "seconds": fitted.seconds,
    }


@_action
def from_bytes(saved: bytearray) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fit.nc")).write_bytes(saved)
        return ab.load(path)


@_action
def method(fit: Any, name: str, **arguments: Any) -> Any:
    return getattr(fit, name)(**arguments)


@_action
def draws(fit: Any, new: pd.DataFrame | None, kind: str, seed: int | None = None) -> np.ndarray:
    """Shape (row, draw), with one chain after another as in R's coefficient draws."""
    values = fit.draws(new, kind, seed=seed).to_numpy()
    chains, count, rows = values.shape
    return values.reshape(chains * count, rows).T


@_action
def simulate(fit: Any, new: pd.DataFrame | None, count: float, seed: float) -> dict[str, np.ndarray]:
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
