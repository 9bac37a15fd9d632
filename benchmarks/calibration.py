"""Simulation-based calibration: the rank of a prior draw among its posterior's draws must be uniform."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import adaptbases_pymc as ab
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.model.regression import Regression
from adaptbases_pymc.running.chains import Chain, Job, advance
from adaptbases_pymc.running.run_length import Goal

from .ledger import scratch
from .pages import markdown_table, replace_block

# The default priors on coefficients and on the first level would simulate counts in the millions.
_PRIORS = {"intercept": "Normal(0, 0.7)", "coefficients": "Normal(0, 0.5)", "level_scale": "HalfNormal(0.4)"}
# Ranks are uniform only among independent draws, and the knots take some 20 sweeps to forget where they were.
_TUNE, _KEPT, _THIN, _SEED = 40, 7, 20, 1


def _quantities(regression: Regression, values: dict[str, np.ndarray]) -> pd.DataFrame:
    part, values = regression.parts[0], dict(values)
    for term in part.terms:
        values |= term.derive(values)
    beta, draws = values["beta"], {role: values[name] for role, name in part.field.field.names.items()}
    eta = np.sum([*np.broadcast_arrays(*(term.predictor(values)(part.rows) for term in part.terms))], axis=0)
    knots = np.arange(draws["delta"].shape[1]) < draws["n_knots"]
    cliffs = np.arange(draws["cliff_height"].shape[1]) < draws["n_cliffs"][:, None]
    found = {
        "intercept": beta[:, 0],
        "slope": beta[:, 1],
        "eta at one row": eta[:, 0],
        "spread of eta": eta.std(axis=1),
        "knots": draws["n_knots"][:, 0],
        "narrowest knot": (draws["bandwidth"] * knots).max(axis=1),
        "sum of knots' heights": (draws["delta"] * knots).sum(axis=1),
        "cliffs' segments": (draws["cliff_segments"] * cliffs).sum(axis=1),
        "coarsest scale": draws["level_scale"][:, 0],
        "finest scale": draws["level_scale"][:, -1],
        "roughness": draws["roughness_scale"],
        "bend": draws["bend"],
        "dispersion": values["dispersion"],
    }
    return pd.DataFrame(found)


class Calibration:
    """The default model for counts at 150 rows."""

    def __init__(self, replicates: int) -> None:
        data = ab.simulate("stationary", 150, family="poisson", seed=0)
        design, rows = Design.learn(ModelSpec("z ~ x1", coords=("x", "y"), family="poisson"), data)
        self.regression = prepare(design, rows, settings_for("default", levels=4, priors=_PRIORS), False)
        model = self.regression.model()
        variables = [*model.basic_RVs, model["field_knee"], model["field_shift"]]
        draws = pm.draw(variables, replicates, random_seed=_SEED, mode="FAST_COMPILE")
        self.truth = {variable.name: values for variable, values in zip(variables, draws, strict=True)}
        self.exact = _quantities(self.regression, self.truth)

    def ranks(self, replicate: int) -> dict[str, int]:
        part = self.regression.parts[0]
        regression = Regression((replace(part, rows=replace(part.rows, y=self.truth["response"][replicate] * 1.0)),))
        job = Job(regression, "fast", _TUNE, 1, replicate, 1)
        values = advance(job, Chain(0), Goal(_KEPT * _THIN, _THIN), np.inf).values
        found = _quantities(regression, values)
        exact = self.exact.iloc[replicate]
        ties = np.random.default_rng(replicate).integers((found == exact).sum() + 1)
        return ((found < exact).sum() + ties).to_dict()


def p_values(ranks: pd.DataFrame, bins: int) -> pd.Series:
    """A chi-squared test of uniformity for each quantity. `bins` must divide 8."""
    return ranks.apply(lambda found: stats.chisquare(np.bincount(found * bins // (_KEPT + 1), minlength=bins)).pvalue)


def run(page: Path, replicates: int = 200) -> None:
    ledger, study = scratch("calibration"), Calibration(replicates)
    records = [ledger.once(str(number), lambda number=number: study.ranks(number)) for number in range(replicates)]  # type: ignore[misc]
    found = p_values(pd.DataFrame(records).drop(columns="key"), 8)
    table = pd.DataFrame({"Quantity": found.index, f"p, {replicates} replicates": [f"{p:.3f}" for p in found]})
    replace_block(page, "calibration", markdown_table(table))
