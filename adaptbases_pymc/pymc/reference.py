"""The paper's Algorithm 1, with its ratios corrected: the independent check of the fast sampler.

It sees only the PyMC model's log density, and shares no move with the fast sampler.
"""

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pymc.step_methods.compound import BlockedStep, CompoundStep
from pymc.util import get_random_generator
from scipy import special

from ..errors import InputError
from ..field.layout import CONSTANT_SPREAD
from ..field.priors import Prior
from ..field.square import nearest
from ..sampler.state import SEEDS
from .adaptive_field import Field

_PROPOSAL_SD = 0.5
_JUMPS = ("birth", "death", "move")


def _log_normal(value: float, sd: float) -> float:
    return -0.5 * (value / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _variance_gibbs(prior: Prior, counts: ArrayLike, squares: ArrayLike, rng: np.random.Generator) -> np.ndarray:
    """Draw a scale whose square is inverse gamma, below the prior's bound."""
    prior_shape, prior_scale, upper = prior.parameters
    shape, scale = prior_shape + np.asarray(counts) / 2, prior_scale + np.asarray(squares) / 2
    allowed = special.gammaincc(shape, scale / upper**2)
    return np.sqrt(scale / special.gammainccinv(shape, allowed * rng.random(shape.shape)))


class KnotJumps(BlockedStep):
    """Gibbs draws of the conjugate variances, then one single-coefficient jump in each region."""

    name = "knot_jumps"

    def __init__(self, vars: list, *, field: Field, xy: np.ndarray, model: pm.Model, blocked: bool = True) -> None:
        self.vars, self.var_names = vars, tuple(value.name for value in vars)
        self.field, self.xy, self.rng = field, field.layout.square.inward(xy), get_random_generator(None)
        self.pointwise = model.compile_logp(model.observed_RVs + model.potentials, sum=False)
        self.stats_dtypes_shapes: dict[str, tuple] = {
            f"{field.name}_accept_{jump}": (np.float64, []) for jump in _JUMPS
        }
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, np.float64)]

    def log_birth_ratio(self, count: int, most: int, coefficient: float, scale: float) -> float:
        """Prior ratio times proposal ratio, from `count` knots to one more. A death takes the reciprocal."""
        (rate,) = self.field.layout.settings.priors["knots"].parameters
        birth, death = 1 if count == 0 else 1 / 3, 1 if count + 1 == most else 1 / 3
        coefficients = _log_normal(coefficient, scale) - _log_normal(coefficient, _PROPOSAL_SD)
        return np.log(rate / (count + 1) * death / birth) + coefficients

    def step(self, point: dict) -> tuple[dict, list[dict[str, float]]]:
        point, names, layout = dict(point), self.field.names, self.field.layout
        priors, rates = layout.settings.priors, np.zeros(len(_JUMPS))
        if "seed" in names:
            point[names["seed"]] = np.asarray(self.rng.integers(SEEDS))
        if names.get("level_scale") in self.var_names:
            gamma = point[names["gamma"]]
            point[names["level_scale"]] = _variance_gibbs(
                priors["level_scale"], [len(gamma)], [gamma @ gamma], self.rng
            )
        if "knots" in names:
            in_use, delta = point[names["knots"]] >= 0, point[names["delta"]]
            if names["local_scale"] in self.var_names:
                counts, squares = in_use.sum(axis=1), (in_use * delta**2).sum(axis=1)
                if "constant" in names:
                    counts, squares = counts + 1, squares + (point[names["constant"]] / CONSTANT_SPREAD) ** 2
                point[names["local_scale"]] = _variance_gibbs(priors["local_scale"], counts, squares, self.rng)
            rates = self._jump(point)
            spare = self.rng.standard_normal(delta.shape) * point[names["local_scale"]][:, None]
            point[names["delta"]] = np.where(point[names["knots"]] >= 0, point[names["delta"]], spare)
        return point, [dict(zip(self.stats_dtypes_shapes, rates, strict=True))]

    def _jump(self, point: dict) -> np.ndarray:
        names, layout, rng = self.field.names, self.field.layout, self.rng
        partition = layout.partition
        knots, delta = np.full_like(point[names["knots"]], -1), np.zeros_like(point[names["delta"]])
        kinds, log_ratio = np.zeros(partition.regions, int), np.zeros(partition.regions)
        for k, scale in enumerate(point[names["local_scale"]]):
            pairs = zip(point[names["knots"]][k], point[names["delta"]][k], strict=True)
            chosen = {knot: coefficient for knot, coefficient in pairs if knot >= 0}
            most = min(layout.slots, partition.sizes[k])
            vacant = [knot for knot in range(partition.sizes[k]) if knot not in chosen]
            kinds[k] = 0 if not chosen else 1 if len(chosen) == most else rng.integers(3)
            # A move is a death and then a birth, whose terms in the number of knots cancel.
            if _JUMPS[kinds[k]] != "birth":
                lost = chosen.pop(list(chosen)[rng.integers(len(chosen))])
                log_ratio[k] -= self.log_birth_ratio(len(chosen), most, lost, scale)
            if _JUMPS[kinds[k]] != "death":
                gained = rng.normal(0, _PROPOSAL_SD)
                log_ratio[k] += self.log_birth_ratio(len(chosen), most, gained, scale)
                chosen[vacant[rng.integers(len(vacant))]] = gained
            for slot, knot in enumerate(sorted(chosen)):
                knots[k, slot], delta[k, slot] = knot, chosen[knot]

        if layout.edge_width:  # regions share rows, so they must be tested one after another
            accepted = np.array([self._test(point, k, knots, delta, log_ratio[k]) for k in range(len(kinds))])
            return np.bincount(kinds, accepted, 3) / np.maximum(np.bincount(kinds, minlength=3), 1)
        proposal = point | {names["knots"]: knots, names["delta"]: delta}
        gain = sum(self.pointwise(proposal), np.zeros(len(self.xy))) - sum(self.pointwise(point))
        region = nearest(self.xy, point[names["centres"]]) if partition.moving else partition.fixed_region(self.xy)
        accepted = np.log(rng.random(len(kinds))) < log_ratio + np.bincount(region, gain, len(kinds))
        for name in (names["knots"], names["delta"]):
            point[name] = np.where(accepted[:, None], proposal[name], point[name])
        return np.bincount(kinds, accepted, 3) / np.maximum(np.bincount(kinds, minlength=3), 1)

    def _test(self, point: dict, region: int, knots: np.ndarray, delta: np.ndarray, log_ratio: float) -> bool:
        """Give one region its proposed knots and coefficients, or not."""
        chosen, names = (np.arange(len(knots)) == region)[:, None], self.field.names
        changes = {
            names[role]: np.where(chosen, new, point[names[role]]) for role, new in (("knots", knots), ("delta", delta))
        }
        gain = np.sum(self.pointwise(point | changes)) - np.sum(self.pointwise(point))
        if accepted := np.log(self.rng.random()) < log_ratio + gain:
            point |= changes
        return accepted


def reference_steps(field: Field, xy: np.ndarray, model: pm.Model) -> CompoundStep:
    """Metropolis for coefficients, Slice for bandwidths and other scales, then the jumps."""
    settings, names = field.layout.settings, field.names
    if field.layout.has_features:
        raise InputError('sampler="reference" moves neither free knots nor cliffs. Leave sampler= out.')
    roles = ["seed", "knots", "delta"]
    if settings.priors["local_scale"].name == "InverseGammaVariance":
        roles.append("local_scale")
    if (
        settings.priors["level_scale"].name == "InverseGammaVariance"
        and settings.level_scales == "shared"
        and not settings.roughness
    ):
        roles.append("level_scale")
    own = [names[role] for role in roles if role in names]
    scales = {names.get(role) for role in ("bandwidth", "local_scale", "level_scale")}
    steps = [
        pm.Slice([value], model=model)
        if value.name in scales or not value.ndim
        else pm.Metropolis([value], model=model, scaling=0.2)
        for value in model.value_vars
        if value.name not in own
    ]
    if own:
        steps.append(KnotJumps([model.rvs_to_values[model[name]] for name in own], field=field, xy=xy, model=model))
    return CompoundStep(steps)
