"""The commands that draw and report."""

from argparse import Namespace

from .. import api
from ..errors import InputError
from ..model import storage
from ..validation import comparing
from ..workflow.report.default_cells import raster_cells
from . import files, flags
from .console import show_table
from .prediction_rows import area_given, cells_of, cells_through_time, has_table, held_values, surroundings


def plot(options: Namespace) -> None:
    files.check_output(options, files.PICTURES)
    posterior = storage.load(options.fit)
    cells = None
    if flags.given(options, "new", *flags.CELLS, *flags.READING, *flags.NO_DATA):
        if options.new is None and options.kind in ("effect", "calibration", "residuals", "qq", "trace"):
            raise InputError(f"--kind {options.kind} uses no grid. Leave out the flags for cells and reading.")
        cells = (
            cells_through_time(posterior, options, summed=options.kind == "index")
            if options.kind in ("index", "times")
            else cells_of(posterior, options)
        )
    figure = files.new_figure()
    chosen = flags.given(options, "threshold", "covariate", "sites", "scale_bar", "log", "unit")
    api.Fit(posterior).plot(options.kind, cells, ax=figure.subplots(), area=area_given(options, cells), **chosen)
    files.write_figure(figure, options)


def report(options: Namespace) -> None:
    files.check_output(options, (".html", ".htm"))
    posterior = storage.load(options.fit)
    cells = None
    if flags.given(options, "new", *flags.CELLS, *flags.READING, *flags.NO_DATA):
        if options.new is None and not options.sites:
            raise InputError("The default grid's outline follows the sites. With --no-sites, give your own as NEW.")
        if has_table(options):
            cells = cells_of(posterior, options)
        else:
            cells = raster_cells(
                posterior, surroundings(posterior, options), options.size, held_values(posterior, options)
            )
    chosen = flags.given(options, "threshold", "sites", "title", "unit")
    api.Fit(posterior).report(options.out, cells, area=area_given(options, cells), **chosen)
    files.progress(options, f"Wrote {options.out}.")


def rank(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    if len(set(options.fits)) < 2:
        raise InputError("Give two or more saved fits to rank.")
    table = comparing.compare({path: api.load(path) for path in options.fits})
    files.write(table, options)
    show_table(table)
