"""What each term adds to the linear predictor."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ..._util.threads import one_blas_thread
from ...model.posterior import Posterior
from ..outputs import Output


@Output(
    "components",
    "give what each term adds to the linear predictor at each row",
    "--out components.csv",
    per="row",
    prefix="eta_",
)
def components(posterior: Posterior, new: Table | None = None, *, groups: bool = True) -> pd.DataFrame:
    """A column for each term: the posterior mean of what it adds to eta. Each row adds up to `predict`'s eta_mean.

    After the formula's terms come the smooth `field`, and any `knots`, `cliffs` or `regions`, `offset` and
    `row_term`. For a delta family the terms are the amount's, and `presence` is the log of its probability.
    `new` is by default the fitted data.
    """
    rows, part = posterior.rows(new, groups), posterior.regression.parts[0]
    terms = [term.components(posterior.pooled) for term in (part.linear, *part.others, part.field)]
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(rows.xy)))
    for name in (name for term in terms for name in term(posterior.training.take(np.arange(1)))):
        columns[name][:] = 0
    if posterior.design.offset is not None or rows.offset.any():
        columns["offset"] += rows.offset
    for chosen in posterior.field.chunks(rows.xy):
        some, total = rows.take(chosen), rows.offset[chosen].copy()
        with one_blas_thread():
            for name, values in (pair for term in terms for pair in term(some).items()):
                columns[name][chosen] += part.family.eta_unit * values
                total += part.family.eta_unit * values
        if posterior.family.presence:
            columns["presence"][chosen] += posterior.eta(rows, chosen).mean(axis=0) - total
        elif posterior.family.has_row_term:
            columns["row_term"][chosen] += np.mean(posterior.row_effects(rows, chosen), axis=0)
    return pd.DataFrame(columns, rows.index)
