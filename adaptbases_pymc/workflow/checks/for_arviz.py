"""The part of a fit that ArviZ's plots, tables and comparisons are meant for."""

import numpy as np
import xarray as xr

from ..._util.arguments import Switch
from ..._util.hints import InferenceData
from ...model.posterior import Posterior
from ...pymc.versions import inference_data
from ..predict.prediction import draws
from .loo import log_likelihood


def to_arviz(posterior: Posterior, *, pointwise: bool = True) -> InferenceData:
    """The draws that ArviZ's plots and tables are for: `beta` and the rows of `parameters`.

    Unlike `idata` it leaves out the field's thousands of coefficients. With `pointwise` it has the log likelihood
    and a predictive draw of each row, for `arviz.compare` and predictive checks.
    """
    whole, run = posterior.groups["posterior"], ("chain", "draw")
    # A DataTree reads a slash in a name as a path.
    scalars = {name.replace("/", "\N{DIVISION SLASH}"): values for name, values in posterior.parameters.items()}
    kept = whole[[part.linear.beta for part in posterior.regression.parts if part.linear.names]]
    kept = kept.assign({name: (run, values.reshape(posterior.shape)) for name, values in scalars.items()})
    groups = {
        "posterior": kept.assign_coords({name: whole[name] for name in run}),
        "sample_stats": posterior.groups["sample_stats"],
    }
    if Switch("pointwise").check("pointwise", pointwise):
        likelihood = log_likelihood(posterior, "For plots and summaries of the draws, pass pointwise=False.").draws
        rows, y = likelihood["row"].to_numpy(), posterior.training.y
        assert y is not None
        replicates = draws(posterior, None, "response").to_numpy()[..., rows]
        groups["log_likelihood"] = likelihood
        groups["posterior_predictive"] = likelihood.copy(data={"response": _typed(posterior, replicates)})
        groups["observed_data"] = xr.Dataset({"response": ("row", _typed(posterior, y[rows]))}, {"row": rows})
    return inference_data(groups)


def _typed(posterior: Posterior, responses: np.ndarray) -> np.ndarray:
    """ArviZ tells counts from amounts by their type."""
    return responses.astype(np.int64) if posterior.family.whole else responses
