"""The terms that add up to eta, one to a file."""

from .base import Draws, Term
from .field import FieldTerm
from .linear import LinearTerm

__all__ = ["Draws", "FieldTerm", "LinearTerm", "Term"]
