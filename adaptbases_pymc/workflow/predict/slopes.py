"""A slope that changes over the map, at any locations."""

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ..._util.tables import describe
from ...errors import InputError, doubt
from ...inputs.data.columns import term_listing
from ...model.posterior import Posterior
from ...terms import FieldTerm
from ..outputs import Output


@Output(
    "coefficient",
    "give a varying slope at each row",
    "--covariate depth --out slope.csv",
    per="row",
    flags={"name": ("--covariate", "TEXT", "needed if several slopes vary")},
)
def coefficient(
    posterior: Posterior, name: str | None = None, new: Table | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """The whole slope of a `varying` covariate at each row of `new`: mean, sd, lower and upper.

    `new` needs only the coordinates, and is by default the fitted data.
    """
    parts = {
        part.prefix + term.covariate.text: (part, term)
        for part in posterior.regression.parts
        for term in part.others
        if isinstance(term, FieldTerm) and term.covariate
    }
    if not parts:
        raise InputError.of(
            'No slope of this fit changes over the map. Fit with {varying=}, as in {varying=["depth"]}.'
        )
    if name is None and len(posterior.design.varying) == 1:
        name = posterior.design.varying[0]
    spelled = {"".join(text.split()): text for text in parts}
    if not isinstance(name, str) or (text := name if name in parts else spelled.get("".join(name.split()))) is None:
        raise InputError(f"{name!r} is no varying slope of this fit. Name one of: " + term_listing(parts, 12) + ".")
    part, term = parts[text]
    design = (part.prefix and posterior.design.presence_design) or posterior.design
    covariate = text.removeprefix(part.prefix)
    if others := design.formula_terms_sharing(covariate):
        message = f"The slope of {covariate!r} leaves out what the formula adds through " + term_listing(others)
        doubt(message + ". It shows how places differ from that.")
    index, xy = (posterior.training.index, posterior.training.xy) if new is None else posterior.design.places(new)
    slope, linear = term.slope(posterior.pooled, part.family.eta_unit), part.linear
    table = pd.DataFrame(describe(np.zeros((2, len(index))), level), index)
    for chosen in posterior.field.chunks(xy):
        draws = slope(xy[chosen]) + linear.slope(posterior.pooled, covariate, xy[chosen])
        table.iloc[chosen] = np.column_stack(list(describe(draws, level).values()))
    return table
