"""What users hold: a fit, with the workflow's calls as its methods."""

import inspect
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from ._util.foreign_arguments import with_pointers
from ._util.hints import FilePath, InferenceData, PerRow, Polygons, Rasters, Table
from .errors import InputError, doubt
from .inputs.data.columns import Level, plain
from .inputs.files import as_frame
from .inputs.formula import Design
from .model import scores, storage
from .model.posterior import Posterior
from .workflow.checks import check, for_arviz, loo
from .workflow.checks.findings import Report
from .workflow.export import writers
from .workflow.outputs import OUTPUTS
from .workflow.plots import plot
from .workflow.predict import (
    boundaries,
    components,
    effects,
    field_range,
    grid,
    hotspots,
    indices,
    patterns,
    polygon_totals,
    prediction,
    residuals,
    slopes,
    summaries,
)
from .workflow.report import rendering

if TYPE_CHECKING:
    from arviz import ELPDData
    from pymc import Model


P = ParamSpec("P")
T = TypeVar("T")


def _method(function: Callable[Concatenate[Posterior, P], T], *hidden: str) -> Callable[Concatenate[Any, P], T]:
    """A function of a posterior as a method, with its signature and help. The `hidden` arguments are the package's."""
    whole = inspect.signature(function)
    first, *rest = (each for each in whole.parameters.values() if each.name not in hidden)
    signature = whole.replace(parameters=[inspect.Parameter("self", first.kind), *rest])

    @wraps(function)
    def method(self: "Fit", /, *arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            signature.bind(self, *arguments, **keywords)
        except TypeError as error:
            raise TypeError(f"Fit.{function.__name__}() {error}") from None
        return function(self._posterior, *arguments, **keywords)

    vars(method)["__signature__"] = signature
    method.__module__, method.__qualname__ = __name__, f"Fit.{function.__name__}"
    return with_pointers(method)


class Fit:
    """A fitted spatial regression, from `fit` or `load`."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    def __repr__(self) -> str:
        design, (chains, draws) = self.design, self._posterior.shape
        size = f"{len(self.data):,} rows, {chains} chains of {draws} draws"
        return f"<Fit {design.formula!r}: {design.family}, {size}>"

    @property
    def design(self) -> Design:
        """The frozen formula, levels and projection."""
        return self._posterior.design

    @property
    def data(self) -> pd.DataFrame:
        """The rows and columns that were fitted."""
        return self._posterior.data

    @property
    def seconds(self) -> float:
        """How long the fit took."""
        return self._posterior.seconds

    @property
    def idata(self) -> InferenceData:
        """The draws, as the installed ArviZ reads them."""
        return self._posterior.idata

    @property
    def model(self) -> "Model":
        """The PyMC model that was sampled."""
        return self._posterior.model

    @with_pointers
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each coefficient, on the data's scale: mean, sd, lower, upper, ess and r_hat."""
        return summaries.coefficients(self._posterior, level)

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """The columns of `summary`, for all that is not a coefficient, such as a dispersion or a field's scale."""
        return summaries.parameters(self._posterior, level)

    def field(self, level: float = 0.95) -> pd.DataFrame:
        """How strong the spatial field is, and how far it reaches: mean, sd, lower, upper and unit.

        The row "sd" is its standard deviation over the sites, on the link's scale. The row "range" is the distance
        at which its correlation falls to 0.13, in the coordinates' unit, or in km for degrees.
        """
        if stretch := field_range.stretch_words(self._posterior):
            doubt(stretch)
        return field_range.field_table(self._posterior, level)

    predict = _method(prediction.predict)
    draws = _method(prediction.draws)
    exceedance = _method(prediction.exceedance)
    total = _method(polygon_totals.total, "around")
    patterns = _method(patterns.patterns)
    residuals = _method(residuals.residuals, "new")
    export = _method(writers.export, "values", "encoded")
    plot = _method(plot.plot)
    to_arviz = _method(for_arviz.to_arviz)
    # Every declared output becomes a method. A line here also shows it to type checkers and editors.
    effects = _method(effects.effects, "others")
    coefficient = _method(slopes.coefficient)
    change = _method(indices.change)
    centre_of_gravity = _method(indices.centre_of_gravity)
    area_occupied = _method(indices.area_occupied)
    hotspots = _method(hotspots.hotspots)
    boundaries = _method(boundaries.boundaries)
    components = _method(components.components)

    @with_pointers
    def log_density(self, new: Table) -> np.ndarray:
        """The log posterior predictive density of each row's response, or of each point's place in its window."""
        if patterns.are_points(self._posterior, new := as_frame(new)):
            return patterns.log_density(self._posterior, new)
        return prediction.log_density(self._posterior, new)

    def check(self) -> Report:
        """Check convergence, overdispersion, pattern in the residuals and limits that the sampler pressed.

        The result prints its advice, and has `.ok` and `.table` (check, passed, value, advice).
        """
        return check.check(self._posterior)

    def loo(self) -> "ELPDData":
        """ArviZ's pointwise leave-one-out estimate, which `arviz.compare` accepts.

        Each row's own share of the fields and groups is integrated out before the draws are weighted.
        """
        found, unreliable = loo.loo(self._posterior)
        loo.warn_of_unreliable(self._posterior, unreliable)
        return found

    @with_pointers
    def score(self, test: Table) -> dict[str, float]:
        """On held-out rows: rmse, log_score (higher is better) and, for binary or binomial data, auc.

        Held-out points of a point process give log_score, and its gain over an even spread.
        """
        if len(test := as_frame(test)) == 0:
            raise InputError("The test data has no rows to score. Check any filter applied to it.")
        if patterns.are_points(self._posterior, test):
            return patterns.score(self._posterior, test)
        return scores.score(self, test)

    def grid(
        self,
        size: int | None = 100,
        *,
        rasters: "Rasters | None" = None,
        boundary: "Polygons | None" = None,
        **values: Level,
    ) -> pd.DataFrame:
        """Cells that cover the surveyed area, `size` along its longer side, with their `cell_area`.

        Covariates and effort are held at their median or commonest level, or at `values`. For a rate,
        give one unit of effort, as in `grid(hooks=1)`. A group's column holds "(population)", which leaves
        its effect out.

        The fit's rasters and boundary, or those given here, set the area and the covariates. `size=None` gives the
        finest raster's own cells. A point process gives its window.
        """
        # A covariate may bear either name.
        if isinstance(rasters, str | Real) and "rasters" in self.data:
            values, rasters = values | {"rasters": plain(rasters)}, None
        if isinstance(boundary, str | Real) and "boundary" in self.data:
            values, boundary = values | {"boundary": plain(boundary)}, None
        around = grid.surroundings_for(self._posterior, rasters, boundary)
        return grid.grid_over(self._posterior, around, size, values)

    def report(
        self,
        path: FilePath,
        new: "Table | Rasters | None" = None,
        *,
        threshold: float | None = None,
        area: PerRow | None = None,
        sites: bool = True,
        title: str | None = None,
        unit: str | None = None,
    ) -> None:
        """Write one HTML file that works offline: the model, its checks, estimates, plots and an interactive map.

        The map is over `new`, a table or rasters, or over the surveyed area. Its exceedance is of `threshold`,
        by default the map's median. A fit with time gets an index, and `area` weights the cells as in `total`.
        `sites=False` keeps the sites' locations out of the file. `unit` is as in `plot`.
        """
        from .workflow.report.report import write_report

        write_report(self._posterior, path, new, threshold=threshold, area=area, sites=sites, title=title, unit=unit)

    def _repr_html_(self) -> str:
        return rendering.fit_html(self._posterior)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file. It may replace a saved fit, once the new one is whole, but no other file."""
        storage.save(self._posterior, path)


for _name in OUTPUTS.keys() - vars(Fit).keys():
    setattr(Fit, _name, _method(OUTPUTS[_name].function))


def posterior_of(fit: Fit) -> Posterior:
    """For the rest of this package. Users have `Fit`'s methods."""
    return fit._posterior


def load(path: FilePath) -> Fit:
    """Open a saved fit. No code in the file is run."""
    return Fit(storage.load(path))
