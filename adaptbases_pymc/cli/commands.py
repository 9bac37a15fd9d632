"""A function for each command. It returns an exit code, or None when all is well."""

from argparse import Namespace
from importlib import import_module

import numpy as np
import pandas as pd

from .. import api, fitting
from ..errors import InputError
from ..families import FAMILIES
from ..inputs.files.writing import beside
from ..inputs.gis.table_locations import AREA
from ..inputs.spec import ARGUMENTS, read_arguments
from ..model import storage
from ..model.storage import check_destination
from ..validation import comparing
from ..validation.cross_validation import assign_folds, cross_validate
from ..validation.study import Study
from ..workflow.export.writers import RASTER_ENDINGS, export, with_shapes
from ..workflow.outputs import Output
from ..workflow.predict import polygon_totals
from ..workflow.predict.landscape import cells_to_total
from ..workflow.predict.prediction import Wanted
from ..workflow.report.default_cells import raster_cells
from . import files, flags, mapping
from .console import Exit, in_shell, show_table
from .prediction_rows import area_given, cells_of, cells_through_time, has_table, held_values, rasters_of, surroundings


def _data(options: Namespace) -> pd.DataFrame:
    data = files.read(options.data, options)
    files.progress(options, f"Read {len(data):,} rows from {options.data}.")
    return data


def _fitted(options: Namespace) -> api.Fit:
    return fitting.fit(data=_data(options), progressbar=not options.quiet, **flags.given(options, *ARGUMENTS))


def map(options: Namespace) -> Exit:
    mapping.check_options(options)
    fitted = _fitted(options)
    files.progress(options, f"Fitted in {fitted.seconds:.0f} s.")
    if options.save is not None:
        fitted.save(options.save)
        files.progress(options, f"Wrote {options.save}.")
    _show_estimates(fitted)
    if api.posterior_of(fitted).interrupted:
        return Exit.INTERRUPTED
    mapping.write_results(api.posterior_of(fitted), options)
    return Exit.OK


def patterns(options: Namespace) -> None:
    files.check_output(options, files.TABLES + files.SHAPES)
    posterior = storage.load(options.fit)
    points = api.Fit(posterior).patterns(**flags.given(options, "count", "seed")).reset_index()
    if files.has_ending(options.out, files.SHAPES):
        points = with_shapes(posterior, points, posterior.design.crs)
    files.write(points, options)


def fit(options: Namespace) -> Exit:
    files.check_output(options, None)
    check_destination(options.out)
    fitted = _fitted(options)
    fitted.save(options.out)
    files.progress(options, f"Fitted in {fitted.seconds:.0f} s. Wrote {options.out}.")
    _show_estimates(fitted)
    return Exit.INTERRUPTED if api.posterior_of(fitted).interrupted else Exit.OK


def _show_estimates(fitted: api.Fit, level: float = 0.95) -> dict[str, pd.DataFrame]:
    coefficients, parameters = fitted.summary(level), fitted.parameters(level)
    show_table(coefficients)
    if len(parameters):
        print("\nParameters:")
        show_table(parameters)
    return {"coefficient": coefficients, "parameter": parameters}


def families(options: Namespace) -> None:
    """The usual link comes first."""
    width = max(len(name) for name in FAMILIES) + 2
    for name, family in FAMILIES.items():
        print(f"{name:<{width}}{', '.join(link.name for link in family.links)}")


def summary(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    tables = _show_estimates(api.load(options.fit), **flags.given(options, "level"))
    files.write(pd.concat(tables, names=["kind", "name"]), options)


def predict(options: Namespace) -> None:
    files.check_output(options, files.TABLES + RASTER_ENDINGS + files.SHAPES)
    is_map = files.has_ending(options.out, RASTER_ENDINGS + files.SHAPES)
    if options.scale and options.threshold is None:
        raise InputError("--scale is the scale of --threshold. Give that too.")
    if options.crs and not is_map:
        raise InputError(
            f"--crs labels a raster or points. End --out with one of: {', '.join(RASTER_ENDINGS + files.SHAPES)}."
        )
    posterior, machines = storage.load(options.fit), flags.given(options, *flags.MACHINES)
    layers = flags.given(options, *Wanted._fields, "crs")
    if is_map and not has_table(options) and options.size is None:
        ground = {"boundary": options.boundary, "values": held_values(posterior, options)}
        export(
            posterior, options.out, rasters_of(options), progressbar=not options.quiet, **ground, **layers, **machines
        )
    else:
        cells = cells_of(posterior, options)
        files.progress(options, f"Predicting {len(cells):,} rows.")
        if not is_map:
            return files.write(beside(cells, Wanted(**layers).table(posterior, cells, **machines)), options)
        export(posterior, options.out, cells, **layers, **machines)
    files.progress(options, f"Wrote {options.out}.")


def total(options: Namespace) -> None:
    files.check_output(options, files.TABLES + files.SHAPES)
    posterior = storage.load(options.fit)
    around = None if has_table(options) else surroundings(posterior, options)
    if around is None:
        cells = cells_of(posterior, options, clip=False)
    else:
        cells = cells_to_total(posterior, around, held_values(posterior, options), options.size)
    names = "by", "boundary", "threshold", "level", *flags.POLYGON_TOTALS, "groups", *flags.MACHINES
    area = area_given(options, cells)
    if around is not None and area is None and options.population is None:
        if not around.is_empty:
            area = AREA
        elif options.statistic != "mean":
            raise InputError(
                "A sum over the default grid would depend on its --size. Pass --area cell_area if the response "
                "is a density, or --statistic mean."
            )
    files.progress(options, f"Adding up {len(cells):,} rows.")
    table = polygon_totals.total(posterior, cells, area=area, around=around, **flags.given(options, *names))
    mapping.tell_cover(table, options)
    files.write(table, options)
    mapping.show_totals(table)


def check(options: Namespace) -> Exit:
    files.check_output(options, files.TABLES)
    report = api.load(options.fit).check()
    files.write(report._spelt(in_shell), options)
    print(report._text(in_shell))
    return Exit.OK if report.ok else Exit.CHECK_FAILED


def cv(options: Namespace) -> None:
    files.check_output(options, files.TABLES)
    data, arguments = _data(options), flags.given(options, *ARGUMENTS, "future", *flags.FOLDS)
    found = cross_validate(data=data, progressbar=not options.quiet, **arguments)
    by_cell = FAMILIES[options.family].per_area
    files.write(found.predictions if by_cell else beside(data.loc[found.predictions.index], found.predictions), options)
    print(found)


def compare(options: Namespace) -> None:
    files.check_output(options, files.TABLES + files.PICTURES)
    if options.preset is not None:
        raise InputError("Presets are methods here. Name them as in: --methods adaptbases paper bisquare.")
    data, arguments = files.read(options.data, options), flags.given(options, *ARGUMENTS)
    if options.test is None:
        spec, run = read_arguments(**arguments)
        study, rng = Study.of(spec, data), np.random.default_rng(run.seed)
        fold, _ = assign_folds(study, 5 if options.folds is None else options.folds, options.blocks, rng)
        data, arguments["folds"] = data.iloc[study.complete], fold
    elif flags.given(options, *flags.FOLDS):
        raise InputError("--test gives the held-out rows, so leave out --folds and --blocks.")
    else:
        arguments["test"] = files.read(options.test, options)
    if options.quiet and set(options.methods or ["adaptbases"]) & {"adaptbases", "paper", "bisquare"}:
        arguments["progressbar"] = False
    # The bridge is built on this package, which therefore finds it by name.
    bridge = import_module("r_bridge")
    files.progress(options, f"Comparing on {len(data):,} rows from {options.data}.")
    try:
        comparison = bridge.compare(data=data, **flags.given(options, "methods"), **arguments)
    except bridge.RError as error:
        raise InputError(str(error) + " Without R, use --methods adaptbases paper bisquare.") from error
    if options.out is not None and files.has_ending(options.out, files.PICTURES):
        figure = files.new_figure(7, 4)
        comparison.plot(figure.subplots())
        files.write_figure(figure, options)
    else:
        files.write(comparison.table, options)
    print(comparison)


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


def declared_output(options: Namespace) -> None:
    output: Output = options.output
    files.check_output(options, files.TABLES)
    posterior = storage.load(options.fit)
    arguments = flags.given(options, *(name for name in output.parameters if name in flags.SHARED))
    for name, (spelling, _, _) in output.flags.items():
        if (value := getattr(options, spelling.lstrip("-").replace("-", "_"))) is not None:
            arguments[name] = value
    if output.per == "row":
        table = output.function(posterior, new=(cells := cells_of(posterior, options)), **arguments)
        files.write(beside(cells, pd.DataFrame(table).add_prefix(output.prefix)), options)
    elif output.per == "total":
        cells = cells_through_time(posterior, options)
        arguments["area"] = AREA if options.area is None and not has_table(options) else area_given(options, cells)
        mapping.tell_cover(table := output.function(posterior, new=cells, **arguments), options)
        files.write(table, options)
        mapping.show_totals(table)
    else:
        files.write(table := output.function(posterior, **arguments), options)
        if options.out is None or not output.long:
            show_table(table)
