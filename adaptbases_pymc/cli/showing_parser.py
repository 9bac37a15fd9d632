"""The flags and help of the commands that draw and report."""

from argparse import _SubParsersAction

from . import flags
from .templates import PICTURE, cells_command, command

_KINDS = (
    "mean (the default), sd, exceedance, regions, boundaries, knots, bandwidth, roughness, effect, "
    "calibration or residuals"
)


def add_commands(commands: _SubParsersAction) -> None:
    for add in (_demo, _plot):
        add(commands)


def _demo(commands: _SubParsersAction) -> None:
    parser = command(commands, "demo", "simulate a survey, fit it, score it and map it", "[options]", "--out map.png")
    parser.add_argument("--out", default="adaptbases-demo.png", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--rows", type=int, default=3000, metavar="N", help="rows to fit (default: %(default)s)")
    sampling = {name: flags.SAMPLING[name] for name in ("draws", "tune", "chains", "seed")}
    flags.add(parser, "sampling", sampling | {"cores": flags.MACHINES["cores"]})


def _plot(commands: _SubParsersAction) -> None:
    purpose = "draw a map, an effect or a diagnostic"
    parser = cells_command(commands, "plot", purpose, "--out FILE [options]", "fit.nc --kind sd --out sd.png")
    parser.add_argument("--out", required=True, metavar="FILE", help=PICTURE)
    parser.add_argument("--kind", default="mean", metavar="NAME", help=_KINDS)
    parser.add_argument("--threshold", type=float, metavar="X", help="for exceedance")
    parser.add_argument("--covariate", metavar="COLUMN", help="for effect: a column, a group or a smooth")
