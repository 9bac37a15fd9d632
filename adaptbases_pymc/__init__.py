"""Bayesian maps from large binary and count data at point locations."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that the command line's help need not wait for PyMC.
_HOMES = {
    "AdaptiveField": "pymc",
    "AdaptiveStep": "pymc",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "Fit": "api",
    "InputError": "errors",
    "choose_regions": "api",
    "cross_validate": "api",
    "fit": "api",
    "load": "api",
    "predict_field": "field_draws",
    "read_table": "files",
    "simulate": "simulation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
