"""The report's total over its cells, which for a fit in time is an index."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from ..._util.hints import PerRow
from ...model.posterior import Posterior
from ..plots.drawing import draw_chart
from ..plots.maps import response_label
from ..plots.time_charts import index_chart, time_label
from ..predict.held import AREA
from ..predict.totals import total
from .pictures import Picture, picture


class Index(NamedTuple):
    heading: str
    meaning: str
    table: pd.DataFrame
    picture: Picture | None


def index(posterior: Posterior, cells: pd.DataFrame, area: PerRow | None, times: list[str] | None) -> Index | None:
    """`times` are labels for the times in order, where the fit knows them only by number."""
    time = posterior.design.time
    if area is None and time is None:
        return None
    area = AREA if area is None and AREA in cells else area
    weighted = "" if area is None else " times each cell's area"
    table = total(posterior, cells, by=time, area=area)
    meaning = f"The {response_label(posterior)}{weighted}, added up over {table.attrs['covers']}."
    if time is None:
        return Index("Total", meaning, table, None)
    # The page states what is held, in the user's own terms.
    drawn = picture(partial(draw_chart, index_chart(posterior, table, "", times)), f"The index by {time}.")
    return Index("Index", meaning, table.set_axis(pd.Index(times or map(time_label, table.index), name=time)), drawn)
