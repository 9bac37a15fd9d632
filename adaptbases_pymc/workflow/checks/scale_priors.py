"""Whether the prior of any scale, or of a family's parameter, fights the data."""

from collections.abc import Iterator

import numpy as np

from ...errors import Message
from ...field.priors import POSITIVE, Prior
from ...model.mixing import place_of
from ...model.posterior import Posterior
from ...model.regression import Part
from ...terms import FieldTerm, Term
from ..predict.residuals import spread_draws
from .findings import Finding

_MOST_OUTER_SHARE, _TAIL, _WALL = 0.5, 0.001, 0.1
# A prior that is nearly flat down to 0 has a slope of about 1 in the log, and holds nothing up.
_LEAST_PUSH = 2.5
_ROWS, _DRAWS = 2000, 50


def scale_priors(posterior: Posterior, part: Part) -> Iterator[Finding]:
    priors, found = part.field.layout.settings.priors, list[tuple[str, np.ndarray, Term | None]]()
    for each in part.family.parameters:
        # The default's walls, such as a Tweedie power's, are the family's own.
        if priors[each.name] != Prior.parse(each.name, each.prior, POSITIVE) or "Uniform" not in each.prior:
            found.append((each.name, posterior.pooled[part.prefix + each.name], None))
    found += [(role, draws, term) for term in part.terms for role, draws in term.scales(posterior.pooled).items()]
    shares, advice = [], []
    for role, draws, term in found:
        if role in priors:  # an old fit may not have kept it
            share, end = _outer_share(priors[role], draws.reshape(posterior.count, -1))
            shares.append(share)
            if share > _MOST_OUTER_SHARE:
                stated = Message(
                    "A {} lies at the {} of its prior, {}, in {:.0%} of draws.", role, end, priors[role], share
                )
                cause = _cause(posterior, part, term) if end == "top" else ""
                advice.append(stated + Message(" Widen the prior {!r} with {priors=}.", role) + cause)
    if shares:
        yield Finding("scale priors", not advice, max(shares), Message(" ").join(advice))


def _outer_share(prior: Prior, draws: np.ndarray) -> tuple[float, str]:
    """The largest share of any column's draws at one end of the prior, and that end."""
    a, b, c, q, *_ = prior.log_form()
    walled = prior.name.endswith("Uniform")
    low, high = (prior.quantile(end) for end in ((_WALL, 1 - _WALL) if walled else (_TAIL, 1 - _TAIL)))
    pushed = prior.parameters[0] > 0 if walled else a - b * c * draws**c - 2 * q * np.log(draws) > _LEAST_PUSH
    ends = {"top": draws > high, "bottom": (draws < low) & pushed}
    return max((float(beyond.mean(axis=0).max()), end) for end, beyond in ends.items())


def _cause(posterior: Posterior, part: Part, term: Term | None) -> str:
    """What in the data may ask for so large a value, and where."""
    rows, family = posterior.training, part.family
    chosen = np.unique(np.linspace(0, len(rows.xy) - 1, _ROWS).astype(int))
    if term is None:
        assert rows.y is not None
        distribution = posterior.response_distribution(rows, chosen, spread_draws(posterior, _DRAWS))
        row = chosen[distribution.log_density(rows.y[chosen]).mean(axis=0).argmin()]
        remedy = family.remedies.spread or family.remedies.tails or "Look for outliers."
        return " The least expected response lies " + place_of(posterior, row) + ". " + remedy
    if not isinstance(term, FieldTerm):
        return ""
    row = chosen[abs(term.predictor(posterior.pooled)(rows.take(chosen)).mean(axis=0)).argmax()]
    has_zeros = not family.signed and not np.all(part.observations[0])
    causes = "an area where all rows agree" if family.binary else "outliers" + " or an area of only zeros" * has_zeros
    return " The field is most extreme " + place_of(posterior, row) + f": look there for {causes}."
