"""The commands and their help. Nothing slow is imported here."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter, _SubParsersAction

from .._util.version import __version__
from ..workflow.outputs import OUTPUTS, Output
from . import flags
from .flags import flag

EXIT_CODES = """\
exit codes:
  0 done    1 a bug    2 a mistake in the command or its files    3 a check failed    130 interrupted"""
_MODEL = 'survey.csv --formula "catch ~ scale(depth)" --coords X Y --family poisson'
DATA_FILE = "a CSV, TSV, Excel, Parquet, Stata or R file, or a GIS file of points"
TABLE = ".csv, .tsv, .xlsx or .parquet"
SHAPES = ".gpkg, .geojson or .geoparquet"
PICTURE = ".png, .pdf, .svg or .jpg"
_KINDS = (
    "mean (the default), sd, exceedance, field, regions, boundaries, knots, bandwidth, roughness, effect, "
    "calibration, residuals, qq, trace, coefficient, index or times"
)
_EXTRAPOLATION = {"action": "store_true", "default": None, "help": "add how far the covariates lie beyond their range"}
_EXCEEDANCE = flag("X", "add the probability of exceeding this")


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "adaptbases",
        description="Bayesian maps from large binary and count data at point locations.",
        epilog=f"Start with: adaptbases demo\nFor a command's flags: adaptbases fit --help\n\n{EXIT_CODES}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"adaptbases {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")
    for add in (_start, _fitting, _of_a_fit, _showing):
        add(commands)
    for output in OUTPUTS.values():
        _output(commands, output)
    return parser


def _start(commands: _SubParsersAction) -> None:
    parser = _command(commands, "demo", "simulate a survey, fit it, score it and map it", "[options]", "--out map.png")
    parser.add_argument("--out", default="adaptbases-demo.png", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--rows", type=int, default=3000, metavar="N", help="rows to fit (default: %(default)s)")
    flags.add(parser, "sampling", {name: flags.RUN[name] for name in ("draws", "tune", "chains", "seed", "cores")})

    purpose = "show how a file is read: its rows, separator and column types"
    parser = _command(commands, "read", purpose, "DATA [options]", "survey.csv --na-values depth=-9999")
    parser.add_argument("data", metavar="DATA", help=DATA_FILE)
    flags.add(parser, "reading (detected unless given)", flags.READING | flags.NO_DATA)

    _command(commands, "families", "list the families and their links", "", "")


def _fitting(commands: _SubParsersAction) -> None:
    parser = _with_model(commands, "fit", "fit a model, print its estimates and save it", "--out fit.nc")
    _out(parser, "the saved fit, a netCDF file", required=True)

    example = "--crs EPSG:32609 --rasters depth.tif --boundary districts.gpkg --out map.tif --totals totals.csv"
    parser = _with_model(commands, "map", "fit a model, and write its map and its totals by district", example)
    _out(parser, f"a raster (.tif, .nc) or points ({SHAPES})", required=True)
    parser.add_argument("--totals", metavar="FILE", help=f"a table ({TABLE}) or polygons ({SHAPES})")
    parser.add_argument("--save", metavar="FILE", help="also keep the fit, as a netCDF file")
    parser.add_argument("--by", metavar="FILE", help="the districts (default: the polygons of --boundary)")
    _results(parser, "level", threshold=_EXCEEDANCE, extrapolation=_EXTRAPOLATION)
    flags.add(parser, "totals", flags.POLYGON_TOTALS | {"set": flags.CELLS["set"]})

    parser = _with_model(commands, "cv", "cross-validate a model", "--folds 5 --blocks")
    _out(parser, f"write each row's held-out prediction ({TABLE})")
    future = flag("N", "forecast each of the last N times from those before")
    flags.add(parser, "folds", flags.FOLDS | {"future": future})

    purpose = "score several methods on the same held-out rows"
    parser = _with_model(commands, "compare", purpose, "--methods adaptbases mgcv")
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="adaptbases, paper, bisquare, or with R: mgcv, mgcv_adaptive, spnngp. The first is the "
        "reference (default: adaptbases bisquare mgcv)",
    )
    _out(parser, f"also write the table ({TABLE}) or its plot ({PICTURE})")
    flags.add(parser, "folds", flags.FOLDS | {"test": flag("FILE", "held-out rows, in place of folds")})


def _of_a_fit(commands: _SubParsersAction) -> None:
    parser = _with_fit(commands, "summary", "print a fit's coefficients and parameters")
    _out(parser, f"also write them as one table ({TABLE})")
    _results(parser, "level")

    parser = _with_fit(commands, "check", "check a fit, and say what to do if it fails")
    _out(parser, f"also write the table of checks ({TABLE})")

    purpose = "rank saved fits to the same rows by leave-one-out cross-validation"
    parser = _command(commands, "rank", purpose, "FIT FIT [FIT ...] [options]", "with.nc without.nc")
    parser.add_argument("fits", metavar="FIT", nargs="+", help="two or more saved fits")
    _out(parser, f"also write the table ({TABLE})")

    parser = _with_cells(commands, "predict", "predict at new rows, as a table or a raster", "--out map.csv")
    _out(parser, f"a table ({TABLE}), raster (.nc, .tif) or points ({SHAPES})", required=True)
    parser.add_argument("--crs", help="label a map's coordinates, if the fit has no reference system")
    parser.add_argument("--scale", choices=("mean", "eta"), help="the threshold's scale (default: mean)")
    _results(parser, "level", "groups", *flags.MACHINES, threshold=_EXCEEDANCE, extrapolation=_EXTRAPOLATION)

    parser = _with_cells(commands, "total", "add up or average the expected response over cells", "--by year --area 4")
    _out(parser, f"also write the table ({TABLE}) or polygons ({SHAPES})")
    by = flag("COLUMN|FILE", "a row for each group, or polygon of a file", nargs="+")
    _results(parser, "area", "level", "groups", *flags.MACHINES, by=by, threshold=_EXCEEDANCE, **flags.POLYGON_TOTALS)

    parser = _with_fit(commands, "patterns", "simulate points from a point process", "--count 19 --out points.gpkg")
    _out(parser, f"a table ({TABLE}) or points ({SHAPES})", required=True)
    _results(parser, count=flag("N", "the number of patterns (default: 1)"), seed=flag("N", "default: the fit's own"))


def _showing(commands: _SubParsersAction) -> None:
    unit = flag("NAME", "the coordinates' unit, if the fit has no reference system")
    parser = _with_cells(commands, "plot", "draw a map, an effect or a diagnostic", "--kind sd --out sd.png")
    _out(parser, PICTURE, required=True)
    parser.add_argument("--kind", default="mean", metavar="NAME", help=_KINDS)
    parser.add_argument("--covariate", metavar="COLUMN", help="what an effect, trace or coefficient is of")
    parser.add_argument("--log", action=BooleanOptionalAction, help="a log colour scale (default: for a skewed map)")
    parser.add_argument("--area", metavar="X|COLUMN", help="for index: the cells' weights")
    parser.add_argument("--no-scale-bar", dest="scale_bar", action="store_false", help="leave the scale bar out")
    parser.add_argument("--no-sites", dest="sites", action="store_false", help="leave the sites out")
    _results(parser, threshold=flag("X", "for exceedance"), unit=unit)

    purpose = "write one web page with the model, checks, estimates and an interactive map"
    parser = _with_cells(commands, "report", purpose, "--out report.html")
    _out(parser, ".html", required=True)
    parser.add_argument("--title", metavar="TEXT", help="the page's heading")
    parser.add_argument("--no-sites", dest="sites", action="store_false", help="keep the sites' locations out of it")
    _results(parser, "area", threshold=flag("X", "for exceedance (default: the map's median)"), unit=unit)


def _output(commands: _SubParsersAction, output: Output) -> None:
    make = _with_fit if output.per == "fit" else _with_cells
    parser = make(commands, output.command, output.purpose, output.example)
    parser.set_defaults(output=output)
    for spelling, form, meaning in output.flags.values():
        parser.add_argument(spelling, **flag(form, meaning))
        if not spelling.startswith("-"):
            parser.usage = str(parser.usage).replace(" [options]", f" {form} [options]")
    meaning = f"write the table here instead ({TABLE})" if output.long else f"also write the table ({TABLE})"
    _out(parser, TABLE if output.per == "row" else meaning, required=output.per == "row")
    _results(parser, *(name for name in output.parameters if name in flags.SHARED))


def _command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    parser = commands.add_parser(
        name,
        prog=f"adaptbases {name}",
        usage=f"%(prog)s {usage}",
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  adaptbases {name} {example}\n\n{EXIT_CODES}",
        formatter_class=RawDescriptionHelpFormatter,
        # An abbreviation in a script would break when a flag is added.
        allow_abbrev=False,
    )
    # Before Python 3.14, argparse takes a value such as -3.4e38 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("--quiet", action="store_true", help="show no progress; warnings still print")
    return parser


def _with_model(commands: _SubParsersAction, name: str, purpose: str, example: str) -> ArgumentParser:
    usage = "DATA --formula TEXT [--coords X Y] --family NAME [options]"
    parser = _command(commands, name, purpose, usage, f"{_MODEL} {example}")
    parser.add_argument("data", metavar="DATA", help=DATA_FILE)
    flags.add(parser, "model", flags.MODEL)
    if name != "compare":
        flags.add(parser, "rasters, boundary and window", flags.SOURCES)
    flags.add(parser, "the field (the preset gives the defaults)", flags.FIELD)
    flags.add(parser, "sampling", {k: v for k, v in flags.RUN.items() if (name, k) != ("compare", "checkpoint")})
    flags.add(parser, "reading (detected unless given)", flags.READING)
    return parser


def _with_fit(commands: _SubParsersAction, name: str, purpose: str, example: str = "") -> ArgumentParser:
    parser = _command(commands, name, purpose, "FIT [options]", f"fit.nc {example}".strip())
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    return parser


def _with_cells(commands: _SubParsersAction, name: str, purpose: str, example: str) -> ArgumentParser:
    parser = _with_fit(commands, name, purpose, f"grid.csv {example}")
    parser.usage = "%(prog)s FIT [NEW] [options]"
    parser.add_argument("new", metavar="NEW", nargs="?", help="a table or a raster (default: the fit's own grid)")
    flags.add(parser, "cells", flags.CELLS)
    flags.add(parser, "reading NEW (detected unless given)", flags.READING | flags.NO_DATA)
    return parser


def _out(parser: ArgumentParser, meaning: str, required: bool = False) -> None:
    parser.add_argument("--out", required=required, metavar="FILE", help=meaning)
    if required:
        parser.usage = str(parser.usage).replace("[options]", "--out FILE [options]")


def _results(parser: ArgumentParser, *shared: str, **own: flags.Flag) -> None:
    flags.add(parser, "results", own | {name: flags.SHARED[name] for name in shared})
