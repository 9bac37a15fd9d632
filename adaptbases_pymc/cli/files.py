"""The files that commands read and write."""

from argparse import Namespace
from io import BytesIO
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import InputError
from ..files import as_frame, atomic_path, read_table, write_table
from ..files.writing import check_writable, expanded
from . import flags
from .console import tell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet")
PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def has_ending(path: str, endings: tuple[str, ...]) -> bool:
    return path.lower().endswith(endings)


def check_output(options: Namespace, endings: tuple[str, ...] | None) -> None:
    """Refuse now a path that would fail after the long part. `endings` is None if any will do."""
    if options.out is None:
        return
    if endings and not has_ending(options.out, endings):
        raise InputError(f"Cannot tell the format of {options.out}. End its name with one of: {', '.join(endings)}.")
    target = expanded(options.out).resolve()
    for source in flags.given(options, "data", "fit", "new", "test").values():
        if expanded(source).resolve() == target:
            raise InputError(f"--out would overwrite the input {source}. Choose another name.")
    check_writable(options.out)


def read(path: str, options: Namespace) -> pd.DataFrame:
    return as_frame(read_table(path, **flags.given(options, *flags.READING, *flags.NO_DATA)))


def beside(inputs: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Both tables' columns. The results keep their names, which scripts rely on."""
    for name in results.columns.intersection(inputs.columns):
        other = f"{name}_input"
        while other in inputs.columns:
            other += "_input"
        inputs = inputs.rename(columns={name: other})
    return pd.concat([inputs, results], axis=1)


def write(table: pd.DataFrame, options: Namespace) -> None:
    if options.out is not None:
        write_table(table, options.out)
        progress(options, f"Wrote {options.out}.")


def new_figure(width: float = 7, height: float = 5.5) -> "Figure":
    """A figure that needs no display."""
    from matplotlib.figure import Figure

    return Figure((width, height), layout="compressed")


def write_figure(figure: "Figure", options: Namespace) -> None:
    picture = BytesIO()  # Pillow does not notice when a full disk cuts a JPEG short
    figure.savefig(picture, format=options.out.rpartition(".")[2].lower(), dpi=150, bbox_inches="tight")
    with atomic_path(options.out) as temporary:
        temporary.write_bytes(picture.getvalue())
    progress(options, f"Wrote {options.out}.")


def progress(options: Namespace, message: str) -> None:
    if not options.quiet:
        tell(message)
