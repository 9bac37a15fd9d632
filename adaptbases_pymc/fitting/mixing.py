"""Convergence, judged on what is identified: the coefficients and the map, never the labels of knots or regions."""

import numpy as np

from ..convergence import effective_size, r_hat
from ..model.regression import FIELD
from .result import Result

# Looser than the figures that a default run aims for, so that a warning means trouble and not chance.
MOST_R_HAT, LEAST_ESS, MOST_MAP_R_HAT = 1.05, 100, 1.1
_MAP_POINTS = 150


def scale_draws(result: Result) -> np.ndarray:
    """The scales that belong to no one region, shape (chain, draw, scale)."""
    names = f"{FIELD}_level_scale", f"{FIELD}_roughness_scale", "dispersion"
    found = [result.pooled(name) for name in names if name in result.groups["posterior"]]
    joined = np.column_stack([np.empty((result.field.count, 0)), *found])
    return joined.reshape(*result.shape, joined.shape[1])


def mixing(result: Result) -> dict[str, float]:
    """The worst R-hat and ESS of the coefficients, the 95th percentile R-hat and the median ESS of the map at
    evenly spread rows, and the worst ESS of the scales.
    """
    if result.mixing is None:
        result.mixing = _measure(result)
    return result.mixing


def _measure(result: Result) -> dict[str, float]:
    table, rows = result.summary(), result.training
    in_order = np.concatenate(list(result.field.chunks(rows.xy)))
    chosen = in_order[np.unique(np.linspace(0, len(in_order) - 1, _MAP_POINTS).astype(int))]
    eta = result.structured_eta(rows, chosen).reshape(*result.shape, -1)
    return {
        "coefficient_r_hat": float(table["r_hat"].to_numpy().max(initial=1)),
        "coefficient_ess": float(table["ess"].to_numpy().min(initial=np.inf)),
        "map_r_hat": float(np.quantile(r_hat(eta), 0.95)),
        "map_ess": float(np.median(effective_size(eta))),
        "scale_ess": float(effective_size(scale_draws(result)).min(initial=np.inf)),
    }


def mixing_faults(result: Result) -> list[str]:
    found = mixing(result)
    if np.isnan(list(found.values())).any():
        return ["there are too few draws to tell"]
    checks = [
        (
            found["coefficient_r_hat"] > MOST_R_HAT,
            f"a coefficient has R-hat {found['coefficient_r_hat']:.2f}",
        ),
        (
            found["coefficient_ess"] < LEAST_ESS,
            f"a coefficient has {found['coefficient_ess']:.0f} effective draws",
        ),
        (
            found["map_r_hat"] > MOST_MAP_R_HAT,
            f"R-hat exceeds {found['map_r_hat']:.2f} on a twentieth of the map",
        ),
        (found["map_ess"] < LEAST_ESS, f"the map has a median of {found['map_ess']:.0f} effective draws"),
    ]
    return [message for failed, message in checks if failed]
