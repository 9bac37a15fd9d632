"""Run the benchmarks, resuming any that were cut short, and write their tables into docs/benchmarks.md."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import (
    accuracy,
    calibration,
    cases,
    families,
    hard,
    headlines,
    heaton,
    known_index,
    large_index,
    large_raster,
    measure,
    parts,
    patterns,
    ranking,
    samplers,
    spacetime,
    speed,
    surveys,
    sweep_profile,
    totals,
)
from .ledger import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"
ON_REAL_DATA: dict[str, Callable[[Path, int], None]] = {
    "surveys": lambda page, _: surveys.run(page),
    "totals": lambda page, _: totals.run(page),
    "hard": hard.run,
    "spacetime": spacetime.run,
    "large-index": large_index.run,
    "patterns": patterns.run,
    "heaton": heaton.run,
}
PARTS: dict[str, Callable[[Path, int], None]] = {
    "accuracy": accuracy.run,
    "parts": lambda page, _: parts.run(page),
    **ON_REAL_DATA,
    "known-index": known_index.run,
    "ranking": lambda page, _: ranking.run(page),
    "speed": speed.run,
    "large-raster": large_raster.run,
    "samplers": samplers.run,
    "profile": lambda page, _: sweep_profile.run(page),
    "families": lambda page, _: families.run(page),
    "calibration": lambda page, _: calibration.run(page),
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
parser.add_argument(
    "--methods", nargs="+", choices=list(measure.METHODS), default=list(measure.METHODS), help="for accuracy"
)
parser.add_argument("--cores", type=int, default=2)
options = parser.parse_args()
PARTS["accuracy"] = partial(accuracy.run, methods=options.methods)

for name in options.parts:
    if name in ON_REAL_DATA and not cases.DATA.is_dir():
        print(f"Skipping {name}: there is no folder {cases.DATA}. Set ADAPTBASES_DATA.")
    else:
        PARTS[name](PAGE, options.cores)
headlines.write(PAGE, ROOT / "README.md")
