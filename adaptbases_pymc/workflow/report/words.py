"""A model, as a reader who has not seen the code would have it described."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ...errors import Spelling, in_python, spell_term
from ...families.links import IDENTITY
from ...model.posterior import Posterior
from ..plots.plot_data import Chart
from ..predict.effects import effect_names
from ..predict.residuals import informative

_PROCESSES = {
    "iid": "independent of the others",
    "ar1": "correlated with the one before (AR(1))",
    "rw": "a random step from the one before",
}


@dataclass(frozen=True, eq=False)
class Wording:
    """For R, whose formula Python knows only as encoded columns. What is None is read from the fit."""

    formula: str | None = None
    coefficients: list[str] | None = None
    covariates: list[str] | None = None
    held: str | None = None
    times: list[str] | None = None
    # What makes the chart of each covariate's average effect.
    effects: Mapping[str, Callable[[], Chart]] | None = None
    spelling: Spelling = in_python


def series(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def model_words(posterior: Posterior, covariates: list[str] | None = None, spelling: Spelling = in_python) -> list[str]:
    """Three short paragraphs: the data, the model and the run."""
    design, family, rows = posterior.design, posterior.family, posterior.training
    system = "" if design.crs is None else f" in {CRS(design.crs).name}"
    size = f"{len(rows.xy):,} rows at {len(np.unique(rows.xy, axis=0)):,} sites"
    if family.per_area:
        size = f"{np.asarray(rows.y)[informative(rows)].sum():,.0f} points in {informative(rows).sum():,} cells"
    data = f"The data are {size}, located by {series(list(design.coords))}{system}."
    if design.weights:
        data += f" Each row counts as much as its {design.weights}."

    out_of = f", out of {design.trials} trials," if design.trials else ""
    mean = "its probability" if family.binary else "its mean where present" if family.presence else "its mean"
    mean = "their number per unit area" if family.per_area else mean
    scale = mean.capitalize() if family.link is IDENTITY else f"On the {family.link.name} scale, {mean}"
    parts = [f"the offset {_bare(spell_term(design.offset, spelling))}"] if design.offset else []
    if named := [name for name in (design.covariates if covariates is None else covariates) if name != design.time]:
        parts.append(f"the effect{'s' * (len(named) > 1)} of {series(named)}")
    if groups := design.group_columns:
        parts.append(f"effects that vary at random with {series(groups)}")
    model = f"The response {design.response}{out_of} follows the {design.family.replace('_', ' ')} family"
    if family.per_area:
        model = "The points follow a Poisson process"
    if design.family == "poisson" and "dispersion" in posterior.parameters:
        model += ", with extra variation between rows"
    model += f". {scale} depends on {series([*parts, _field_words(posterior)])}."
    if family.presence:
        model += " Whether it is present at all has a predictor and a field of its own."
    if smooths := [spell_term(name, spelling) for name in effect_names(posterior) if name.startswith("s(")]:
        model += f" Curves were learned for {series(smooths)}."

    if design.time:
        model += _time_words(posterior)
    if design.varying:
        model += f" The slope of {series([spell_term(name, spelling) for name in design.varying])} varies over the map."

    chains, draws = posterior.shape
    run = (
        f"The estimates rest on {chains} chain{'s' * (chains > 1)} of {draws:,} draws, with seed "
        f"{posterior.plan['seed']}. Intervals hold 95% of the posterior."
    )
    return [data, model, run]


def _time_words(posterior: Posterior) -> str:
    design, count = posterior.design, len(np.unique(np.asarray(posterior.training.time)))
    said = f" The data cover {count} values of {design.time}."
    for part, process in (("a spatiotemporal field", design.spacetime), ("an intercept", design.time_intercept)):
        if process:
            said += f" Each has {part} of its own, {_PROCESSES[process]}."
    return said


def _field_words(posterior: Posterior) -> str:
    partition = posterior.field.layout.partition
    if not partition.regions:
        settings = posterior.field.layout.settings
        extras = ["sharp peaks and pits"] * bool(settings.free_knots) + ["sudden steps"] * bool(settings.cliffs)
        return f"a spatial field that can have {' as well as '.join(extras)}" if extras else "a spatial field"
    edges = "whose edges are estimated too" if partition.moving else "with fixed edges"
    return f"a spatial field that can change its character between {partition.regions} regions {edges}"


def _bare(offset: str) -> str:
    """R sends the offset as one column, named as the formula wrote it."""
    return offset[len("offset(") : -1] if offset.startswith("offset(") and offset.endswith(")") else offset
