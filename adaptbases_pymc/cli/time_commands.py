"""The commands about change, over time and over the map."""

from argparse import Namespace
from collections.abc import Callable

import pandas as pd

from ..api import Fit
from ..inputs.files.writing import beside
from ..model import storage
from ..workflow.predict import slopes
from ..workflow.predict.held import AREA
from . import files, flags
from .mapping import show_totals, tell_cover
from .prediction_rows import area_given, cells_of, cells_through_time, has_table


def change(options: Namespace) -> None:
    _summed(Fit.change, options)


def centre(options: Namespace) -> None:
    _summed(Fit.centre_of_gravity, options)


def occupied(options: Namespace) -> None:
    _summed(Fit.area_occupied, options)


def _summed(method: Callable[..., pd.DataFrame], options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    posterior = storage.load(options.fit)
    cells = cells_through_time(posterior, options)
    arguments = flags.given(options, "start", "end", "by", "level", *flags.MACHINES)
    arguments["area"] = AREA if options.area is None and not has_table(options) else area_given(options, cells)
    table = method(Fit(posterior), cells, **arguments)
    tell_cover(table, options)
    files.write(table, options)
    show_totals(table)


def coefficient(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    posterior = storage.load(options.fit)
    cells = cells_of(posterior, options)
    table = slopes.coefficient(posterior, options.covariate, cells, **flags.given(options, "level"))
    files.write(beside(cells, table), options)
