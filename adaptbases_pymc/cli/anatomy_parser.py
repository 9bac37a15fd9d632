"""The flags and help of the commands that take a map apart."""

from argparse import _SubParsersAction

from . import flags
from .templates import TABLE, cells_command, command


def add_commands(commands: _SubParsersAction) -> None:
    parser = command(commands, "hotspots", "list the peaks and pits that the knots found", "FIT [options]", "fit.nc")
    parser.add_argument("fit", metavar="FIT", help="a saved fit")
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({TABLE})")
    for name, purpose in (
        ("boundaries", "give the probability that the field steps at each row"),
        ("components", "give what each term adds to the linear predictor at each row"),
    ):
        parser = cells_command(commands, name, purpose, "--out FILE [options]", f"fit.nc grid.csv --out {name}.csv")
        parser.add_argument("--out", required=True, metavar="FILE", help=TABLE)
    flags.add(parser, "groups", flags.GROUPS)
