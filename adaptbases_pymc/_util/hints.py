"""The types of the arguments that many calls share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import arviz
    import distributed
    import pyproj
    import shapely
    import xarray


class ForeignTable(Protocol):
    """Such as polars' and Arrow's."""

    def to_pandas(self) -> pd.DataFrame: ...


FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = pd.DataFrame | ForeignTable | Mapping[str, ArrayLike] | np.ndarray | FilePath
Columns: TypeAlias = str | Sequence[str]
# A column's name, one number, or a value for each row.
PerRow: TypeAlias = str | ArrayLike
NaValues: TypeAlias = str | float | Iterable["NaValues"] | Mapping[str, "NaValues"] | None
# The rest are quoted, since their libraries are optional or slow to import.
Client: TypeAlias = "distributed.Client | str | None"
ReferenceSystem: TypeAlias = "pyproj.CRS | str | int | None"
# The first under ArviZ 0, and the second since.
InferenceData: TypeAlias = "arviz.InferenceData | xarray.DataTree"
# Files or xarray objects: one, a list, or a mapping from the names in the formula.
Rasters: TypeAlias = "FilePath | xarray.DataArray | xarray.Dataset | Sequence[Rasters] | Mapping[str, Rasters]"
# A GeoDataFrame or GeoSeries, a GIS file, shapes, or a table of one ring's vertices.
Polygons: TypeAlias = "Table | pd.Series | shapely.Geometry | Sequence[shapely.Geometry]"
