"""From a table to a fitted model, and from a fitted model to a file."""

from .estimate import fit
from .result import Result
from .storage import load

__all__ = ["Result", "fit", "load"]
