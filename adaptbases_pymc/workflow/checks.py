"""Can the fit be trusted? Convergence, misfit, and limits that the sampler pressed against."""

from collections.abc import Iterator

import numpy as np

from ..fitting import Result
from ..fitting.mixing import R_HAT
from ..fitting.prior_conflict import prior_conflict
from .findings import Finding, Report
from .limits import pressed_limits
from .misfit import count_misfit, spatial_pattern


def check(result: Result) -> Report:
    rng = np.random.default_rng(result.arguments["seed"])
    misfit = [*count_misfit(result, rng), *spatial_pattern(result, rng)]
    return Report.of([_convergence(result), *misfit, *_coefficient_prior(result), *pressed_limits(result)])


def _convergence(result: Result) -> Finding:
    """Its value is the figure that failed by most, or else the largest R-hat."""
    mixing = result.mixing
    if mixing.faults:
        return Finding("convergence", False, mixing.faults[0].value, mixing.advice)
    return Finding(
        "convergence", True, max(mixing.figure(each) for each in mixing.limits if each.statistic == R_HAT), ""
    )


def _coefficient_prior(result: Result) -> Iterator[Finding]:
    if result.names:
        conflict = prior_conflict(result)
        yield Finding("coefficient prior", not conflict.advice, conflict.displacement, conflict.advice)
