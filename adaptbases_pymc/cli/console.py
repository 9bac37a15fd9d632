"""What the command line tells its caller: results on standard output, the rest on standard error."""

import io
import sys
import textwrap
from enum import IntEnum
from typing import TYPE_CHECKING

from ..errors import spell
from .flag_spelling import in_shell

if TYPE_CHECKING:
    import pandas as pd


class Exit(IntEnum):
    """1 is left to Python, for a bug with its traceback."""

    OK = 0
    MISTAKE = 2
    CHECK_FAILED = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def escape_unprintable() -> None:
    """A console in cp1252 cannot show every column's name, and by default Python raises an error there."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_table(table: "pd.DataFrame") -> None:
    shown = table.to_string(float_format=lambda value: f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}")
    note = textwrap.fill(spell(table.attrs.get("note", ""), in_shell), 100)
    print("\n\n".join(filter(None, ["" if table.empty and note else shown, note])))
