"""The one module that the R package calls. R gets values, warnings and errors back as plain data."""

import traceback
import warnings
from collections.abc import Callable, Mapping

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
_WARNING_KINDS = {DataWarning: "data", ConvergenceWarning: "convergence"}


def run(name: str, arguments: Mapping[str, object], release: str = "0.2.0 or earlier") -> dict[str, object]:
    """Call an action. Nothing is raised, because each release of reticulate words exceptions differently.

    The reply has the `value`, the `error` if any, and the `warnings`. Each of those has a `kind`, from its class.
    `release` is the R package's, which earlier ones did not send. Arguments and replies change between releases.
    """
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        for category in _WARNING_KINDS:
            warnings.simplefilter("always", category)
        # These speak to the authors of libraries, and an R user can do nothing about them.
        for developers_only in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", developers_only)
        try:
            if release != __version__:
                raise InputError(
                    f"The R package ({release}) and the Python package ({__version__}) differ in version. Install "
                    "both from the same source, and restart R."
                )
            value = pack(_ACTIONS[name](**{name: unpack(item) for name, item in dict(arguments).items()}))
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


def _kind(category: type[Warning]) -> str:
    return next((kind for base, kind in _WARNING_KINDS.items() if issubclass(category, base)), "python")
