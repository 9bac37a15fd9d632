"""The commands and their help. Nothing slow is imported here."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter, _SubParsersAction

from .. import __version__
from . import anatomy_parser, flags, showing_parser, time_parser
from .templates import DATA_FILE, EXIT_CODES, PICTURE, SHAPES, TABLE, add_level, cells_command, command, fitting_command

_EXTRAPOLATION: flags.Flag = {
    "action": "store_true",
    "default": None,
    "help": "add how far the covariates lie beyond their fitted range",
}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "adaptbases",
        description="Bayesian maps from large binary and count data at point locations.",
        epilog=f"Start with: adaptbases demo\nFor a command's flags: adaptbases fit --help\n\n{EXIT_CODES}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"adaptbases {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")
    for add in (_read, _families, _fit, _summary, _effects, _predict, _total, _map, _patterns, _check, _cv, _compare):
        add(commands)
    anatomy_parser.add_commands(commands)
    time_parser.add_commands(commands)
    showing_parser.add_commands(commands)
    return parser


def _read(commands: _SubParsersAction) -> None:
    purpose = "show how a file is read: its rows, separator and column types"
    parser = command(commands, "read", purpose, "DATA [options]", "survey.csv --na-values depth=-9999")
    parser.add_argument("data", metavar="DATA", help=DATA_FILE)
    flags.add(parser, "reading (detected unless given)", flags.READING | flags.NO_DATA)


def _families(commands: _SubParsersAction) -> None:
    command(commands, "families", "list the families and their links", "", "")


def _summary(commands: _SubParsersAction) -> None:
    parser = command(commands, "summary", "print a fit's coefficients and parameters", "FIT [options]", "fit.nc")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"also write them as one table ({TABLE})")


def _effects(commands: _SubParsersAction) -> None:
    purpose = "print the effects of a group or a smooth"
    parser = command(commands, "effects", purpose, "FIT TERM [options]", "fit.nc boat --out boats.csv")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("term", metavar="TERM", help='such as boat or "s(depth)"')
    add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"write the table here instead ({TABLE})")


def _fit(commands: _SubParsersAction) -> None:
    purpose = "fit a model, print its estimates and save it"
    parser = fitting_command(commands, "fit", purpose, "--out FILE [options]", "--out fit.nc")
    parser.add_argument("--out", required=True, metavar="FILE", help="the saved fit, a netCDF file")


def _predict(commands: _SubParsersAction) -> None:
    purpose = "predict at new rows, as a table or a raster"
    parser = cells_command(commands, "predict", purpose, "--out FILE [options]", "fit.nc grid.csv --out map.csv")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help=f"a table ({TABLE}), raster (.nc, .tif) or points ({SHAPES})"
    )
    add_level(parser)
    parser.add_argument("--threshold", type=float, metavar="X", help="add the probability of exceeding this")
    parser.add_argument("--scale", choices=("mean", "eta"), help="the threshold's scale (default: mean)")
    parser.add_argument("--extrapolation", **_EXTRAPOLATION)
    parser.add_argument("--crs", help="label a map's coordinates, if the fit has no reference system")
    flags.add(parser, "groups", flags.GROUPS)
    flags.add(parser, "machines", flags.MACHINES)


def _total(commands: _SubParsersAction) -> None:
    purpose = "add up or average the expected response over cells"
    parser = cells_command(commands, "total", purpose, "[options]", "fit.nc grid.csv --by year --area 4")
    parser.add_argument("--by", nargs="+", metavar="COLUMN|FILE", help="a row for each group, or polygon of a file")
    parser.add_argument("--area", metavar="X|COLUMN", help="the cells' weights; the default grid has cell_area")
    parser.add_argument("--threshold", type=float, metavar="X", help="add the probability of exceeding this")
    add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({TABLE}) or polygons ({SHAPES})")
    flags.add(parser, "totals", flags.POLYGON_TOTALS)
    flags.add(parser, "groups", flags.GROUPS)
    flags.add(parser, "machines", flags.MACHINES)


def _map(commands: _SubParsersAction) -> None:
    purpose = "fit a model, and write its map and its totals by district"
    example = "--crs EPSG:32609 --rasters depth.tif --boundary districts.gpkg --out map.tif --totals totals.csv"
    parser = fitting_command(commands, "map", purpose, "--out FILE [options]", example)
    parser.add_argument("--out", required=True, metavar="FILE", help=f"a raster (.tif, .nc) or points ({SHAPES})")
    parser.add_argument("--totals", metavar="FILE", help=f"a table ({TABLE}) or polygons ({SHAPES})")
    parser.add_argument("--save", metavar="FILE", help="also keep the fit, as a netCDF file")
    parser.add_argument("--by", metavar="FILE", help="the districts (default: the polygons of --boundary)")
    parser.add_argument("--threshold", type=float, metavar="X", help="add a layer: the probability of exceeding this")
    parser.add_argument("--extrapolation", **_EXTRAPOLATION)
    add_level(parser)
    flags.add(parser, "totals", flags.POLYGON_TOTALS | {"set": flags.CELLS["set"]})


def _patterns(commands: _SubParsersAction) -> None:
    purpose = "simulate points from a point process"
    parser = command(commands, "patterns", purpose, "FIT --out FILE [options]", "fit.nc --count 19 --out points.gpkg")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("--out", required=True, metavar="FILE", help=f"a table ({TABLE}) or points ({SHAPES})")
    parser.add_argument("--count", type=int, metavar="N", help="the number of patterns (default: 1)")
    parser.add_argument("--seed", type=int, metavar="N", help="default: the fit's own")


def _check(commands: _SubParsersAction) -> None:
    parser = command(commands, "check", "check a fit, and say what to do if it fails", "FIT [options]", "fit.nc")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table of checks ({TABLE})")


def _cv(commands: _SubParsersAction) -> None:
    parser = fitting_command(commands, "cv", "cross-validate a model", "[options]", "--folds 5 --blocks")
    parser.add_argument("--out", metavar="FILE", help=f"write each row's held-out prediction ({TABLE})")
    parser.add_argument("--future", type=int, metavar="N", help="forecast each of the last N times from those before")
    flags.add(parser, "folds", flags.FOLDS)


def _compare(commands: _SubParsersAction) -> None:
    purpose = "score several methods on the same held-out rows"
    parser = fitting_command(commands, "compare", purpose, "[options]", "--methods adaptbases mgcv")
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="adaptbases, paper, bisquare, or with R: mgcv, mgcv_adaptive, spnngp. The first is the "
        "reference (default: adaptbases bisquare mgcv)",
    )
    parser.add_argument("--test", metavar="FILE", help="held-out rows, in place of folds")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({TABLE}) or its plot ({PICTURE})")
    flags.add(parser, "folds", flags.FOLDS)
