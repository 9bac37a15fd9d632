"""How a fit shows itself."""

from typing import TYPE_CHECKING

import pandas as pd

from .._util.foreign_arguments import with_pointers
from .._util.hints import FilePath, InferenceData, PerRow, Rasters, Table
from ..inputs.data.doubts import doubt
from ..model.posterior import Posterior
from .checks import for_arviz
from .predict import reach
from .report import notebook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Presentation:
    """The methods of `Fit` that draw and report."""

    _posterior: Posterior

    def __init_subclass__(cls) -> None:
        # Not every method: a wrapper's frame would take the place of the user's line in the warnings of the others.
        for name in ("predict", "draws", "exceedance", "log_density", "score", "residuals", "summary", "plot"):
            setattr(cls, name, with_pointers(getattr(cls, name)))

    def plot(
        self,
        kind: str = "mean",
        new: Table | None = None,
        *,
        ax: "Axes | None" = None,
        threshold: float | None = None,
        covariate: str | None = None,
        sites: bool = True,
        scale_bar: bool = True,
        log: bool | None = None,
        unit: str | None = None,
        area: PerRow | None = None,
    ) -> "Axes":
        """Draw on Matplotlib axes, and return them.

        Maps over `new`, or over `grid()`: "mean", "sd", "exceedance" (of `threshold`), "field", "regions",
        "boundaries", "knots", "bandwidth" and "roughness". Of held-out rows `new`, or of the fitted rows:
        "calibration", "residuals" and "qq". Of one `covariate`, group or smooth: "effect". Of the chains: "trace",
        where `covariate` may name one coefficient or parameter. Of a varying slope: "coefficient". Of a fit in time:
        "times", a map for each, and "index", the total over `new` weighted by `area`.

        Maps show the `sites` and a `scale_bar`. `log` forces or forbids a log colour scale, which skewed means get
        by default. `unit`, such as "km", labels the coordinates of a fit with no reference system.
        """
        from .plots import plot as plots  # Matplotlib is slow to import

        return plots.plot(
            self._posterior,
            kind,
            new,
            ax=ax,
            threshold=threshold,
            covariate=covariate,
            sites=sites,
            scale_bar=scale_bar,
            area=area,
            log=log,
            unit=unit,
        )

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
        from .report.report import write_report

        write_report(self._posterior, path, new, threshold=threshold, area=area, sites=sites, title=title, unit=unit)

    def _repr_html_(self) -> str:
        return notebook.fit_html(self._posterior)

    def field(self, level: float = 0.95) -> pd.DataFrame:
        """How strong the spatial field is, and how far it reaches: mean, sd, lower, upper and unit.

        The row "sd" is its standard deviation over the sites, on the link's scale. The row "range" is the distance
        at which its correlation falls to 0.13, in the coordinates' unit, or in km for degrees.
        """
        if stretch := reach.stretch_words(self._posterior):
            doubt(stretch)
        return reach.field_table(self._posterior, level)

    def to_arviz(self, *, pointwise: bool = True) -> InferenceData:
        """The draws that ArviZ's plots and tables are for: `beta` and the rows of `parameters`.

        Unlike `idata` it leaves out the field's thousands of coefficients. With `pointwise` it has the log likelihood
        and a predictive draw of each row, for `arviz.compare` and predictive checks.
        """
        return for_arviz.to_arviz(self._posterior, pointwise)
