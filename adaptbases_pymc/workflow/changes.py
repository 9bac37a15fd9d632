"""What a fit says of change: over time, and over the map."""

import pandas as pd

from .._util.hints import Client, Columns, PerRow, Table
from ..model.posterior import Posterior
from .predict import indices, slopes


class Changes:
    """The methods of `Fit` about change. `new`, `by` and `area` are as in `total`."""

    _posterior: Posterior

    def coefficient(self, name: str, new: Table | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """The whole slope of a `varying` covariate at each row of `new`: mean, sd, lower and upper.

        `new` needs only the coordinates, and is by default the fitted data.
        """
        return slopes.coefficient(self._posterior, name, new, level)

    def change(
        self,
        new: Table,
        start: object = None,
        end: object = None,
        *,
        by: Columns | None = None,
        area: PerRow | None = None,
        level: float = 0.95,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.DataFrame:
        """The total at the time `end` less that at `start`, by default the last and the first fitted times.

        Columns: mean, sd, lower, upper and probability_of_rise; and for positive totals the median `ratio`, with
        ratio_lower and ratio_upper; and the `start` and `end` that were used.
        """
        return indices.change(
            self._posterior, new, start, end, by=by, area=area, level=level, cores=cores, client=client
        )

    def centre_of_gravity(
        self,
        new: Table,
        *,
        by: Columns | None = None,
        area: PerRow | None = None,
        level: float = 0.95,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.DataFrame:
        """At each time, the mean location weighted by the expected response: X_mean, X_sd, X_lower and so on."""
        return indices.centre_of_gravity(
            self._posterior, new, by=by, area=area, level=level, cores=cores, client=client
        )

    def area_occupied(
        self,
        new: Table,
        *,
        by: Columns | None = None,
        area: PerRow | None = None,
        level: float = 0.95,
        cores: int | None = None,
        client: Client = None,
    ) -> pd.DataFrame:
        """At each time, the area that would hold the total at the density that the average individual meets."""
        return indices.area_occupied(self._posterior, new, by=by, area=area, level=level, cores=cores, client=client)
