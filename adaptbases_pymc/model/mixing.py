"""Convergence, judged on what is identified: coefficients, parameters and the map, never knots or regions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._util.convergence import effective_size, r_hat
from ..errors import Message, argument
from .posterior import Posterior

ESS, R_HAT = "effective draws", "R-hat"
_MAP_POINTS, _ROWS_A_TOTAL = 400, 60
_SWITCHES = {"bend": "bend", "roughness_scale": "roughness"}
_COMPASS = np.array(
    [["south-west", "west", "north-west"], ["south", "middle", "north"], ["south-east", "east", "north-east"]]
)


class Limit(NamedTuple):
    """`statistic` must reach `value` for all `quantities`, but for the share `spared`."""

    quantities: str
    statistic: str
    value: float
    spared: float = 0.0


# A default run goes on until it meets these.
FULL = (
    Limit("coefficients", ESS, 400),
    Limit("coefficients", R_HAT, 1.01),
    Limit("totals", ESS, 400),
    Limit("totals", R_HAT, 1.01),
    Limit("parameters", ESS, 100),
    Limit("map", ESS, 100, 0.01),
    Limit("map", R_HAT, 1.05, 0.01),
)
# A run whose length the user chose was not stopped by its figures, so these allow for their noise.
LEAST = (
    Limit("coefficients", ESS, 100),
    Limit("coefficients", R_HAT, 1.05),
    Limit("totals", ESS, 100),
    Limit("totals", R_HAT, 1.05),
    Limit("parameters", ESS, 25),
    Limit("map", ESS, 25, 0.01),
    Limit("map", ESS, 100, 0.5),
    Limit("map", R_HAT, 1.1, 0.05),
)


class Fault(NamedTuple):
    value: float
    message: str


@dataclass(frozen=True, eq=False)
class _Statistics:
    """`draws` is (chain, draw, quantity)."""

    names: list[str]
    draws: np.ndarray

    @cached_property
    def ess(self) -> np.ndarray:
        return effective_size(self.draws)

    @cached_property
    def r_hat(self) -> np.ndarray:
        return r_hat(self.draws)


class Mixing:
    """Each statistic is worked out when it is first needed, since the map's are slow."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self.limits = LEAST if posterior.plan["draws"] else FULL

    def _of(self, named: dict[str, np.ndarray]) -> _Statistics:
        draws = np.column_stack([np.empty((self._posterior.count, 0)), *named.values()])
        return _Statistics(list(named), draws.reshape(*self._posterior.shape, len(named)))

    @cached_property
    def coefficients(self) -> _Statistics:
        return self._of(dict(zip(self._posterior.names, self._posterior.beta.T, strict=True)))

    @cached_property
    def parameters(self) -> _Statistics:
        return self._of(self._posterior.parameters)

    @cached_property
    def totals(self) -> _Statistics:
        """For each fitted time, the expected response added up over some of its rows."""
        posterior, rows, found = self._posterior, self._posterior.training, {}
        for time in () if rows.time is None else np.unique(rows.time):
            own = np.flatnonzero(rows.time == time)
            chosen = own[np.unique(np.linspace(0, len(own) - 1, _ROWS_A_TOTAL).astype(int))]
            label = f"{posterior.design.time} = {posterior.data[posterior.design.time].iloc[own[0]]}"
            found[label] = posterior.mean(posterior.structured_eta(rows, chosen)).sum(axis=1)
        return self._of(found)

    @cached_property
    def _map_rows(self) -> np.ndarray:
        in_order = np.concatenate(list(self._posterior.field.chunks(self._posterior.training.xy)))
        return in_order[np.unique(np.linspace(0, len(in_order) - 1, _MAP_POINTS).astype(int))]

    @cached_property
    def map(self) -> _Statistics:
        """Each predictor's eta at evenly spread rows."""
        eta = np.hstack(self._posterior.part_etas(self._posterior.training, self._map_rows))
        return _Statistics([], eta.reshape(*self._posterior.shape, -1))

    def _values(self, limit: Limit) -> np.ndarray:
        statistics = getattr(self, limit.quantities)
        return statistics.ess if limit.statistic == ESS else statistics.r_hat

    def figure(self, limit: Limit) -> float:
        """The worst value that `limit` does not spare."""
        values = self._values(limit)
        if not len(values):
            return np.inf if limit.statistic == ESS else 1.0
        return float(np.quantile(values, limit.spared if limit.statistic == ESS else 1 - limit.spared))

    def shortfall(self, limit: Limit) -> float:
        """About how many times as long the chains must be. At most 1 where the limit is met."""
        figure = self.figure(limit)
        ratio = limit.value / figure if limit.statistic == ESS else (figure - 1) / (limit.value - 1)
        return float(np.nan_to_num(ratio, nan=np.inf, posinf=np.inf))

    @cached_property
    def faults(self) -> list[Fault]:
        """The worst first."""
        if np.isnan(self.map.r_hat).all():
            return [Fault(np.nan, "there are too few draws to tell")]
        failed = sorted((limit for limit in self.limits if self.shortfall(limit) > 1), key=self.shortfall, reverse=True)
        return [Fault(self.figure(limit), self._describe(limit)) for limit in failed]

    @property
    def advice(self) -> str:
        """What failed, and what to do."""
        plan, layout = self._posterior.plan, self._posterior.field.layout
        regions = layout.partition.regions or layout.has_features
        fix = (
            "Leave draws and tune out, so that the fit runs until it has converged, or raise draws or sweeps."
            if plan["draws"]
            else Message("Fit again with {sweeps=}, which runs longer without storing more.", sweeps=4 * plan["sweeps"])
        )
        on_map = regions and any(limit.quantities == "map" and self.shortfall(limit) > 1 for limit in self.limits)
        look = Message(" If one place stays slow, look for outliers there, or try {regions=0}.") if on_map else ""
        failed = Message("; ").join(fault.message for fault in self.faults)
        return Message("The chains have not converged: {}. {}{}{}", failed, fix, look, self._simpler_model())

    def _simpler_model(self) -> str:
        """The bend and the roughness trade against all the scales, so one that is slowest holds back the rest."""
        names, ess = self.parameters.names, self.parameters.ess
        lacking = any(limit.quantities == "parameters" and self.shortfall(limit) > 1 for limit in self.limits)
        if self._posterior.plan["draws"] or not lacking:
            return ""
        option = _SWITCHES.get(names[np.argmin(ess)].rpartition("field_")[2])
        return Message(" {} gives a simpler model, without that parameter.", argument(option, False)) if option else ""

    def _describe(self, limit: Limit) -> str:
        values, figure, lacking = self._values(limit), self.figure(limit), limit.statistic == ESS
        badness = np.nan_to_num(-values if lacking else values, nan=np.inf)
        failing = ~(values >= limit.value if lacking else values <= limit.value)
        stated = f"{np.floor(figure):.0f} effective draws (ESS)" if lacking else f"R-hat {figure:.3f}"
        wanted = f"where {'at least' if lacking else 'at most'} {limit.value:g} is wanted"
        if limit.quantities == "map":
            place = place_of(self._posterior, self._map_rows[badness.argmax() % len(self._map_rows)])
            return f"eta on the worst {limit.spared:.0%} of the map has {stated}, {wanted}, and is slowest " + place
        others = f" ({failing.sum() - 1} more also fail)" if failing.sum() > 1 else ""
        name = getattr(self, limit.quantities).names[badness.argmax()]
        return Message(
            "the {} {!r:term} has {}, {}{}", limit.quantities.removesuffix("s"), name, stated, wanted, others
        )


def place_of(posterior: Posterior, row: int) -> Message:
    """Where a training row lies, in words."""
    design, xy = posterior.design, posterior.training.xy
    thirds = 3 * (xy[row] - xy.min(axis=0)) / np.maximum(np.ptp(xy, axis=0), np.finfo(float).tiny)
    part = _COMPASS[tuple(np.where(np.ptp(xy, axis=0) > 0, np.minimum(thirds, 2), 1).astype(int))]
    position = ", ".join(
        f"{name} = {value:.7g}" for name, value in zip(design.coords, design.from_planar(xy[row]), strict=True)
    )
    return Message("in the {}{:place}", part, f", near {position}")


def mixing_of(posterior: Posterior) -> Mixing:
    if "mixing" not in posterior.cache:
        posterior.cache["mixing"] = Mixing(posterior)
    return posterior.cache["mixing"]


def mixing_faults(posterior: Posterior) -> list[str]:
    return [fault.message for fault in mixing_of(posterior).faults]
