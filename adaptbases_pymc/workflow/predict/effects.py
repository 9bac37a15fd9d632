"""What one group or smooth adds to the linear predictor, by level or by value."""

from collections.abc import Sequence

import pandas as pd

from ..._util.tables import describe
from ...errors import InputError
from ...inputs.data.columns import term_listing
from ...model.posterior import Posterior
from ..outputs import Output


def effect_names(posterior: Posterior) -> list[str]:
    return [term.effect_names[0] for term in posterior.regression.terms if term.effect_names]


@Output(
    "effects",
    "print the effects of a group or a smooth",
    "boat --out boats.csv",
    per="fit",
    flags={"name": ("term", "TERM", 'such as boat or "s(depth)"')},
    long=True,
)
def effects(posterior: Posterior, name: str, level: float = 0.95, others: Sequence[str] = ()) -> pd.DataFrame:
    """What a group or a smooth adds to eta, by level or by value: mean, sd, lower and upper.

    `name` is such as "boat", "depth | boat" for a slope, or "s(log(depth))".
    """
    # `attrs["term"]` is the term's usual name. `others` are further names that the caller would have taken.
    if not (known := effect_names(posterior)):
        raise InputError.of("The formula has no groups or smooths, such as (1 | boat) or s(depth). Use {summary()}.")
    terms = [(part, term) for part in posterior.regression.parts for term in part.terms if term.effect_names]
    wanted = _squeezed(name)
    found = [pair for pair in terms if _squeezed(pair[1].effect_names[0]) == wanted]
    found = found or [pair for pair in terms if wanted in map(_squeezed, pair[1].effect_names)]
    if len(found) != 1:
        problem = "More than one term goes by the name" if found else "No group or smooth is named"
        choices = [term.effect_names[0] for _, term in found] or [*known, *others]
        raise InputError.of("{} {!r}. Choose one of {}.", problem, name, term_listing(choices, 20))
    ((part, term),) = found
    index, draws = term.effect(posterior.pooled, part.family.eta_unit)
    table = pd.DataFrame(describe(draws, level), index)
    table.attrs = {"term": term.effect_names[0], "curve": term.effect_is_curve}
    return table


def _squeezed(name: object) -> str:
    return "".join(str(name).replace("`", "").split())
