"""The terms that a design asks for besides the field and its plain coefficients."""

from collections.abc import Mapping

import numpy as np

from ..field.priors import POSITIVE, Prior
from ..field.settings import Settings
from ..inputs.formula import Design, Rows
from . import group, more_fields, smooth
from .term import Term

# The names that `priors=` may use for them.
PRIOR_ROLES = (group.ROLE, smooth.ROLE, *more_fields.SLOPE_PRIORS, *more_fields.TIME_PRIORS)


def default_priors(design: Design) -> dict[str, Prior]:
    """For the roles in use. They join the settings, so that a saved fit keeps its own."""
    kinds = (group, design.groups), (smooth, design.smooths)
    texts = {kind.ROLE: kind.DEFAULT_PRIOR for kind, found in kinds if found}
    texts |= (more_fields.SLOPE_PRIORS if design.varying else {}) | (more_fields.TIME_PRIORS if design.time else {})
    return {role: Prior.parse(role, text, POSITIVE) for role, text in texts.items()}


def formula_terms(
    prefix: str, design: Design, rows: Rows, settings: Settings, saved: Mapping[str, np.ndarray] | None = None
) -> tuple[Term, ...]:
    """They learn from the training `rows`, or take what they learned from the `saved` arrays of a fit."""
    priors = default_priors(design) | dict(settings.priors)
    line_sd = priors["coefficients"].parameters[1]
    return (
        *(group.GroupTerm(prefix, number, each, rows, priors[group.ROLE]) for number, each in enumerate(design.groups)),
        *(
            smooth.SmoothTerm(prefix, number, each, rows, priors[smooth.ROLE], line_sd, saved)
            for number, each in enumerate(design.smooths)
        ),
        *more_fields.in_time(prefix, design, rows, priors, saved),
        *more_fields.slopes(prefix, design, rows, settings, saved),
    )
