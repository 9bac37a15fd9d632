"""Checks for limits that the sampler pressed against, where a setting and not the data decided the answer."""

from collections.abc import Iterator

import numpy as np

from ...errors import Message
from ...field.draws import FieldDraws
from ...field.free_priors import MOST_CLIFFS, MOST_KNOTS
from ...model.posterior import Posterior
from ...model.regression import Part
from ...sampler.hamiltonian import MOST_GRADIENTS
from ..predict.residuals import spread_draws
from .findings import Finding
from .scale_priors import scale_priors

_MOST_FULL_SLOTS = 0.05
# The prior alone puts a tenth of the bandwidths in each of its outer tenths.
_MOST_OUTER_BANDWIDTHS = 0.4
_MOST_FINEST_SHARE = 0.5
_LEAST_ACCEPTANCE = 0.4
# Step sizes are jittered, and the longest steps diverge now and then where the shorter ones do not.
_MOST_DIVERGENT = 0.02


def pressed_limits(result: Posterior) -> Iterator[Finding]:
    for part in result.regression.parts:
        for finding in _of_part(result, part):
            yield finding._replace(check=part.prefix.replace("_", " ") + finding.check)


def _of_part(result: Posterior, part: Part) -> Iterator[Finding]:
    field = part.field.field_draws(result.pooled) if part.prefix else result.field
    if field.layout.partition.regions:
        yield _knot_slots(field)
        yield _bandwidth(field)
    if field.layout.has_features:
        yield _feature_slots(field)
    yield from scale_priors(result, part)
    if field.layout.scale_count > 1:
        yield _finest_level(result, field)
    yield from _trajectories(result, part)


def _knot_slots(field: FieldDraws) -> Finding:
    layout = field.layout
    full = float(((field.values["knots"] >= 0).sum(axis=2) == layout.slots).mean())
    option = "most_knots" if layout.slots == layout.settings.most_knots else "candidates"
    advice = f"Regions use all {layout.slots} knot slots in {full:.0%} of draws. Raise {option}, or regions."
    return Finding("knot slots", full <= _MOST_FULL_SLOTS, full, advice)


def _feature_slots(field: FieldDraws) -> Finding:
    counts = {"knots": ("n_knots", MOST_KNOTS), "cliffs": ("n_cliffs", MOST_CLIFFS)}
    shares = {
        name: float((field.values[role] == most).mean())
        for name, (role, most) in counts.items()
        if role in field.values
    }
    name = max(shares, key=shares.__getitem__)
    advice = (
        f"All {counts[name][1]} {name} are in use in {shares[name]:.0%} of draws, so the levels draw any others. "
        "Look for a covariate that explains them, or fit parts of the area separately."
    )
    return Finding("knot slots", shares[name] <= _MOST_FULL_SLOTS, shares[name], advice)


def _bandwidth(field: FieldDraws) -> Finding:
    prior, draws = field.layout.settings.priors["bandwidth"], field.values["bandwidth"]
    low, high = (draws < prior.quantile(0.1)).mean(), (draws > prior.quantile(0.9)).mean()
    share, end, wish = (high, "top", "narrower") if high > low else (low, "bottom", "wider")
    advice = (
        f"{share:.0%} of the bandwidths lie in the {end} tenth of their prior, {prior}: the data want {wish} bases. "
        + Message("Extend that end with {priors=}.")
    )
    return Finding("bandwidth prior", bool(share <= _MOST_OUTER_BANDWIDTHS), share, advice)


def _finest_level(result: Posterior, field: FieldDraws) -> Finding:
    draws = spread_draws(result, 200)
    variance = field.values["level_scale"][draws] ** 2
    share = float(np.median(variance[:, -1] / variance.sum(axis=1)))
    advice = f"The finest level carries {share:.0%} of the levels' variance. " + Message(
        "Either there is finer detail, so try {levels=}; or it is chasing noise in single rows, which in counts "
        "{row_term=True} absorbs.",
        levels=field.layout.levels.depth + 1,
    )
    return Finding("finest level", share <= _MOST_FINEST_SHARE, share, advice)


def _trajectories(result: Posterior, part: Part) -> Iterator[Finding]:
    statistics = result.groups["sample_stats"]
    if f"{part.field.name}_accept_hamiltonian" not in statistics:  # the reference sampler has no such move
        return
    rate = float(statistics[f"{part.field.name}_accept_hamiltonian"].mean("draw").min())
    advice = f"A chain accepts {rate:.0%} of its Hamiltonian moves, so it hardly moves. Fit with more tune."
    yield Finding("hamiltonian acceptance", rate >= _LEAST_ACCEPTANCE, rate, advice)
    if f"{part.field.name}_divergent" in statistics:  # older fits did not count them
        share = float(statistics[f"{part.field.name}_divergent"].mean())
        advice = (
            f"{share:.1%} of the Hamiltonian trajectories diverged, so part of the posterior may be missed. "
            + Message(
                "Fit with more tune, tighten any prior that the data hardly inform, or simplify with {bend=False} or "
                "{roughness=False}."
            )
        )
        yield Finding("divergences", share <= _MOST_DIVERGENT, share, advice)
    # Lengths are jittered about the cap, so a chain that has reached it averages the cap.
    steps = float(statistics[f"{part.field.name}_gradients"].mean("draw").min())
    advice = (
        f"Every chain's trajectories are cut short at about {MOST_GRADIENTS} gradients, so it explores "
        "slowly. Fit with more tune, and with more sweeps."
    )
    yield Finding("trajectory length", steps < 0.95 * MOST_GRADIENTS, steps, advice)
