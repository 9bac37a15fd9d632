"""The rows to predict at: a file, or the default grid."""

from argparse import Namespace
from typing import Any

import pandas as pd

from ..data.columns import is_text
from ..errors import InputError
from ..posterior import Posterior
from ..workflow.grid import grid
from ..workflow.held import mark_unchosen
from . import files, flags


def _held_values(posterior: Posterior, options: Namespace) -> dict[str, Any]:
    """The values of --set, each in the type of its fitted column."""
    values: dict[str, Any] = {}
    for name, text in options.set or ():
        if name not in posterior.data.columns:
            raise InputError(f"--set names {name!r}, which the fit does not use. It uses: {list(posterior.data)}.")
        column = posterior.data[name]
        if is_text(column):
            values[name] = text
        elif column.dtype.kind == "b" and text.lower() in ("true", "false"):
            values[name] = text.lower() == "true"
        else:
            try:
                values[name] = pd.to_numeric(text)
            except ValueError:
                raise InputError(f"--set {name}={text}: that column holds numbers.") from None
    return values


def cells_of(posterior: Posterior, options: Namespace) -> pd.DataFrame:
    values = _held_values(posterior, options)
    if options.new is None:
        if unused := flags.given(options, *flags.READING, *flags.NO_DATA):
            raise InputError(f"--{next(iter(unused)).replace('_', '-')} is for reading NEW, and no such file is given.")
        return grid(posterior, 100 if options.size is None else options.size, **values)
    if options.size is not None:
        raise InputError("--size is for the default grid. Leave it out, or leave NEW out.")
    table = files.read(options.new, options)
    for name, value in values.items():
        table[name] = value
    mark_unchosen(posterior, table, values)
    return table
