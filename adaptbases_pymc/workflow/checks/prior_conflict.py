"""Whether the coefficients' prior fights the data."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...errors import Message
from ...families.compiled_likelihood import FamilyLikelihood
from ...inputs.data.columns import term_listing
from ...model.glm import fit_glm
from ...model.posterior import Posterior
from ...model.regression import Part

# In the data's own standard errors.
_MOST_DISPLACEMENT = 2.0


class Conflict(NamedTuple):
    """`displacement` is how far the prior has moved the coefficients. `advice` is empty unless that is too far."""

    displacement: float
    advice: str


def prior_conflict(posterior: Posterior) -> Conflict:
    found = [_conflict(posterior, part) for part in posterior.regression.parts if part.linear.names]
    return max(found, default=Conflict(0.0, ""))


def _conflict(posterior: Posterior, part: Part) -> Conflict:
    """The regression without the field is fitted with the prior and without it, and the likelihoods are compared."""
    linear, (X, base) = part.linear, part.linear.standardised()
    likelihood = FamilyLikelihood(part.family, *part.observations)
    likelihood.condition({name: values.mean() for name, values in part.parameters_in(posterior.pooled).items()})
    offset = base + part.rows.offset / linear.unit
    axes, sizes, turns = linalg.svd(X / np.sqrt(len(X)), full_matrices=False)
    kept = sizes > 1e-12 * sizes[0]
    free = turns[kept].T @ (fit_glm(likelihood, axes[:, kept] * np.sqrt(len(X)), offset) / sizes[kept])
    held = linear.prior_mean + linear.prior_sd * fit_glm(
        likelihood, X * linear.prior_sd, offset + X @ linear.prior_mean, 1
    )
    loss = (likelihood.log_density(offset + X @ free) - likelihood.log_density(offset + X @ held)).sum()
    displacement, step = float(np.sqrt(max(2 * loss, 0))), free - held
    if displacement <= _MOST_DISPLACEMENT:
        return Conflict(displacement, "")
    names = [linear.names[j] for j in np.argsort(-abs(step))[:3] if abs(step[j]) > 0.3 * abs(step).max()]
    return Conflict(
        displacement,
        Message("The prior fights the data: it holds the coefficients, chiefly {}, ", term_listing(names))
        + f"{displacement:.1f} standard errors from where the data put them. Widen it, or centre the covariates before "
        "multiplying them. The default preset's own prior does not depend on how the formula is written.",
    )
