"""The figures in MacDonald and Lee's simulation study and its supplement: means of 100 replicates."""

import pandas as pd

_TYPES = [("blended", "poisson"), ("blended", "bernoulli"), ("stationary", "poisson"), ("stationary", "bernoulli")]
# In the order of `_TYPES`, which is that of the paper's columns.
_FIGURES: dict[str, dict[str, tuple[float | None, ...]]] = {
    "rmse": {
        "bisquare": (1.817, 0.478, 1.754, 0.460),
        "spnngp": (None, 0.474, None, 0.458),
        "paper-9": (1.719, 0.470, 1.709, 0.453),
        "paper-16": (1.700, 0.468, 1.650, 0.451),
        "paper-25": (1.688, 0.466, 1.648, 0.450),
        "paper-36": (1.682, 0.465, 1.639, 0.449),
        "paper-49": (1.680, 0.464, 1.633, 0.448),
    },
    "auc": {
        "bisquare": (None, 0.663, None, 0.711),
        "spnngp": (None, 0.679, None, 0.716),
        "paper-9": (None, 0.693, None, 0.731),
        "paper-16": (None, 0.700, None, 0.736),
        "paper-25": (None, 0.706, None, 0.740),
        "paper-36": (None, 0.709, None, 0.742),
        "paper-49": (None, 0.711, None, 0.743),
    },
    "sd": {
        "bisquare": (0.140, 0.045, 0.143, 0.044),
        "spnngp": (None, 0.131, None, 0.123),
        "paper-9": (0.156, 0.042, 0.128, 0.043),
        "paper-16": (0.174, 0.043, 0.180, 0.042),
        "paper-25": (0.192, 0.045, 0.195, 0.044),
        "paper-36": (0.206, 0.048, 0.213, 0.047),
        "paper-49": (0.224, 0.052, 0.232, 0.051),
    },
}


def published(score: str) -> pd.DataFrame:
    """A row a method and a column for each (design, family). Empty for a score that the paper does not tabulate."""
    rows = _FIGURES.get(score, {})
    return pd.DataFrame(list(rows.values()), list(rows), pd.MultiIndex.from_tuples(_TYPES), float)
