"""The flags and help of the commands about change, over time and over the map."""

from argparse import ArgumentParser, _SubParsersAction

from . import flags
from .templates import TABLE, add_level, cells_command


def add_commands(commands: _SubParsersAction) -> None:
    change = _summing(commands, "change", "compare the totals at two times", "--start 2003 --end 2017 --area 4")
    change.add_argument("--start", metavar="TIME", help="default: the first fitted time")
    change.add_argument("--end", metavar="TIME", help="default: the last fitted time")
    _summing(commands, "centre", "find the centre of gravity at each time", "--area area_km2")
    _summing(commands, "occupied", "find the area occupied at each time", "--area 4")
    example = "fit.nc grid.csv --covariate depth --out slope.csv"
    slope = cells_command(commands, "coefficient", "give a varying slope at each row", "--out FILE [options]", example)
    slope.add_argument("--covariate", metavar="TEXT", help="needed if several slopes vary")
    slope.add_argument("--out", required=True, metavar="FILE", help=TABLE)
    add_level(slope)


def _summing(commands: _SubParsersAction, name: str, purpose: str, example: str) -> ArgumentParser:
    parser = cells_command(commands, name, purpose, "[options]", f"fit.nc grid.csv {example}")
    parser.add_argument("--by", nargs="+", metavar="COLUMN", help="a row for each group")
    parser.add_argument("--area", metavar="X|COLUMN", help="the cells' weights; the default grid has cell_area")
    add_level(parser)
    parser.add_argument("--out", metavar="FILE", help=f"also write the table ({TABLE})")
    flags.add(parser, "machines", flags.MACHINES)
    return parser
