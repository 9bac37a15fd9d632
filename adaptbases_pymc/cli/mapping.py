"""`adaptbases map`: what is checked before its fit, and written after it."""

from argparse import Namespace

import pandas as pd

from ..errors import InputError
from ..inputs.data.coordinates import has_geometry
from ..inputs.files import write_table
from ..inputs.files.occupants import check_replaceable
from ..inputs.files.writing import expanded
from ..inputs.gis.polygons import as_shapes
from ..inputs.gis.rasters import read_rasters
from ..inputs.gis.table_locations import AREA
from ..model.posterior import Posterior
from ..model.storage import check_destination
from ..workflow.export.writers import ENDINGS, export
from ..workflow.predict.grid import surroundings_for
from ..workflow.predict.landscape import cells_to_total
from ..workflow.predict.polygon_totals import total
from . import files, flags
from .console import show_table, tell
from .prediction_rows import held_values


def check_options(options: Namespace) -> None:
    files.check_output(options, ENDINGS)
    check_replaceable(expanded(options.out), is_map=True)
    shaped = options.by is not None or options.boundary is not None
    files.check_output(options, files.TABLES + files.SHAPES * shaped, "totals")
    files.check_output(options, None, "save")
    outputs = [expanded(path).resolve() for path in flags.given(options, "out", "totals", "save").values()]
    if len(set(outputs)) < len(outputs):
        raise InputError("--out, --totals and --save need different names.")
    if options.save is not None:
        check_destination(options.save)
    if options.by is not None:
        as_shapes(options.by)
    if options.population is not None:
        read_rasters(options.population)


def write_results(posterior: Posterior, options: Namespace) -> None:
    values, shared = held_values(posterior, options), flags.given(options, "level", *flags.MACHINES)
    layers = flags.given(options, "threshold", "extrapolation")
    export(posterior, options.out, **layers, values=values, progressbar=not options.quiet, **shared)
    files.progress(options, f"Wrote {options.out}.")
    if not flags.given(options, "totals", "by", *flags.POLYGON_TOTALS):
        return
    around, by_people = surroundings_for(posterior, None, None), options.population is not None
    # Chances add up to cases over people, but to nothing over area.
    statistic = options.statistic or ("mean" if posterior.family.binary and not by_people else "sum")
    table = total(
        posterior,
        cells_to_total(posterior, around, values),
        by=options.by or options.boundary,
        area=None if by_people else AREA,
        population=options.population,
        around=around,
        statistic=statistic,
        **shared,
    )
    tell_cover(table, options)
    if options.totals is not None:
        write_table(table, options.totals)
        files.progress(options, f"Wrote {options.totals}.")
    print(f"\nThe {statistic} of the expected response, weighted by {'population' if by_people else 'area'}:")
    show_totals(table)


def tell_cover(table: pd.DataFrame, options: Namespace) -> None:
    files.progress(options, f"The result is over {table.attrs['covers']}.")


def show_totals(table: pd.DataFrame) -> None:
    if "held" in table.attrs:
        tell(f"Held at {table.attrs['held']}.")
    show_table(pd.DataFrame(table.drop(columns=table.geometry.name)) if has_geometry(table) else table)
