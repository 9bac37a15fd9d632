"""What users hold: a fit, with the workflow's calls as its methods."""

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ._util.hints import Client, Columns, FilePath, InferenceData, PerRow, Polygons, Rasters, ReferenceSystem, Table
from .errors import InputError
from .inputs.data.columns import Level, plain
from .inputs.files import as_frame
from .inputs.formula import Design
from .model import scores, storage
from .model.posterior import Posterior
from .workflow.anatomy import Anatomy
from .workflow.changes import Changes
from .workflow.checks import check as checks
from .workflow.checks import loo
from .workflow.checks.findings import Report
from .workflow.export import writers as export
from .workflow.predict import effects, exceedance, grid, patterns, polygon_totals, prediction, residuals, summaries
from .workflow.presentation import Presentation

if TYPE_CHECKING:
    from arviz import ELPDData
    from pymc import Model


class Fit(Presentation, Changes, Anatomy):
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

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each coefficient, on the data's scale: mean, sd, lower, upper, ess and r_hat."""
        return summaries.coefficients(self._posterior, level)

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """The columns of `summary`, for all that is not a coefficient, such as a dispersion or a field's scale."""
        return summaries.parameters(self._posterior, level)

    def effects(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """What a group or a smooth adds to eta, by level or by value: mean, sd, lower and upper.

        `name` is such as "boat", "depth | boat" for a slope, or "s(log(depth))".
        """
        return effects.effects(self._posterior, name, level)

    def predict(
        self,
        new: Table | None = None,
        *,
        level: float = 0.95,
        groups: bool = True,
        extrapolation: bool = False,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.DataFrame:
        """The expected response and the linear predictor at each row of `new`, or of the fitted data.

        Columns: mean, sd, lower and upper, and the same with the prefix `eta_`. The offset is included. For
        binomial data the expected response is the probability of one trial. `groups=False` leaves out the
        effects of groups such as `(1 | boat)`, here and in `draws`, `total`, `exceedance` and `export`.

        `extrapolation` adds a column of that name, here and in `export`: 0 where every covariate is within its fitted
        range, and otherwise how far the farthest lies beyond it, in widths of that range.
        """
        return prediction.predict(
            self._posterior, new, level=level, groups=groups, extrapolation=extrapolation, cores=cores, client=client
        )

    def draws(
        self, new: Table | None = None, kind: str = "eta", *, seed: int | None = None, groups: bool = True
    ) -> xr.DataArray:
        """Joint draws, dimensions (chain, draw, row), of "eta", of the "mean", or of a new "response".

        Responses are drawn with `seed`, which by default is the fit's own.
        """
        return prediction.draws(self._posterior, new, kind, seed=seed, groups=groups)

    def log_density(self, new: Table) -> np.ndarray:
        """The log posterior predictive density of each row's response, or of each point's place in its window."""
        if patterns.are_points(self._posterior, new := as_frame(new)):
            return patterns.log_density(self._posterior, new)
        return prediction.log_density(self._posterior, new)

    def patterns(self, count: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """Points simulated from a point process, indexed by their pattern. Each pattern has its own posterior draw."""
        return patterns.patterns(self._posterior, count, seed)

    def check(self) -> Report:
        """Check convergence, overdispersion, pattern in the residuals and limits that the sampler pressed.

        The result prints its advice, and has `.ok` and `.table` (check, passed, value, advice).
        """
        return checks.check(self._posterior)

    def residuals(self, kind: str = "quantile", seed: int | None = None) -> pd.Series:
        """The "quantile", "response" or "pearson" residual of each fitted row.

        Quantile residuals are randomised and taken at one draw, so they are standard normal if the model
        holds. `seed` is by default the fit's own.
        """
        return residuals.residuals(self._posterior, kind, seed)

    def loo(self) -> "ELPDData":
        """ArviZ's pointwise leave-one-out estimate, which `arviz.compare` accepts.

        Each row's own share of the fields and groups is integrated out before the draws are weighted.
        """
        found, unreliable = loo.loo(self._posterior)
        loo.warn_of_unreliable(self._posterior, unreliable)
        return found

    def score(self, test: Table) -> dict[str, float]:
        """On held-out rows: rmse, log_score (higher is better) and, for binary or binomial data, auc.

        Held-out points of a point process give log_score, and its gain over an even spread.
        """
        if len(test := as_frame(test)) == 0:
            raise InputError("The test data has no rows to score. Check any filter applied to it.")
        if patterns.are_points(self._posterior, test):
            return patterns.score(self._posterior, test)
        return scores.score(self, test)

    def total(
        self,
        new: "Table | Rasters | None" = None,
        *,
        by: "Columns | Polygons | None" = None,
        area: PerRow | None = None,
        population: "Rasters | None" = None,
        boundary: "Polygons | None" = None,
        statistic: str = "sum",
        threshold: float | None = None,
        level: float = 0.95,
        groups: bool = True,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.DataFrame:
        """The "sum" or "mean" of the expected response over the rows of `new`.

        Columns: mean, sd, lower, upper, median, cv (sd over mean), log_se (the sd of its log) and ess. It warns if a
        few draws decide the mean or sd, and `.attrs["covers"]` states what was added up, and in which unit.

        `by` names one or more columns, and gives a row for each group. `area` weights the rows: a column's
        name, one number, or a value for each row. Intervals come from joint draws. It warns if `new` is a
        `grid()` that holds effort at its median, and `.attrs["held"]` states the values that all rows share.
        For a fit in time, cells without the time column are repeated for each fitted time, which gives an index.

        `by` may be polygons, or their file: the result is then their table. `covered` is the share of each polygon's
        ground or people, or of a boundary's, that the result counts. `population` is a raster of counts, which weights
        the cells in place of `area`. `threshold` adds the chance that the statistic exceeds it. With no table, the
        cells are `grid(None)` with their areas.
        """
        return polygon_totals.total(
            self._posterior,
            new,
            by=by,
            area=area,
            population=population,
            boundary=boundary,
            statistic=statistic,
            threshold=threshold,
            level=level,
            groups=groups,
            cores=cores,
            client=client,
        )

    def exceedance(
        self,
        new: Table,
        threshold: float,
        *,
        scale: str = "mean",
        groups: bool = True,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.Series:
        """For each row of `new`, the probability that the "mean", or "eta", is above `threshold`."""
        return exceedance.exceedance(
            self._posterior, new, threshold, scale=scale, groups=groups, cores=cores, client=client
        )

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

    def export(
        self,
        path: FilePath,
        new: "Table | Rasters | None" = None,
        *,
        boundary: "Polygons | None" = None,
        threshold: float | None = None,
        scale: str = "mean",
        level: float = 0.95,
        crs: ReferenceSystem = None,
        extrapolation: bool = False,
        groups: bool = True,
        cores: int | None = None,
        client: Client = None,
        progressbar: bool = True,
    ) -> None:
        """Write predictions at `new`, or `grid(None)`, as a raster (.tif, .nc) or points (.gpkg, .geojson, .parquet).

        `new` is a table or rasters, and is clipped to `boundary`. Rasters of any size go to a GeoTIFF in tiles.
        There is a layer for each column of `predict`, and with `threshold` one of `exceedance`. `crs` labels
        the coordinates of a fit that has no reference system.
        """
        export.export(
            self._posterior,
            path,
            new,
            boundary=boundary,
            progressbar=progressbar,
            threshold=threshold,
            scale=scale,
            level=level,
            crs=crs,
            extrapolation=extrapolation,
            groups=groups,
            cores=cores,
            client=client,
        )

    def save(self, path: FilePath) -> None:
        """Write one netCDF file. It may replace a saved fit, once the new one is whole, but no other file."""
        storage.save(self._posterior, path)


def posterior_of(fit: Fit) -> Posterior:
    """For the rest of this package. Users have `Fit`'s methods."""
    return fit._posterior


def load(path: FilePath) -> Fit:
    """Open a saved fit. No code in the file is run."""
    return Fit(storage.load(path))
