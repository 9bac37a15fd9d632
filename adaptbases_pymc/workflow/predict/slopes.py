"""A slope that changes over the map, at any locations."""

import warnings

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ..._util.tables import describe
from ...errors import DataWarning, InputError
from ...inputs.data.columns import term_listing
from ...model.posterior import Posterior
from ...terms.varying import VaryingTerm


def coefficient(posterior: Posterior, name: str | None, new: Table | None, level: float = 0.95) -> pd.DataFrame:
    parts = {
        term.text: (part, term)
        for part in posterior.regression.parts
        for term in part.others
        if isinstance(term, VaryingTerm)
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
        warnings.warn(message + ". It shows how places differ from that.", DataWarning, stacklevel=3)
    index, xy = (posterior.training.index, posterior.training.xy) if new is None else posterior.design.places(new)
    slope, linear = term.slope(posterior.pooled, part.family.eta_unit), part.linear
    table = pd.DataFrame(describe(np.zeros((2, len(index))), level), index)
    for chosen in posterior.field.chunks(xy):
        draws = slope(xy[chosen]) + linear.slope(posterior.pooled, covariate, xy[chosen])
        table.iloc[chosen] = np.column_stack(list(describe(draws, level).values()))
    return table
