"""The terms that a formula asks for besides its plain coefficients."""

from collections.abc import Mapping

import numpy as np

from ..formula import Design, Rows
from ..priors import POSITIVE, Prior
from ..settings import Settings
from . import group, smooth
from .base import Term

# The names that `priors=` may use for them.
PRIOR_ROLES = (group.ROLE, smooth.ROLE)


def default_priors(design: Design) -> dict[str, Prior]:
    """For the roles in use. They join the settings, so that a saved fit keeps its own."""
    used = [kind for kind, found in ((group, design.groups), (smooth, design.smooths)) if found]
    return {kind.ROLE: Prior.parse(kind.ROLE, kind.DEFAULT_PRIOR, POSITIVE) for kind in used}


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
    )
