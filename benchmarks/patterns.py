"""Default point processes for the trees and the gorilla nests, beside mgcv on the same cells."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import adaptbases_pymc as ab
import r_bridge
from adaptbases_pymc.model.mixing import mixing_of

from . import cases
from .ledger import PEERS, scratch
from .pages import markdown_table, replace_block


class Pattern(NamedTuple):
    points: str
    cells: str
    boundary: str
    covariates: str
    area: float


PATTERNS = {
    "trees": Pattern("bei_trees.csv", "bei_grid.csv", "bei_boundary.csv", "elev + grad", 25),
    "gorilla nests": Pattern(
        "gorillas_nests.csv", "gorillas_grid.csv.gz", "gorillas_boundary.csv", "elevation + vegetation", 30.70955**2
    ),
}


def _split(pattern: Pattern) -> tuple[pd.DataFrame, pd.DataFrame]:
    points = pd.read_csv(cases.DATA / pattern.points, usecols=["x", "y"])
    held = np.random.default_rng(1).random(len(points)) < 0.3
    return points[~held], points[held]


def _fitted(pattern: Pattern, cores: int, **options: Any) -> ab.Fit:
    window: dict[str, Any] = {"background": cases.DATA / pattern.cells, "boundary": cases.DATA / pattern.boundary}
    run: dict[str, Any] = {"area": pattern.area, "seed": 1, "cores": cores, "progressbar": False} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the scores
        return ab.fit(
            f"~ {pattern.covariates}", _split(pattern)[0], coords=("x", "y"), family="point_process", **window, **run
        )


def _log_score(intensity: pd.Series, cells: pd.DataFrame, points: pd.DataFrame) -> float:
    """The mean log density of a held-out point's place, taken in its cell."""
    own = KDTree(cells[["x", "y"]]).query(points)[1]
    return float(np.log(intensity.to_numpy()[own] / (intensity * cells["cell_area"]).sum()).mean())


def _ours(pattern: Pattern, cores: int) -> dict[str, Any]:
    fit, (train, test) = _fitted(pattern, cores), _split(pattern)
    return {
        "log_score": _log_score(fit.predict(fit.data)["mean"], fit.data, test),
        "total": float(fit.total()["mean"].iloc[0] / len(train)),
        "seconds": fit.seconds,
        "faults": [fault.message for fault in mixing_of(fit._posterior).faults],
    }


def _theirs(pattern: Pattern, cores: int) -> dict[str, Any]:
    cells = _fitted(pattern, 1, regions=0, levels=0, draws=1, tune=0, chains=1).data  # only to count the points
    fit = r_bridge.mgcv(
        f"points ~ {pattern.covariates}",
        cells,
        coords=("x", "y"),
        family="poisson",
        offset="log(cell_area)",
        cores=cores,
    )
    return {"log_score": _log_score(fit.predict(cells)["mean"] / cells["cell_area"], cells, _split(pattern)[1])}


def run(page: Path, cores: int) -> None:
    rows = []
    for name, pattern in PATTERNS.items():
        ours = scratch("patterns").once(name, partial(_ours, pattern, cores))
        theirs = PEERS.once(f"{name}/mgcv", partial(_theirs, pattern, cores))
        rows.append(
            {
                "Data": name,
                "Log score": f"{ours['log_score']:.3f}",
                "Gain over mgcv's": f"{ours['log_score'] - theirs['log_score']:+.3f}",
                "Total over the count": f"{ours['total']:.3f}",
                "Seconds": f"{ours['seconds']:.0f}",
                "Converged": "no" if ours["faults"] else "yes",
            }
        )
    replace_block(page, "patterns", markdown_table(pd.DataFrame(rows)))
