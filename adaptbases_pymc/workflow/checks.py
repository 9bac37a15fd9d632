"""Can the fit be trusted? Convergence, misfit, and limits that the sampler pressed against."""

import numpy as np

from ..fitting import Result
from ..fitting.mixing import mixing, mixing_faults
from .findings import Finding, Report
from .limits import pressed_limits
from .misfit import count_misfit, spatial_pattern


def check(result: Result) -> Report:
    rng = np.random.default_rng(result.arguments["seed"])
    misfit = [*count_misfit(result, rng), *spatial_pattern(result, rng)]
    return Report.of([_convergence(result), *misfit, *pressed_limits(result)])


def _convergence(result: Result) -> Finding:
    found, faults = mixing(result), mixing_faults(result)
    advice = (
        f"The chains have not converged: {'; '.join(faults)}. Fit again with more draws and tune, or with "
        "more sweeps to run longer without storing more."
    )
    return Finding("convergence", not faults, np.max([found["coefficient_r_hat"], found["map_r_hat"]]), advice)
