"""What a sweep costs in each family, for each predictor, beside a negative binomial one."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from adaptbases_pymc import simulate
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.running.stepper import Stepper

from .pages import replace_block

_ROWS, _TUNE, _SWEEPS = 3000, 40, 20
_TRUTH = {"dispersion": 0.6, "power": 1.5, "df": 5.0, "zero_chance": 0.3}


def _sweeps(name: str) -> Iterator[dict[str, str | float]]:
    family, rng, data = FAMILIES[name], np.random.default_rng(0), simulate("stationary", _ROWS, seed=1)
    data["n"], eta = 12 if family.needs_trials else 1, 0.7 * data["eta"].to_numpy()
    parameters = {key: np.asarray(value) for key, value in _TRUTH.items()} | {"presence": eta + 0.5}
    data["z"] = family.distribution(eta, data["n"].to_numpy(), parameters).draw(rng)
    if name == "beta":
        data["z"] = data["z"].clip(1e-12, 1 - 1e-12)
    trials = "n" if family.needs_trials else None
    design, rows = Design.learn(ModelSpec("z ~ x1 + x2", coords=("x", "y"), family=name, trials=trials), data)
    regression = prepare(design, rows, settings_for("default"), False)
    stepper, point = Stepper(regression, "fast", 1), regression.start(rng)
    stepper.begin(rng, _TUNE, _SWEEPS)
    for _ in range(_TUNE):
        point, _ = stepper.step(point)
    stepper.steps.stop_tuning()
    for _ in range(_SWEEPS):
        began, parts = time.process_time(), len(regression.parts)
        point, found = stepper.step(point)
        gradients = sum(value for key, value in found.items() if key.endswith("_gradients"))
        yield {"family": name, "ms": 1e3 * (time.process_time() - began) / parts, "gradients": gradients / parts}


def run(page: Path) -> None:
    # In turns, so that a busy spell of the machine falls on all alike.
    turns = zip(*map(_sweeps, FAMILIES), strict=True)
    table = pd.DataFrame([sweep for turn in list(turns)[1:] for sweep in turn]).groupby("family", sort=False).mean()
    ratios = (table["ms"] / table["ms"]["negative_binomial"]).sort_values()
    replace_block(page, "families", ", ".join(f"`{name}` {ratio:.2f}" for name, ratio in ratios.items()) + ".")
