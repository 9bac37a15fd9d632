"""`adaptbases read`: how a file was understood, before any time is spent on a fit."""

from argparse import Namespace

import pandas as pd
from pandas.api import types

from ..inputs.data.columns import is_missing, is_text
from ..inputs.data.coordinates import has_geometry
from ..inputs.data.suspect_codes import warn_of_codes
from ..inputs.data.text_dates import date_example
from ..inputs.files.reading import read_and_describe
from ..inputs.files.writing import without_geometry
from . import flags


def read(options: Namespace) -> None:
    table, facts = read_and_describe(options.data, **flags.given(options, *flags.READING, *flags.NO_DATA))
    if has_geometry(table):
        shapes = ", ".join(
            f"{count:,} {kind}" for kind, count in table.geom_type.fillna("missing").value_counts().items()
        )
        facts |= {"shapes": shapes or "none", "system": table.crs.name if table.crs else "none"}
        table = without_geometry(table)
    for name, value in (facts | {"rows": f"{len(table):,}", "columns": f"{table.shape[1]:,}"}).items():
        print(f"{name:<11}{value}")
    lines = [("column", "type", "missing", "values")]
    for name, column in table.items():
        if column.dtype == object and types.infer_dtype(column) in ("mixed", "bytes", "unknown-array"):
            lines.append((str(name), "object", f"{column.isna().sum():,}", ""))
            continue
        gaps = is_missing(column)
        lines.append((str(name), _kind(column), f"{gaps.sum():,}", _values(column[~gaps])))
        warn_of_codes(column.to_frame())
    width = max(len(line[0]) for line in lines)
    print()
    for name, kind, missing, values in lines:
        print(f"{name:<{width}}  {kind:<13}{missing:>8}  {values}".rstrip())


def _kind(column: pd.Series) -> str:
    if date_example(column):
        return "date as text"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "category"
    if is_text(column):
        return "text"
    kinds = {"b": "boolean", "i": "integer", "u": "integer", "f": "number", "M": "date"}
    return kinds.get(column.dtype.kind) or types.infer_dtype(column)


def _values(present: pd.Series) -> str:
    if present.empty:
        return ""
    if present.dtype.kind in "iuf":
        return f"{present.min():.10g} to {present.max():.10g}"
    distinct = present.drop_duplicates()
    shown = ", ".join(repr(str(value)[:25]) for value in distinct.iloc[:3])
    return f"{len(distinct):,} distinct: {shown}{', ...' if len(distinct) > 3 else ''}"
