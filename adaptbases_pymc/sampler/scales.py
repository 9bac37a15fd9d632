"""The priors of log scales, with their gradients."""

import numpy as np

from .._util.compiled import exp, inlined, kernel
from ..field.levels import FINEST_EXCESS
from ..field.priors import DAMPING


@inlined
def log_prior(form: np.ndarray, u: float) -> float:
    """The log density of u, the log of a positive number, for a `Prior.log_form`."""
    if not form[4] <= u <= form[5]:
        return -np.inf
    return form[0] * u - form[1] * exp(form[2] * u) - form[3] * u * u


@kernel
def independent_scales(logs: np.ndarray, form: np.ndarray, gradient: np.ndarray) -> float:
    """The log prior of log scales. Adds its gradient to `gradient`."""
    total = 0.0
    for i in range(len(logs)):
        total += log_prior(form, logs[i])
        gradient[i] += form[0] - form[1] * form[2] * exp(form[2] * logs[i]) - 2 * form[3] * logs[i]
    return total


@kernel
def tied_scales(logs: np.ndarray, first: np.ndarray, ratio: np.ndarray, above: float, gradient: np.ndarray) -> float:
    """As `independent_scales`, for a `ScalePrior` with a ratio."""
    steps, by_step = np.empty(len(logs) - 1), np.zeros(len(logs) - 1)
    for i in range(len(steps)):
        steps[i] = (
            logs[i + 1]
            - logs[i]
            + DAMPING * max(exp(logs[i]) / above - 1, 0.0)
            - (i == len(steps) - 1) * np.log(FINEST_EXCESS)
        )
    total = independent_scales(logs[:1], first, gradient) + independent_scales(steps, ratio, by_step)
    for i in range(len(steps)):
        gradient[i + 1] += by_step[i]
        excess = exp(logs[i]) / above
        gradient[i] -= by_step[i] * (1 - DAMPING * excess * (excess > 1))
    return total
