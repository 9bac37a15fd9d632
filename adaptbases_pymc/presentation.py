"""How a fit shows itself."""

from typing import TYPE_CHECKING

from .hints import Table
from .posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Presentation:
    """The methods of `Fit` that draw and report."""

    _posterior: Posterior

    def plot(
        self,
        kind: str = "mean",
        new: Table | None = None,
        *,
        ax: "Axes | None" = None,
        threshold: float | None = None,
        covariate: str | None = None,
    ) -> "Axes":
        """Draw on Matplotlib axes, and return them.

        Maps over `new`, or over `grid()`: "mean", "sd", "exceedance" (of `threshold`), "regions",
        "boundaries", "knots", "bandwidth" and "roughness". Of held-out rows `new`, or of the fitted rows:
        "calibration" and "residuals". Of one `covariate`, group or smooth: "effect".
        """
        from .workflow import plots  # Matplotlib is slow to import

        return plots.plot(self._posterior, kind, new, ax=ax, threshold=threshold, covariate=covariate)
