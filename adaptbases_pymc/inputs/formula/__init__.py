"""From a formula and a table to arrays, frozen at fit time."""

from .design import Design
from .rows import Rows

__all__ = ["Design", "Rows"]
