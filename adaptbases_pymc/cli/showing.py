"""The commands that draw and report."""

from argparse import Namespace

from .. import api, storage
from ..errors import InputError
from . import files, flags
from .cells import cells_of
from .demonstration import demo

__all__ = ["demo", "plot"]


def plot(options: Namespace) -> None:
    files.check_output(options, files.PICTURES)
    posterior = storage.load(options.fit)
    cells = None
    if flags.given(options, "new", *flags.CELLS, *flags.READING, *flags.NO_DATA):
        if options.new is None and options.kind in ("effect", "calibration", "residuals"):
            raise InputError(f"--kind {options.kind} uses no grid. Leave out the flags for cells and reading.")
        cells = cells_of(posterior, options)
    figure = files.new_figure()
    api.Fit(posterior).plot(options.kind, cells, ax=figure.subplots(), **flags.given(options, "threshold", "covariate"))
    files.write_figure(figure, options)
