"""Where one sweep's time goes, beside the time that moving its arrays through memory once would take."""

import cProfile
import pstats
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.running.stepper import Stepper

from . import cases
from .pages import markdown_table, replace_block

_PARTS = {
    "Free knots and cliffs": ("feature_sweep.py", "step"),
    "Trajectory: all gradients": ("transform.py", "evaluate"),
    "... of which H gamma": ("pyramid.py", "add_product"),
    "... of which H' slope": ("pyramid.py", "transpose"),
    "... of which the likelihood": ("compiled_likelihood.py", "slope"),
    "Whole sweep": ("stepper.py", "step"),
}
_TUNE, _SWEEPS = 110, 60


def _bytes_a_second(size: int) -> float:
    """Read and write speed over `size` bytes, from whichever cache holds that much."""
    source, copy = np.ones((2, size // 16))
    return size / min(timeit.repeat(lambda: np.copyto(copy, source), number=1, repeat=200))


def _profile(rows: int) -> dict[str, str]:
    case = cases.simulated("stationary", "bernoulli", 1, rows)
    regression = prepare(
        *Design.learn(ModelSpec(case.formula, **case.arguments), case.train), settings_for("default"), False
    )
    stepper, rng, profiler = Stepper(regression, "fast", 1), np.random.default_rng(0), cProfile.Profile()
    stepper.begin(rng, _TUNE, _SWEEPS)
    point, gradients = regression.start(rng), 0.0
    for _ in range(_TUNE):
        point, _ = stepper.step(point)
    stepper.steps.stop_tuning()
    for _ in range(_SWEEPS):
        point, found = profiler.runcall(stepper.step, point)
        gradients += (found["field_gradients"] + 1) / _SWEEPS
    totals = pstats.Stats(profiler).stats  # type: ignore[attr-defined]
    column = {}
    for part, (file, function) in _PARTS.items():
        # A function may hold a helper of the same name.
        seconds = max(entry[3] for key, entry in totals.items() if Path(key[0]).name == file and key[2] == function)
        column[part] = f"{1000 * seconds / _SWEEPS:.2f}"

    (conditional,), (tuning,) = stepper.groups, stepper.main.tunings
    predictor = conditional.predictor
    # Forwards and back, a gradient crosses 40 bytes a row for the splines, half the dense factor, five vectors a row
    # and eight a coefficient.
    factor, functions = (
        predictor.metric(tuning.typical, conditional.likelihood).factor.nbytes // 2,
        predictor.blocks[0].size,
    )
    held = 40 * rows + factor + 8 * (5 * rows + 8 * functions)
    column["Gradients a sweep (a count)"] = f"{gradients:.1f}"
    column["Bound on all gradients from memory traffic"] = f"{1000 * gradients * 2 * held / _bytes_a_second(held):.2f}"
    return column


def run(page: Path) -> None:
    table = pd.DataFrame({f"{rows:,} rows": _profile(rows) for rows in (5000, 50_000)})
    replace_block(page, "profile", markdown_table(table.rename_axis("Milliseconds").reset_index()))
