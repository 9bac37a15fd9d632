"""From a design's rows to the regression that is sampled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..families import Family, family_for
from ..field.images import is_image
from ..field.layout import Layout, lay_out
from ..field.priors import POSITIVE, Prior
from ..field.settings import Settings
from ..inputs.formula import Design, Rows
from ..terms import FieldTerm, LinearTerm
from ..terms.from_formula import PRIOR_ROLES, default_priors, formula_terms
from .glm import fit_glm, starting_likelihood
from .regression import Part, Regression

FIELD = "field"
_MOST_TIMES_WITH_FEATURES = 15


def prior_roles(family: str) -> list[str]:
    """The names, besides the field's and the coefficients', that `priors=` may use."""
    return [*(parameter.name for parameter in family_for(family).parameters), *PRIOR_ROLES]


class _Plan(NamedTuple):
    """What a part is made from."""

    prefix: str
    family: Family
    design: Design
    rows: Rows


def _plans(design: Design, rows: Rows, settings: Settings) -> list[_Plan]:
    assert rows.y is not None
    family = family_for(design.family, design.link).for_data(settings, rows.y, rows.offset)
    plans = [_Plan("", family, design, rows)]
    for name, (own, response) in family.predictors.items():
        plans.append(_Plan(f"{name}_", own, design.presence_design or design, rows.of_predictor(name, response)))
    return plans


def _linear(plan: _Plan, settings: Settings) -> LinearTerm:
    prefix, family, design, rows = plan
    assert rows.y is not None and rows.trials is not None
    level = family.level(rows.y, rows.offset + (np.log(np.mean(rows.trials)) if family.per_area else 0))
    return LinearTerm.learn(prefix, design.names, rows.X, settings, family.eta_unit, level)


def plain_fit(design: Design, rows: Rows, settings: Settings, part: int = 0) -> tuple[LinearTerm, np.ndarray]:
    """A part's regression without a field: its coefficients as the term's `guess`, and its residuals."""
    plan = _plans(design, rows, replace(settings, row_term=False))[part]
    family, rows, linear = plan.family, plan.rows, _linear(plan, settings)
    assert rows.y is not None and rows.trials is not None
    X, base = linear.standardised()
    offset = base + rows.offset / linear.unit
    # Rounded, so that a change of units leaves the start, and so the draws, as they were.
    beta = fit_glm(starting_likelihood(family, rows.y, rows.trials, rows.weights), X, offset).round(4)
    # Rows of no area are not held down by the likelihood, and their mean can overflow.
    mean = family.link.inverse(linear.unit * (offset + X @ beta) * (rows.trials > 0))
    residuals = rows.y / np.maximum(rows.trials, 1) - mean * (rows.trials > 0)
    return replace(linear, guess=beta), residuals * family.explains(rows.y)


def _family_priors(family: Family, settings: Settings) -> dict[str, Prior]:
    priors = {}
    for name, default, _, (least, most) in family.parameters:
        priors[name] = prior = settings.priors.get(name) or Prior.parse(name, default, POSITIVE)
        lower, upper = prior.parameters if prior.name.endswith("Uniform") else (0, np.inf)
        if lower < least or upper > most:
            raise InputError(
                f"{name} must lie between {least:g} and {most:g}, but its prior {prior} reaches beyond. "
                f'Give one such as "{default}".'
            )
    return priors


def _part(
    plan: _Plan, layout: Layout, linear: LinearTerm, regional: bool, saved: Mapping[str, np.ndarray] | None = None
) -> Part:
    prefix, family, design, rows = plan
    if regional:
        linear = linear.by_region(layout, rows, design.label_levels)
    others = formula_terms(prefix, design, rows, layout.settings, saved)
    return Part(prefix, family, rows, FieldTerm(prefix + FIELD, layout, rows), linear, others)


def _without_stuck_features(settings: Settings, image: bool, times: int) -> Settings:
    """An image, or years of visits, can hold the levels so firmly that no feature is born or dies."""
    if not (image or times > _MOST_TIMES_WITH_FEATURES) or "height" in settings.priors:
        return settings
    return replace(settings, free_knots=bool(settings.free_knots), cliffs=bool(settings.cliffs))


def prepare(design: Design, rows: Rows, settings: Settings, regional: bool) -> Regression:
    """Learn a regression from its training rows."""
    assert rows.y is not None
    parts = []
    for number, plan in enumerate(_plans(design, rows, settings)):
        linear, residuals = plain_fit(design, rows, settings, number)
        own = replace(
            settings,
            priors=_family_priors(plan.family, settings) | default_priors(plan.design) | dict(settings.priors),
            bend=plan.family.bends(settings.bend),
            damped=settings.damped and plan.family.bends(None),
            centred=bool(settings.centred and linear.constant.any()),
        )
        image = own.tapered and plan.family.is_continuous(rows.y) and is_image(rows.xy, residuals)
        worth = plan.family.effective_sites(rows.y)
        own = _without_stuck_features(own, image, 1 if rows.time is None else len(np.unique(rows.time)))
        layout = lay_out(rows.xy, own, labels=rows.labels, residuals=residuals, worth=worth, image=image)
        parts.append(_part(plan, layout, linear, regional))
    return Regression(tuple(parts))


def restore(design: Design, rows: Rows, arrays: Mapping[str, np.ndarray], regional: bool) -> Regression:
    """The regression whose `arrays` these are."""
    first, parts = Layout.saved_as(FIELD, arrays), []
    for plan in _plans(design, rows, first.settings):
        layout = Layout.saved_as(plan.prefix + FIELD, arrays) if plan.prefix else first
        parts.append(_part(plan, layout, _linear(plan, layout.settings), regional, arrays))
    return Regression(tuple(parts))
