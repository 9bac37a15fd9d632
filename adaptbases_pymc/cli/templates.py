"""What the commands' parsers share."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter, _SubParsersAction

from . import flags

EXIT_CODES = """\
exit codes:
  0 done    1 a bug    2 a mistake in the command or its files    3 a check failed    130 interrupted"""
_MODEL = 'survey.csv --formula "catch ~ scale(depth)" --coords X Y --family poisson'
DATA_FILE = "a CSV, TSV, Excel, Parquet, Stata or R file, or a GIS file of points"
TABLE = ".csv, .tsv, .xlsx or .parquet"
SHAPES = ".gpkg, .geojson or .geoparquet"
PICTURE = ".png, .pdf, .svg or .jpg"


def command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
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


def fitting_command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    usage = f"DATA --formula TEXT [--coords X Y] --family NAME {usage}"
    parser = command(commands, name, purpose, usage, f"{_MODEL} {example}")
    parser.add_argument("data", metavar="DATA", help=DATA_FILE)
    flags.add(parser, "model", flags.MODEL)
    if name != "compare":
        flags.add(parser, "rasters, boundary and window", flags.SOURCES)
    flags.add(parser, "the field (the preset gives the defaults)", flags.FIELD)
    flags.add(parser, "sampling", {k: v for k, v in flags.RUN.items() if (name, k) != ("compare", "checkpoint")})
    flags.add(parser, "reading (detected unless given)", flags.READING)
    return parser


def cells_command(commands: _SubParsersAction, name: str, purpose: str, usage: str, example: str) -> ArgumentParser:
    parser = command(commands, name, purpose, f"FIT [NEW] {usage}", example)
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("new", metavar="NEW", nargs="?", help="a table or a raster (default: the fit's own grid)")
    flags.add(parser, "cells", flags.CELLS)
    flags.add(parser, "reading NEW (detected unless given)", flags.READING | flags.NO_DATA)
    return parser


def add_level(parser: ArgumentParser) -> None:
    parser.add_argument("--level", type=float, metavar="P", help="the intervals' probability (default: 0.95)")
