"""The search over the number of regions, K."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.hints import Client, PerRow, Table
from .._util.parallel import pool, usable_cores
from ..errors import InputError, Message, one_of, whole_number
from ..field.options import MOST_REGIONS
from ..field.settings import PRESETS, Settings, settings_for
from ..inputs.spec import MODEL_ARGUMENTS, ModelSpec, read_arguments
from .cross_validation import validate
from .elbow import criteria, elbow
from .study import Study, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# How many candidates to try, and the largest, when none are given.
_TRIED, _LARGEST = {"elbow": 12, "cv": 4}, 64
_CLUSTER_OPTIONS = ("fewest_region_rows", "cluster_nodes")


@dataclass(frozen=True, eq=False)
class RegionChoice:
    """`best` is the chosen number of regions, and `table` has a row for each candidate."""

    best: int
    table: pd.DataFrame

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the criteria against the number of regions, and return the Matplotlib axes."""
        from ..workflow.plots.diagnostic_charts import region_chart
        from ..workflow.plots.drawing import draw_chart  # Matplotlib is slow to import

        return draw_chart(region_chart(self.table, self.best), ax)

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format='{:.5g}'.format)}\nChosen: {self.best} regions"


def choose_regions(
    formula: str,
    data: Table,
    *,
    method: str = "elbow",
    candidates: Sequence[int] | None = None,
    folds: PerRow | None = None,
    blocks: bool | float | None = None,
    seed: int | None = None,
    cores: int | None = None,
    client: Client = None,
    progressbar: bool = True,
    **arguments: Any,
) -> RegionChoice:
    """Choose the number of regions. The result has `.best`, `.table` and `.plot()`.

    Parameters
    ----------
    method
        "elbow" is the paper's quick guide, and samples nothing: it finds where AIC stops falling in a plain
        regression on the covariates, three global levels and the clusters. "cv" cross-validates the model
        itself on shared folds, and takes the best log score.
    candidates
        Numbers of regions to try. By default they run from 4 to as many as the rows can fill.
    folds, blocks, seed, cores, client
        As in `cross_validate`.
    **arguments
        As in `fit`, but for regions.
    """
    one_of("method", method, _TRIED)
    arguments = {name: value for name, value in arguments.items() if value is not None}
    if "regions" in arguments:
        raise InputError.of("choose_regions chooses {regions=} itself. Give the numbers to try as {candidates=}.")
    spec, run = read_arguments(
        formula=formula, seed=seed, cores=cores, client=client, progressbar=progressbar, **arguments
    )
    study, settings = Study.of(spec, data), _cluster_settings(spec)
    tried = candidate_counts(study, candidates, method)
    index = pd.Index(tried, name="regions")
    if method == "cv":
        variants = [replace(study.spec, regions=regions) for regions in tried]
        runs = validate(study, variants, run, 5 if folds is None else folds, blocks)
        best = int(np.argmax([each.scores["log_score"] for each in runs]))
        points = np.array([each.predictions["log_score"] for each in runs])
        table = pd.DataFrame([each.scores for each in runs], index).assign(
            log_score_se=(points - points[best]).std(axis=1, ddof=1) / np.sqrt(points.shape[1]),
            converged=[each.folds["converged"].all() for each in runs],
        )
        return RegionChoice(tried[best], table)

    one_of("preset", spec.preset, PRESETS)
    given = [
        *arguments,
        *(name for name, value in (("folds", folds), ("blocks", blocks)) if value is not None),
    ]
    used = {*MODEL_ARGUMENTS, *_CLUSTER_OPTIONS} - {"coefficients", "priors"}
    if unused := [name for name in given if name not in used]:
        raise InputError(
            f"The elbow method samples nothing, so it has no use for {', '.join(unused)}. "
            + Message('Leave that out, or pass {method="cv"}.')
        )
    if tried[0] == 0:
        raise InputError.of('The elbow method needs at least 1 region. To try none, pass {method="cv"}.')
    with pool((study.design, study.rows, settings), min(usable_cores(cores), len(tried)), client) as workers:
        table = pd.DataFrame(list(counted(workers.map(criteria, tried), len(tried), progressbar)), index)
    return RegionChoice(elbow(table["aic"]), table)


def _cluster_settings(spec: ModelSpec) -> Settings:
    return settings_for("paper", **{name: spec.options.get(name) for name in _CLUSTER_OPTIONS})


def candidate_counts(study: Study, candidates: Sequence[int] | None, method: str) -> list[int]:
    fewest_rows = _cluster_settings(study.spec).fewest_region_rows
    rows, sites = len(study.rows.xy), len(np.unique(study.rows.xy, axis=0))
    if candidates is not None:
        if np.ndim(candidates) != 1 or not len(candidates):
            raise InputError(f"candidates must list numbers of regions, such as [9, 16, 25], not {candidates!r}.")
        return sorted({whole_number("Each candidate", each, 0, min(sites, MOST_REGIONS)) for each in candidates})
    least, most = max(4, int(np.ceil(np.log10(rows)))), min(rows // fewest_rows, sites, _LARGEST)
    if most <= least:
        raise InputError(
            f"{rows:,} rows at {sites:,} sites cannot fill more than {least} regions of {fewest_rows} rows, so there "
            "is nothing to search. " + Message("Give {candidates=}, or a smaller fewest_region_rows.")
        )
    return np.unique(np.rint(np.linspace(least**0.5, most**0.5, _TRIED[method]) ** 2).astype(int)).tolist()
