"""Run the benchmarks, resuming any that were cut short, and write their tables into docs/benchmarks.md."""

import argparse

from . import accuracy, calibration, measure, samplers, speed, sweep_profile
from .ledger import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"
PARTS = ("accuracy", "speed", "samplers", "profile", "calibration")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument(
    "--methods", nargs="+", choices=list(measure.METHODS), default=list(measure.METHODS), help="for accuracy"
)
parser.add_argument("--cores", type=int, default=2)
options = parser.parse_args()

if "accuracy" in options.parts:
    accuracy.measure_all(options.methods, options.cores)
    accuracy.write_tables(PAGE)
if "speed" in options.parts:
    speed.run(PAGE, options.cores)
if "samplers" in options.parts:
    samplers.run(PAGE, options.cores)
if "profile" in options.parts:
    sweep_profile.run(PAGE)
if "calibration" in options.parts:
    calibration.run(PAGE)
