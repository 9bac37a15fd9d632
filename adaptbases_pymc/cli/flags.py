"""Flags that several commands share. Each is named as its Python argument, which the library checks."""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from typing import Any

from .._util.arguments import Switch
from ..inputs.spec import ARGUMENTS, FIELD_OPTIONS, MODEL_ARGUMENTS, RUN_ARGUMENTS

# The arguments of argparse's `add_argument`, and the flag's `name` if it is not the Python argument's.
Flag = dict[str, Any]
Flags = dict[str, Flag]


def number_or_name(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def named_file(text: str) -> str | dict[str, str]:
    return text if "=" not in text or os.path.isfile(text) else dict([assignment(text)])


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise ArgumentTypeError(f"{text!r} must have the form NAME=VALUE")
    return name, value


def no_data_codes(text: str) -> list[str] | dict[str, list[str]]:
    """CODE or COLUMN=CODE, where several codes may be joined by commas."""
    if os.path.isfile(text):
        raise ArgumentTypeError(f"{text!r} is a file, not a code. Name the files before --na-values")
    column, equals, codes = (part.strip() for part in text.rpartition("="))
    if re.fullmatch(r"-?\d+,\d+", codes):
        raise ArgumentTypeError(f"{codes!r} may be one code or two. Write a decimal point, or give each code apart")
    if not codes or (equals and not column):
        raise ArgumentTypeError(f"{text!r} must have the form CODE or COLUMN=CODE")
    return {column: codes.split(",")} if equals else codes.split(",")


# How argparse reads a value of each form. Any other is text.
_FORMS: dict[str, dict[str, Any]] = {
    "N": {"type": int},
    "X": {"type": float},
    "P": {"type": float},
    "X Y": {"nargs": 2, "metavar": ("X", "Y")},
    "N|COLUMN": {"type": number_or_name},
    "NAME|N": {"type": number_or_name},
    "X|COLUMN": {"type": number_or_column},
    "TEXT ...": {"nargs": "+", "metavar": "TEXT"},
    "COLUMN ...": {"nargs": "+", "metavar": "COLUMN"},
    "NAME=TEXT": {"type": assignment, "action": "append"},
    "COLUMN=VALUE": {"type": assignment, "action": "append"},
    "[NAME=]FILE": {"type": named_file, "nargs": "+", "action": "extend"},
    "[COLUMN=]CODE": {"type": no_data_codes, "nargs": "+", "action": "extend"},
}


def flag(form: str, meaning: str, **more: object) -> Flag:
    return {"metavar": form, "help": meaning, **_FORMS.get(form, {}), **more}


def _switch(meaning: str) -> Flag:
    return {"action": BooleanOptionalAction, "help": meaning}


def _declared(*names: str) -> Flags:
    """The flags for these arguments of `fit`."""
    found = {}
    for name in names:
        if (argument := ARGUMENTS[name]).flag != "":
            text = argument.help.replace("%", "%%")
            found[name] = _switch(text) if isinstance(argument, Switch) else flag(argument.form, text)
            found[name] |= {"name": argument.flag, "required": name in ("formula", "family")}
    return found


MODEL = _declared(*(name for name, argument in MODEL_ARGUMENTS.items() if argument.saved))
SOURCES = _declared(*(name for name in MODEL_ARGUMENTS if name not in MODEL))
FIELD = _declared(*FIELD_OPTIONS)
RUN = _declared(*RUN_ARGUMENTS)
MACHINES = _declared("cores", "client")
NO_DATA = _declared("na_values")
READING: Flags = {
    "encoding": flag("NAME", "the text encoding, such as cp1251"),
    "separator": flag("CHAR", "the character between cells"),
    "decimal": flag("CHAR", "the decimal mark, . or ,"),
    "sheet": flag("NAME|N", "an Excel sheet, R data frame or GIS layer, by name or position from 0"),
}
POLYGON_TOTALS: Flags = {
    "population": flag("FILE", "weight the cells by this raster of counts, and not by area"),
    "statistic": {"choices": ("sum", "mean"), "help": "default: sum"},
}
# For the arguments that many outputs have.
SHARED: Flags = {
    "by": flag("COLUMN ...", "a row for each group"),
    # It stays text, since a column's name may be a number.
    "area": flag("X|COLUMN", "the cells' weights; the default grid has cell_area", type=str),
    "level": flag("P", "the intervals' probability (default: 0.95)"),
    "groups": _switch("include the effects of groups such as (1 | boat), as is the default"),
    **MACHINES,
}
CELLS: Flags = {
    "size": flag("N", "without NEW: cells along the longer side of the grid (default: 100, or the rasters' cells)"),
    "set": flag("COLUMN=VALUE", "hold a column at one value; repeatable"),
    **_declared("rasters", "boundary"),
}
FOLDS: Flags = {
    "folds": flag("N|COLUMN", "a number of folds (default: 5), or a column of labels"),
    "blocks": flag("SIDE", "hold out spatial blocks, of this side or a chosen one", type=float, nargs="?", const=True),
}


def add(parser: ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, details in flags.items():
        details = dict(details)
        group.add_argument(f"--{(details.pop('name', None) or name).replace('_', '-')}", dest=name, **details)


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The flags that were set, as Python arguments. The others keep the library's defaults."""
    found = {name: value for name in names if (value := getattr(options, name, None)) is not None}
    pairs = [name for name in found if name in ARGUMENTS and ARGUMENTS[name].form == "NAME=TEXT"]
    return found | {name: dict(found[name]) for name in pairs}
