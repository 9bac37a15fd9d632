"""The terms that a design asks for besides the field and its plain coefficients."""

from collections.abc import Mapping

import numpy as np

from ..field.priors import POSITIVE, Prior
from ..field.settings import Settings
from ..inputs.formula import Design, Rows
from . import group, in_time, smooth, varying
from .term import Term

# The names that `priors=` may use for them.
PRIOR_ROLES = (group.ROLE, smooth.ROLE, varying.ROLE, *in_time.DEFAULT_PRIORS)


def default_priors(design: Design) -> dict[str, Prior]:
    """For the roles in use. They join the settings, so that a saved fit keeps its own."""
    kinds = (group, design.groups), (smooth, design.smooths), (varying, design.varying)
    texts = {kind.ROLE: kind.DEFAULT_PRIOR for kind, found in kinds if found}
    texts |= in_time.DEFAULT_PRIORS if design.time else {}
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
        *in_time.time_terms(prefix, design, rows, priors, saved),
        *(
            varying.VaryingTerm(prefix, number, text, rows, settings, saved)
            for number, text in enumerate(design.varying)
        ),
    )
