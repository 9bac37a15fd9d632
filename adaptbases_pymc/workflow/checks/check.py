"""Can the fit be trusted? Convergence, misfit, and limits that the sampler pressed against."""

from collections.abc import Iterator

import numpy as np

from ...model.mixing import R_HAT, mixing_of
from ...model.posterior import Posterior
from .findings import Finding, Report
from .limits import pressed_limits
from .misfit import count_misfit, heavy_tails, spatial_pattern
from .prior_conflict import prior_conflict


def check(posterior: Posterior) -> Report:
    rng = np.random.default_rng(posterior.plan["seed"])
    misfit = [*count_misfit(posterior, rng), *spatial_pattern(posterior, rng), *heavy_tails(posterior, rng)]
    return Report.of([_convergence(posterior), *misfit, *_coefficient_prior(posterior), *pressed_limits(posterior)])


def _convergence(posterior: Posterior) -> Finding:
    """Its value is the figure that failed by most, or else the largest R-hat."""
    mixing = mixing_of(posterior)
    if mixing.faults:
        return Finding("convergence", False, mixing.faults[0].value, mixing.advice)
    return Finding(
        "convergence", True, max(mixing.figure(each) for each in mixing.limits if each.statistic == R_HAT), ""
    )


def _coefficient_prior(posterior: Posterior) -> Iterator[Finding]:
    if posterior.names:
        conflict = prior_conflict(posterior)
        yield Finding("coefficient prior", not conflict.advice, conflict.displacement, conflict.advice)
