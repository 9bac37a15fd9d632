"""The report's total over its cells."""

from typing import NamedTuple

import pandas as pd

from ...hints import PerRow
from ...posterior import Posterior
from ..maps import response_label
from ..totals import total
from .pictures import Picture


class Index(NamedTuple):
    heading: str
    meaning: str
    table: pd.DataFrame
    picture: Picture | None


def index(posterior: Posterior, cells: pd.DataFrame, area: PerRow | None) -> Index | None:
    if area is None:
        return None
    meaning = f"The {response_label(posterior)} times each cell's area, added up over the map."
    return Index("Total", meaning, total(posterior, cells, area=area), None)
