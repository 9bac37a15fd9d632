"""The commands and their help. Nothing slow is imported here."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter, _SubParsersAction

from .. import __version__
from . import flags

_EXIT_CODES = """\
exit codes:
  0 done    1 a bug    2 a mistake in the command or its files    3 a check failed    130 interrupted"""
_MODEL = 'survey.csv --formula "catch ~ scale(depth)" --coords X Y --family poisson'
_DATA = "a CSV, TSV, Excel, Parquet, Stata or R file"
_TABLE = ".csv, .tsv, .xlsx or .parquet"
_PICTURE = ".png, .pdf, .svg or .jpg"
_KINDS = (
    "mean (the default), sd, exceedance, regions, boundaries, knots, bandwidth, roughness, effect, "
    "calibration or residuals"
)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "adaptbases",
        description="Bayesian maps from large binary and count data at point locations.",
        epilog=f"Start with: adaptbases demo\nFor a command's flags: adaptbases fit --help\n\n{_EXIT_CODES}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"adaptbases {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")
    for add in (_demo, _read, _families, _fit, _summary, _effects, _predict, _total, _check, _cv, _plot, _compare):
        add(commands)
    return parser


def _command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    parser = commands.add_parser(
        name,
        prog=f"adaptbases {name}",
        usage=f"%(prog)s {usage}",
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  adaptbases {name} {example}\n\n{_EXIT_CODES}",
        formatter_class=RawDescriptionHelpFormatter,
        # An abbreviation in a script would break when a flag is added.
        allow_abbrev=False,
    )
    # Before Python 3.14, argparse takes a value such as -3.4e38 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("--quiet", action="store_true", help="show no progress; warnings still print")
    return parser


def _fitting_command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    usage = f"DATA --formula TEXT --coords X Y --family NAME {usage}"
    parser = _command(commands, name, purpose, usage, f"{_MODEL} {example}")
    parser.add_argument("data", metavar="DATA", help=_DATA)
    flags.add(parser, "data", flags.DATA)
    flags.add(parser, "model (the preset gives the defaults)", flags.MODEL)
    flags.add(parser, "sampling", flags.SAMPLING | flags.MACHINES | ({} if name == "compare" else flags.CHECKPOINT))
    flags.add(parser, "reading (detected unless given)", flags.READING)
    return parser


def _cells_command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    parser = _command(commands, name, purpose, f"FIT [NEW] {usage}", example)
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("new", metavar="NEW", nargs="?", help="a table (default: a grid over the surveyed area)")
    flags.add(parser, "cells", flags.CELLS)
    flags.add(parser, "reading NEW (detected unless given)", flags.READING | flags.NO_DATA)
    return parser


def _add_level(parser: ArgumentParser) -> None:
    parser.add_argument("--level", type=float, metavar="P", help="the intervals' probability (default: 0.95)")


def _demo(commands: _SubParsersAction) -> None:
    parser = _command(commands, "demo", "simulate a survey, fit it, score it and map it", "[options]", "--out map.png")
    parser.add_argument("--out", default="adaptbases-demo.png", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--rows", type=int, default=3000, metavar="N", help="rows to fit (default: %(default)s)")
    sampling = {name: flags.SAMPLING[name] for name in ("draws", "tune", "chains", "seed")}
    flags.add(parser, "sampling", sampling | {"cores": flags.MACHINES["cores"]})


def _read(commands: _SubParsersAction) -> None:
    purpose = "show how a file is read: its rows, separator and column types"
    parser = _command(commands, "read", purpose, "DATA [options]", "survey.csv --na-values depth=-9999")
    parser.add_argument("data", metavar="DATA", help=_DATA)
    flags.add(parser, "reading (detected unless given)", flags.READING | flags.NO_DATA)


def _families(commands: _SubParsersAction) -> None:
    _command(commands, "families", "list the families and their links", "", "")


def _summary(commands: _SubParsersAction) -> None:
    parser = _command(commands, "summary", "print a fit's coefficients and parameters", "FIT [options]", "fit.nc")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    _add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"also write them as one table ({_TABLE})")


def _effects(commands: _SubParsersAction) -> None:
    purpose = "print the effects of a group or a smooth"
    parser = _command(commands, "effects", purpose, "FIT TERM [options]", "fit.nc boat --out boats.csv")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("term", metavar="TERM", help='such as boat or "s(depth)"')
    _add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"write the table here instead ({_TABLE})")


def _fit(commands: _SubParsersAction) -> None:
    purpose = "fit a model, print its estimates and save it"
    parser = _fitting_command(commands, "fit", purpose, "--out FILE [options]", "--out fit.nc")
    parser.add_argument("--out", required=True, metavar="FILE", help="the saved fit, a netCDF file")


def _predict(commands: _SubParsersAction) -> None:
    purpose = "predict at new rows, as a table or a raster"
    parser = _cells_command(commands, "predict", purpose, "--out FILE [options]", "fit.nc grid.csv --out map.csv")
    parser.add_argument("--out", required=True, metavar="FILE", help=f"a table ({_TABLE}) or raster (.nc, .tif)")
    _add_level(parser)
    parser.add_argument("--threshold", type=float, metavar="X", help="add the probability of exceeding this")
    parser.add_argument("--scale", choices=("mean", "eta"), help="the threshold's scale (default: mean)")
    parser.add_argument("--crs", help="label a raster's coordinates, if the fit has no reference system")
    flags.add(parser, "groups", flags.GROUPS)
    flags.add(parser, "machines", flags.MACHINES)


def _total(commands: _SubParsersAction) -> None:
    purpose = "add up or average the expected response over cells"
    parser = _cells_command(commands, "total", purpose, "[options]", "fit.nc grid.csv --by year --area 4")
    parser.add_argument("--by", nargs="+", metavar="COLUMN", help="a row for each group")
    parser.add_argument("--area", metavar="X|COLUMN", help="the cells' weights; the default grid has cell_area")
    parser.add_argument("--statistic", choices=("sum", "mean"), help="default: sum")
    _add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({_TABLE})")
    flags.add(parser, "groups", flags.GROUPS)
    flags.add(parser, "machines", flags.MACHINES)


def _check(commands: _SubParsersAction) -> None:
    parser = _command(commands, "check", "check a fit, and say what to do if it fails", "FIT [options]", "fit.nc")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table of checks ({_TABLE})")


def _cv(commands: _SubParsersAction) -> None:
    parser = _fitting_command(commands, "cv", "cross-validate a model", "[options]", "--folds 5 --blocks")
    parser.add_argument("--out", metavar="FILE", help=f"write each row's held-out prediction ({_TABLE})")
    flags.add(parser, "folds", flags.FOLDS)


def _plot(commands: _SubParsersAction) -> None:
    purpose = "draw a map, an effect or a diagnostic"
    parser = _cells_command(commands, "plot", purpose, "--out FILE [options]", "fit.nc --kind sd --out sd.png")
    parser.add_argument("--out", required=True, metavar="FILE", help=_PICTURE)
    parser.add_argument("--kind", default="mean", metavar="NAME", help=_KINDS)
    parser.add_argument("--threshold", type=float, metavar="X", help="for exceedance")
    parser.add_argument("--covariate", metavar="COLUMN", help="for effect: a column, a group or a smooth")


def _compare(commands: _SubParsersAction) -> None:
    purpose = "score several methods on the same held-out rows"
    parser = _fitting_command(commands, "compare", purpose, "[options]", "--methods adaptbases mgcv")
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="adaptbases, paper, bisquare, or with R: mgcv, mgcv_adaptive, spnngp. The first is the "
        "reference (default: adaptbases bisquare mgcv)",
    )
    parser.add_argument("--test", metavar="FILE", help="held-out rows, in place of folds")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({_TABLE}) or its plot ({_PICTURE})")
    flags.add(parser, "folds", flags.FOLDS)
