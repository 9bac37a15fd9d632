"""The command of any declared output."""

from argparse import Namespace

import pandas as pd

from ..inputs.files.writing import beside
from ..inputs.gis.table_locations import AREA
from ..model import storage
from ..workflow.outputs import Output
from . import files, flags, mapping
from .console import show_table
from .prediction_rows import area_given, cells_of, cells_through_time, has_table


def declared_output(options: Namespace) -> None:
    output: Output = options.output
    files.check_output(options, files.TABLES)
    posterior = storage.load(options.fit)
    arguments = flags.given(options, *(name for name in output.parameters if name in flags.SHARED))
    for name, (spelling, _, _) in output.flags.items():
        if (value := getattr(options, spelling.lstrip("-").replace("-", "_"))) is not None:
            arguments[name] = value
    if output.per == "row":
        table = output.function(posterior, new=(cells := cells_of(posterior, options)), **arguments)
        files.write(beside(cells, pd.DataFrame(table).add_prefix(output.prefix)), options)
    elif output.per == "total":
        cells = cells_through_time(posterior, options)
        arguments["area"] = AREA if options.area is None and not has_table(options) else area_given(options, cells)
        mapping.tell_cover(table := output.function(posterior, new=cells, **arguments), options)
        files.write(table, options)
        mapping.show_totals(table)
    else:
        files.write(table := output.function(posterior, **arguments), options)
        if options.out is None or not output.long:
            show_table(table)
