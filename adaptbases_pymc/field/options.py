"""The model's options. `fit`'s signature and help, the shell's flags and the checks all follow from this one list."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from .._util.arguments import Amount, Choice, Count, Switch, declared
from .._util.foreign_arguments import FOR_FITTING, pointer
from ..errors import InputError
from .choices import BASES, DEEPEST

MOST_REGIONS = 2000


@dataclass(frozen=True, kw_only=True)
class Options:
    """The default preset's values. None means that the value follows from the data. See `docs/priors.md`."""

    free_knots: Annotated[bool | None, Switch("Gaussian bases that find peaks and pits")] = None
    cliffs: Annotated[bool | None, Switch("paths across which the field steps")] = None
    regions: Annotated[int | None, Count("the number of regions", 0, MOST_REGIONS)] = None
    partition: Annotated[str | None, Choice("how regions are found", ("moving", "clustered"))] = None
    fewest_region_rows: Annotated[int, Count("the rows in the smallest clustered region", 1)] = 50
    cluster_nodes: Annotated[int | None, Count("lattice points for clustering", 4, 20_000)] = None
    candidates: Annotated[int, Count("candidate knots in a region", 1, 2500)] = 81
    most_knots: Annotated[int | None, Count("the most knots in a region", 1, 200)] = None
    basis: Annotated[str, Choice("the local basis", BASES)] = "gaussian"
    region_constant: Annotated[bool, Switch("a constant for each region")] = True
    levels: Annotated[int | None, Count("the depth of the global basis", 0, DEEPEST)] = None
    level_scales: Annotated[str, Choice("the levels' scales", ("tied", "free", "shared"))] = "tied"
    unbounded_levels: Annotated[bool, Switch("let the global basis run on past the data")] = True
    roughness: Annotated[bool, Switch("let the fine levels' scale vary over the map")] = True
    centre_roughness: Annotated[bool, Switch("centre the roughness map before it is clipped")] = True
    row_term: Annotated[bool, Switch("a row-level term for overdispersed counts")] = True
    edge_width: Annotated[float, Amount("how far regions blend at their edges; 0 makes the edges hard", 0, 2)] = 0.5
    level_basis: Annotated[str | None, Choice("the global basis", ("spline", "bisquare"))] = None
    bend: Annotated[bool | None, Switch("let the field's upper side flatten")] = None


OPTIONS = declared(Options)


def checked_options(options: Mapping[str, object]) -> dict[str, Any]:
    """Without those that are None, which keep the preset's value."""
    for name in options:
        if name not in OPTIONS:
            advice = pointer(name, FOR_FITTING) or f"The model's options are: priors, {', '.join(OPTIONS)}."
            raise InputError(f"There is no option {name!r}. " + advice)
    return {name: OPTIONS[name].check(name, value) for name, value in options.items() if value is not None}
