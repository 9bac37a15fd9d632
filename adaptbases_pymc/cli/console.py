"""What the command line tells its caller: results on standard output, the rest on standard error."""

import io
import shlex
import sys
import textwrap
from argparse import ArgumentParser, _SubParsersAction
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import TYPE_CHECKING

from ..errors import Field, spell
from ..inputs.spec import ARGUMENTS
from .command_parser import build_parser

if TYPE_CHECKING:
    import pandas as pd

_RENAMED = {name: argument.flag for name, argument in ARGUMENTS.items() if argument.flag}
_COMMANDS = {"cross_validate": "cv", "check": "check", "summary": "summary", "total": "total"}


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


def in_shell(field: Field) -> str:
    """What has no flag or command keeps Python's spelling."""
    match field:
        case Field("argument", text, name, value):
            flag = f"--{'no-' * (value is False)}{_RENAMED.get(name, name).replace('_', '-')}"
            words = [] if value is ... or isinstance(value, bool) else value
            typed = [shlex.quote(str(word)) for word in (words if isinstance(words, list | tuple) else [words])]
            return " ".join([flag, *typed]) if flag in _all_flags() else text
        case Field("call", _, name) if name in _COMMANDS:
            return f"`adaptbases {_COMMANDS[name]}`"
        case Field("phrase"):
            return str(field.value.get("shell", field.text))
    return field.text


@cache
def _all_flags() -> set[str]:
    """Of every command, since advice from one may be to run another."""

    def flags(parser: ArgumentParser) -> Iterator[str]:
        for action in parser._actions:
            yield from action.option_strings
            for command in action.choices.values() if isinstance(action, _SubParsersAction) else ():
                yield from flags(command)

    return set(flags(build_parser()))
