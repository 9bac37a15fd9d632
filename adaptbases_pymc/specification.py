"""From a design's rows to the regression that is sampled."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .families import Family, family_for
from .formula import Design, Rows
from .glm import fit_glm, starting_likelihood
from .layout import Layout, lay_out
from .model import Part, Regression
from .priors import POSITIVE, Prior
from .settings import Settings
from .terms import FieldTerm, LinearTerm
from .terms.from_formula import PRIOR_ROLES, default_priors, formula_terms

FIELD = "field"


def prior_roles(family: str) -> list[str]:
    """The names, besides the field's and the coefficients', that `priors=` may use."""
    return [*(parameter.name for parameter in family_for(family).parameters), *PRIOR_ROLES]


def _family(design: Design, rows: Rows, settings: Settings) -> Family:
    assert rows.y is not None
    return family_for(design.family, design.link).for_data(settings, rows.y, rows.offset)


def _linear(design: Design, rows: Rows, family: Family, settings: Settings) -> LinearTerm:
    assert rows.y is not None
    return LinearTerm.learn("", design.names, rows.X, settings, family.eta_unit, family.level(rows.y, rows.offset))


def plain_fit(design: Design, rows: Rows, settings: Settings) -> tuple[LinearTerm, np.ndarray]:
    """The regression without a field: its coefficients as the term's `guess`, and its residuals."""
    assert rows.y is not None and rows.trials is not None
    family = _family(design, rows, replace(settings, row_term=False))
    linear = _linear(design, rows, family, settings)
    X, base = linear.standardised()
    offset = base + rows.offset / linear.unit
    # Rounded, so that a change of units leaves the start, and so the draws, as they were.
    beta = fit_glm(starting_likelihood(family, rows.y, rows.trials, rows.weights), X, offset).round(4)
    mean = family.link.inverse(linear.unit * (offset + X @ beta))
    return replace(linear, guess=beta), rows.y / np.maximum(rows.trials, 1) - mean * (rows.trials > 0)


def _assemble(
    design: Design,
    rows: Rows,
    layout: Layout,
    linear: LinearTerm,
    regional: bool,
    saved: Mapping[str, np.ndarray] | None = None,
) -> Regression:
    if regional:
        linear = linear.by_region(layout, rows, design.label_levels)
    family = _family(design, rows, layout.settings)
    others = formula_terms("", design, rows, layout.settings, saved)
    return Regression((Part("", family, rows, FieldTerm(FIELD, layout, rows.xy), linear, others),))


def prepare(design: Design, rows: Rows, settings: Settings, regional: bool) -> Regression:
    """Learn a regression from its training rows."""
    family, (linear, residuals) = _family(design, rows, settings), plain_fit(design, rows, settings)
    defaults = {each.name: Prior.parse(each.name, each.prior, POSITIVE) for each in family.parameters}
    settings = replace(
        settings,
        priors=defaults | default_priors(design) | dict(settings.priors),
        bend=family.bends(settings.bend),
        centred=bool(settings.centred and linear.constant.any()),
    )
    layout = lay_out(rows.xy, settings, labels=rows.labels, residuals=residuals)
    return _assemble(design, rows, layout, linear, regional)


def restore(design: Design, rows: Rows, arrays: Mapping[str, np.ndarray], regional: bool) -> Regression:
    """The regression whose `arrays` these are."""
    prefix = f"{FIELD}_layout_"
    layout = Layout.from_arrays(
        {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
    )
    linear = _linear(design, rows, _family(design, rows, layout.settings), layout.settings)
    return _assemble(design, rows, layout, linear, regional, arrays)
