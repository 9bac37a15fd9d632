"""What a fit has found in the field, and what each of its terms adds."""

import pandas as pd

from .._util.hints import Table
from ..model.posterior import Posterior
from .predict import boundaries, components, hotspots


class Anatomy:
    """The methods of `Fit` that take the map apart. `new` is by default the fitted data."""

    _posterior: Posterior

    def hotspots(self) -> pd.DataFrame:
        """A row for each peak or pit that has a knot in a quarter of the draws or more, the surest first.

        Columns: the coordinates; `probability`, the share of draws with a knot there; `height` above the surrounding
        field on the link's scale, negative for a pit; and `width`, the Gaussian's standard deviation, in the
        coordinates' unit, or in km for degrees. A delta family's table adds the `part`: "amount" or "presence".
        """
        return hotspots.hotspots(self._posterior)

    def boundaries(self, new: Table | None = None) -> pd.Series:
        """For each row of `new`, which needs only the coordinates, the probability that the field steps there.

        A step is a cliff, or an edge between regions, that passes within 2% of the map's longer side and is at least
        0.3 high on the link's scale. For a Gaussian response that is 0.3 of its standard deviation.
        """
        return boundaries.boundaries(self._posterior, new)

    def components(self, new: Table | None = None, *, groups: bool = True) -> pd.DataFrame:
        """A column for each term: the posterior mean of what it adds to eta. Each row adds up to `predict`'s eta_mean.

        After the formula's terms come the smooth `field`, and any `knots`, `cliffs` or `regions`, `offset` and
        `row_term`. For a delta family the terms are the amount's, and `presence` is the log of its probability.
        """
        return components.components(self._posterior, new, groups)
