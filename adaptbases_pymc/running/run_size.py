"""Refusing a run whose draws could not be held, or that could never end."""

import math
from collections.abc import Mapping

from .._util.memory import check_memory
from ..errors import whole_number
from ..model.regression import Regression
from .run_length import CHAINS, NARROW, RunLength

# Months of work on the smallest model.
_MOST_ITERATIONS = 10**9
# In bytes, for the smallest model: a draw with its statistics, and a chain's state between stretches.
_LEAST_DRAW, _LEAST_CHAIN = 32, 100_000


def check_run_size(arguments: Mapping[str, object], regression: Regression | None = None) -> None:
    """`arguments` are those of `fit`. Without the regression, the run is judged as if on the smallest model."""
    given = {
        name: whole_number(name, arguments[name], least)
        for name, least in (("draws", 1), ("chains", 1), ("tune", 0), ("sweeps", 1))
        if arguments.get(name) is not None
    }
    for name, count in given.items():
        whole_number(name, count, int(name != "tune"), _MOST_ITERATIONS)
    chains = given.get("chains", CHAINS)
    draws = given.get("draws", RunLength.of(regression, chains, None).first if regression else 1)
    # The draws are held twice while the result is put together.
    size = chains * (_LEAST_CHAIN + 2 * draws * (_draw_bytes(regression) if regression else _LEAST_DRAW))
    request = f"Keeping {draws:,} draws in each of {chains:,} chains" if draws > 1 else f"Running {chains:,} chains"
    check_memory(size, request, "Ask for fewer draws or chains. For a longer run of the same size, raise sweeps.")


def _draw_bytes(regression: Regression) -> int:
    counts = {name: math.prod(map(len, dims.values())) for name, dims in regression.dims.items()}
    # The global coefficients, which are most of a draw, are kept in single precision.
    return _LEAST_DRAW + sum((4 if name.endswith(NARROW) else 8) * count for name, count in counts.items())
