"""Bayesian maps from large binary and count data at point locations."""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING

from ._util.version import __version__  # noqa: F401

if TYPE_CHECKING:
    from .api import Fit, load  # noqa: F401
    from .errors import ConvergenceWarning, DataWarning, InputError  # noqa: F401
    from .field.draws import predict_field  # noqa: F401
    from .fitting import fit  # noqa: F401
    from .inputs.files import read_table  # noqa: F401
    from .inputs.simulation import simulate  # noqa: F401
    from .pymc import AdaptiveField, AdaptiveStep, SpaceTimeField  # noqa: F401
    from .validation.comparing import compare  # noqa: F401
    from .validation.cross_validation import cross_validate  # noqa: F401
    from .validation.region_choice import choose_regions  # noqa: F401

# ArviZ 0 announces its successor on import. This package works with both, so its users have nothing to act on.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)

# Loaded on first use, so that the command line's help need not wait for PyMC.
_HOMES = {
    "AdaptiveField": "pymc",
    "AdaptiveStep": "pymc",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "Fit": "api",
    "InputError": "errors",
    "SpaceTimeField": "pymc",
    "choose_regions": "validation.region_choice",
    "compare": "validation.comparing",
    "cross_validate": "validation.cross_validation",
    "fit": "fitting",
    "load": "api",
    "predict_field": "field.draws",
    "read_table": "inputs.files",
    "simulate": "inputs.simulation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
