"""One HTML file that tells a fit to someone who has neither Python nor a network."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from ..._util.arguments import Switch
from ..._util.hints import FilePath, PerRow, Rasters, Table
from ..._util.version import __version__
from ...errors import DataWarning, Field, InputError, spell, spell_term
from ...inputs.files import as_frame, atomic_path
from ...inputs.files.writing import check_writable
from ...inputs.formula.design import EXTRAPOLATION
from ...inputs.gis.rasters import is_raster
from ...model.posterior import Posterior
from ..checks.check import check
from ..outputs import OUTPUTS
from ..plots.drawing import draw_chart
from ..plots.maps import response_label, response_name
from ..plots.time_charts import index_chart, time_label
from ..predict import field_range, summaries
from ..predict.fitted_times import fitted_times
from ..predict.grid import surroundings_for
from ..predict.held import AREA, held_note
from ..predict.landscape import with_every_mark
from ..predict.totals import total
from ..predict.units import rounded
from . import pictures
from .atlas import atlas
from .default_cells import default_cells, frames_of, raster_cells, refuse_many_cells, refuse_sites
from .pictures import Picture, picture
from .rendering import render
from .words import Wording, model_words

ENDINGS = (".html", ".htm")
_PLAIN = Wording()


def write_report(
    posterior: Posterior,
    path: FilePath,
    new: "Table | Rasters | None" = None,
    *,
    threshold: float | None = None,
    area: PerRow | None = None,
    sites: bool = True,
    title: str | None = None,
    unit: str | None = None,
    wording: Wording = _PLAIN,
    summed: pd.DataFrame | None = None,
    cautions: Sequence[str] = (),
) -> None:
    """`summed` are the cells of the total, if they are not those of the map. `cautions` are R's, about the cells."""
    check_writable(path)
    if not str(path).lower().endswith(ENDINGS):
        raise InputError(f"A report is a web page. End the name {path} with .html.")
    Switch("sites").check("sites", sites)
    if is_raster(new):
        new = raster_cells(posterior, surroundings_for(posterior, new, None), None, {})
    cells = default_cells(posterior, sites) if new is None else as_frame(new)
    time = posterior.design.time
    refuse_many_cells(len(cells) * (len(fitted_times(posterior)) if time and time not in cells.columns else 1))
    if len(cells) == 0:
        raise InputError("The new data has no rows to map. Check any filter applied to it.")
    if not sites and new is not None:
        refuse_sites(posterior, cells)
    if summed is None:
        summed = default_cells(posterior, sites=True) if new is None and not sites else cells
        summed = with_every_mark(posterior, summed) if new is None and np.asarray(area).ndim == 0 else summed
    # The page is read elsewhere, so it carries the doubts that were raised in making it.
    with _heard() as about_cells:
        frames = frames_of(posterior, cells, wording.times)
        maps = atlas(posterior, frames, threshold, sites, unit, wording.spelling)
    with _heard() as about_totals:
        totals = index(posterior, summed, area, wording.times)
    about_totals = {text: each for text, each in about_totals.items() if text not in about_cells}
    for each in (about_cells | about_totals).values():
        warnings.warn(each, stacklevel=3)
    # A doubt about the cells may give the bounds of the sites.
    doubts = about_cells | about_totals if sites else about_totals
    # R has judged the covariates' ranges in the user's own columns.
    if EXTRAPOLATION in cells.columns:
        doubts = {text: each for text, each in doubts.items() if not getattr(each, "_about_codes", False)}
    said = [spell(each, wording.spelling) for each in doubts.values() if isinstance(each, DataWarning)]
    page = render(
        "report.html",
        title=f"A spatial model of {response_name(posterior)}" if title is None else str(title),
        formula=wording.formula or posterior.design.formula,
        words=model_words(posterior, wording.covariates, wording.spelling),
        held=held_note(posterior.design, cells) if wording.held is None else wording.held,
        cautions=[*(cautions if sites else ()), *said],
        sites=sites,
        version=__version__,
        plotly=get_plotlyjs(),
        atlas=maps,
        index=totals,
        **_estimates(posterior, sites, unit, wording),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


@contextmanager
def _heard() -> Iterator[dict[str, Warning | str]]:
    """Once the block ends, its warnings by their text."""
    found: dict[str, Warning | str] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield found
    found |= {str(each.message): each.message for each in caught}


def _outputs(posterior: Posterior) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each with its heading and the first line of its help."""
    for output in filter(lambda each: each.heading, OUTPUTS.values()):
        try:
            table = output.function(posterior)
        except InputError:  # it is not for this kind of fit
            continue
        for name in table.columns.intersection(posterior.design.coords):  # three digits would not find a place
            table[name] = [rounded(value, 6) for value in table[name]]
        yield output.heading, (output.function.__doc__ or "").partition("\n")[0], table


def _estimates(posterior: Posterior, sites: bool, unit: str | None, wording: Wording) -> dict[str, object]:
    def spelling(field: Field) -> str:
        return "" if field.kind == "place" and not sites else wording.spelling(field)

    coefficients = summaries.coefficients(posterior)
    return {
        "checks": check(posterior)._spelt(spelling),
        "coefficients": coefficients if wording.coefficients is None else coefficients.set_axis(wording.coefficients),
        "parameters": summaries.parameters(posterior).rename(index=lambda name: spell_term(name, spelling)),
        "field": field_range.field_words(posterior, unit),
        # They may name places near the sites.
        "outputs": list(_outputs(posterior)) if sites else [],
        "effects": pictures.effect_pictures(posterior, wording, sites),
        "diagnostics": pictures.diagnostic_pictures(posterior, sites, unit),
    }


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
