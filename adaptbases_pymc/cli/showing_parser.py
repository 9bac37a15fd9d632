"""The flags and help of the commands that draw and report."""

from argparse import ArgumentParser, BooleanOptionalAction, _SubParsersAction

from . import flags
from .templates import PICTURE, TABLE, cells_command, command

_KINDS = (
    "mean (the default), sd, exceedance, field, regions, boundaries, knots, bandwidth, roughness, effect, "
    "calibration, residuals, qq, trace, coefficient, index or times"
)


def add_commands(commands: _SubParsersAction) -> None:
    for add in (_demo, _plot, _report, _rank):
        add(commands)


def _demo(commands: _SubParsersAction) -> None:
    parser = command(commands, "demo", "simulate a survey, fit it, score it and map it", "[options]", "--out map.png")
    parser.add_argument("--out", default="adaptbases-demo.png", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--rows", type=int, default=3000, metavar="N", help="rows to fit (default: %(default)s)")
    flags.add(parser, "sampling", {name: flags.RUN[name] for name in ("draws", "tune", "chains", "seed", "cores")})


def _plot(commands: _SubParsersAction) -> None:
    purpose = "draw a map, an effect or a diagnostic"
    parser = cells_command(commands, "plot", purpose, "--out FILE [options]", "fit.nc --kind sd --out sd.png")
    parser.add_argument("--out", required=True, metavar="FILE", help=PICTURE)
    parser.add_argument("--kind", default="mean", metavar="NAME", help=_KINDS)
    parser.add_argument("--threshold", type=float, metavar="X", help="for exceedance")
    parser.add_argument(
        "--covariate",
        metavar="COLUMN",
        help="what an effect, trace or coefficient is of",
    )
    parser.add_argument(
        "--log", action=BooleanOptionalAction, help="a log colour scale (default: if the map is skewed)"
    )
    parser.add_argument("--area", metavar="X|COLUMN", help="for index: the cells' weights")
    parser.add_argument("--no-scale-bar", dest="scale_bar", action="store_false", help="leave the scale bar out")
    _add_map_flags(parser, "leave the sites out")


def _add_map_flags(parser: ArgumentParser, without_sites: str) -> None:
    parser.add_argument("--no-sites", dest="sites", action="store_false", help=without_sites)
    parser.add_argument("--unit", metavar="NAME", help="the coordinates' unit, if the fit has no reference system")


def _report(commands: _SubParsersAction) -> None:
    purpose = "write one web page with the model, checks, estimates and an interactive map"
    parser = cells_command(commands, "report", purpose, "--out FILE [options]", "fit.nc --out report.html")
    parser.add_argument("--out", required=True, metavar="FILE", help=".html")
    parser.add_argument("--threshold", type=float, metavar="X", help="for exceedance (default: the map's median)")
    parser.add_argument("--area", metavar="X|COLUMN", help="the cells' weights in the total or index")
    parser.add_argument("--title", metavar="TEXT", help="the page's heading")
    _add_map_flags(parser, "keep the sites' locations out of the file")


def _rank(commands: _SubParsersAction) -> None:
    purpose = "rank saved fits to the same rows by leave-one-out cross-validation"
    parser = command(commands, "rank", purpose, "FIT FIT [FIT ...] [options]", "with.nc without.nc")
    parser.add_argument("fits", metavar="FIT", nargs="+", help="two or more saved fits")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({TABLE})")
