"""The Python end of the R package. R calls `run`, and gets values, warnings and errors back as plain data."""

import traceback
import warnings
from collections.abc import Callable
from typing import Any

import adaptbases_pymc as ab

from . import fits, screening, validation, views
from .packing import pack, unpack

_WARNING_KINDS = {ab.DataWarning: "data", ab.ConvergenceWarning: "convergence"}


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
            value = pack(_action(name)(**unpack(dict(arguments))))
        except ab.InputError as problem:
            error = {"kind": "input", "message": str(problem), "traceback": traceback.format_exc()}
        except Exception as problem:
            message = f"Python raised {type(problem).__name__}: {problem}"
            error = {"kind": "python", "message": message, "traceback": traceback.format_exc()}
    kinds = {str(found.message): _WARNING_KINDS.get(found.category, "python") for found in caught}
    # Codes are sought in the user's own columns. In the encoded ones they would be named wrongly, or twice.
    notes = [
        {"kind": kind, "message": screening.in_r_words(message)}
        for message, kind in kinds.items()
        if name.startswith("screening.") or not screening.is_of_a_code(message)
    ]
    return {"value": value, "error": error, "warnings": notes}


def _action(name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    return getattr({"fits": fits, "screening": screening, "validation": validation, "views": views}[module], function)
