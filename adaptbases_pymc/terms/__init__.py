"""The terms that add up to eta, one to a file."""

from .field import FieldTerm
from .linear import LinearTerm
from .term import Draws, Term

__all__ = ["Draws", "FieldTerm", "LinearTerm", "Term"]
