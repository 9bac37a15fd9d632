"""Run the benchmarks, resuming any that were cut short, and write their tables into docs/benchmarks.md."""

import argparse

from . import accuracy, calibration, cases, heaton, measure, samplers, speed, surveys, sweep_profile
from .ledger import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"
PARTS = ("accuracy", "surveys", "speed", "heaton", "samplers", "profile", "calibration")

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
for name, part in (("surveys", surveys), ("heaton", heaton)):
    if name in options.parts and cases.DATA.is_dir():
        part.run(PAGE, options.cores)
    elif name in options.parts:
        print(f"Skipping {name}: there is no folder {cases.DATA}. Set ADAPTBASES_DATA.")
if "speed" in options.parts:
    speed.run(PAGE, options.cores)
if "samplers" in options.parts:
    samplers.run(PAGE, options.cores)
if "profile" in options.parts:
    sweep_profile.run(PAGE)
if "calibration" in options.parts:
    calibration.run(PAGE)
