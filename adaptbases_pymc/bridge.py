"""The one module that the R package calls. R gets values, warnings and errors back as plain data."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Mapping
from functools import partial

from ._util.version import __version__
from .errors import ConvergenceWarning, DataWarning, InputError, spell
from .r import families, fits, gis, plots, screening, validation, views
from .r.packing import pack, unpack
from .r.spelling import in_r

__all__ = ["run"]

_SUBJECTS: dict[str, tuple[Callable, ...]] = {
    module.__name__.rpartition(".")[2]: module.ACTIONS
    for module in (families, fits, gis, plots, screening, validation, views)
}
_ACTIONS = {f"{subject}.{action.__name__}": action for subject, actions in _SUBJECTS.items() for action in actions}
# By the names that the R package of release 0.2.0 uses.
_RELEASED: dict[str, Callable] = {
    "changes.summed": lambda fit, name, **arguments: fits.output(fit, name, **arguments),
    "changes.coefficient": partial(fits.output, output="coefficient"),
}
_WARNING_KINDS = {DataWarning: "data", ConvergenceWarning: "convergence"}


def run(name: str, arguments: Mapping[str, object]) -> dict[str, object]:
    """Call an action. Nothing is raised, because each release of reticulate words exceptions differently.

    The reply has the `value`, the `error` if any, and the `warnings`. Each of those has a `kind`, from its class.
    """
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        for category in _WARNING_KINDS:
            warnings.simplefilter("always", category)
        # These speak to the authors of libraries, and an R user can do nothing about them.
        for developers_only in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", developers_only)
        try:
            value = pack(_action(name, arguments)(**{name: unpack(item) for name, item in dict(arguments).items()}))
        except InputError as problem:
            error = {"kind": "input", "message": spell(problem, in_r), "traceback": traceback.format_exc()}
        except Exception as problem:
            message = f"Python raised {type(problem).__name__}: {problem}"
            error = {"kind": "python", "message": message, "traceback": traceback.format_exc()}
    # Codes are sought in the user's own columns. In the encoded ones they would be named wrongly, or twice.
    kinds = {
        spell(found.message, in_r): _kind(found.category)
        for found in caught
        if name.startswith("screening.") or not getattr(found.message, "_about_codes", False)
    }
    notes = [{"kind": kind, "message": message} for message, kind in kinds.items()]
    return {"value": value, "error": error, "warnings": notes}


def _action(name: str, arguments: Mapping[str, object]) -> Callable:
    try:
        inspect.signature(action := (_ACTIONS | _RELEASED)[name]).bind(**arguments)
    except (KeyError, TypeError):
        raise InputError(
            f"The R package and the Python package, which is {__version__}, differ in version: they do not agree on "
            f"{name!r}. Install the R package from the same release, and restart R."
        ) from None
    return action


def _kind(category: type[Warning]) -> str:
    return next((kind for base, kind in _WARNING_KINDS.items() if issubclass(category, base)), "python")
