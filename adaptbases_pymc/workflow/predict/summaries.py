"""Tables of what was estimated."""

import numpy as np
import pandas as pd

from ..._util.tables import coefficient_table
from ...model.posterior import Posterior
from .field_range import field_words


def coefficients(posterior: Posterior, level: float = 0.95) -> pd.DataFrame:
    return coefficient_table(posterior.beta.reshape(*posterior.shape, len(posterior.names)), posterior.names, level)


def parameters(posterior: Posterior, level: float = 0.95) -> pd.DataFrame:
    named = posterior.parameters
    draws = np.column_stack([np.empty((posterior.count, 0)), *named.values()])
    table = coefficient_table(draws.reshape(*posterior.shape, len(named)), list(named), level)
    table.attrs["note"] = field_words(posterior)
    return table
