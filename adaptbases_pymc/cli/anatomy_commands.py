"""The commands that take a map apart."""

from argparse import Namespace

from ..api import Fit
from ..inputs.files.writing import beside
from ..model import storage
from . import files, flags
from .console import show_table
from .prediction_rows import cells_of


def hotspots(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    table = Fit(storage.load(options.fit)).hotspots()
    files.write(table, options)
    if len(table):
        show_table(table)
    else:
        print("The knots have found no peak or pit.")


def boundaries(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    cells = cells_of(posterior := storage.load(options.fit), options)
    files.write(beside(cells, Fit(posterior).boundaries(cells).to_frame()), options)


def components(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    cells = cells_of(posterior := storage.load(options.fit), options)
    table = Fit(posterior).components(cells, **flags.given(options, *flags.GROUPS))
    # A covariate's own column stands beside its term's.
    files.write(beside(cells, table.add_prefix("eta_")), options)
