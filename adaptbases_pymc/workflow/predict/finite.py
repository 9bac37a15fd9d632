"""A mean that overflows is an error, and never a number in a table or a map."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...inputs.data.columns import name_rows

# Up to here, the squares of a million draws add up to a number.
LARGEST = 1e150
LARGEST_IN_RASTERS = float(np.finfo(np.float32).max)


def refuse_overflow(values: np.ndarray, index: pd.Index | None = None, largest: float = LARGEST) -> None:
    """An overflow is never a number in a table or a map. `values` has a row for each label in `index`."""
    if not values.size or -largest <= values.min() <= values.max() <= largest:
        return
    where = "" if index is None else f" in {name_rows(index, ~(abs(values).max(axis=1) <= largest))}"
    raise InputError(
        f"The expected response is too large to compute{where}: in some draws it is infinite, or over {largest:.0e}. "
        "Check the units of the covariates and the offset there. If they are right, the model runs wild away from "
        "its data: see its checks, and try a family with more dispersion or a simpler formula."
    )
