"""Warnings about the data that point at the user's own line, however deep they arise."""

import sys
import warnings
from pathlib import Path

from ...errors import DataWarning

_PACKAGE = str(Path(__file__).parent)


def doubt(message: str | DataWarning) -> None:
    """Warn about the data at the user's own line, however deep the doubt arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
