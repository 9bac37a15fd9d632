"""The files that commands read and write."""

from argparse import Namespace
from io import BytesIO
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import InputError
from ..inputs.files import as_frame, atomic_path, read_table, write_table
from ..inputs.files.occupants import check_replaceable
from ..inputs.files.vector import split_layer
from ..inputs.files.writing import VECTOR_ENDINGS, check_writable, expanded
from . import flags
from .console import tell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet")
SHAPES = VECTOR_ENDINGS
PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_INPUTS = ("data", "fit", "new", "test", "rasters", "boundary", "background", "by", "population")


def has_ending(path: str, endings: tuple[str, ...]) -> bool:
    return path.lower().endswith(endings)


def check_output(options: Namespace, endings: tuple[str, ...] | None, flag: str = "out") -> None:
    """Refuse now a path that would fail after the long part. `endings` is None if any will do."""
    if (path := getattr(options, flag)) is None:
        return
    if endings and not has_ending(path, endings):
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(endings)}.")
    target = expanded(path).resolve()
    for source in _inputs(list(flags.given(options, *_INPUTS).values())):
        if expanded(split_layer(source)[0]).resolve() == target:
            raise InputError(f"--{flag} would overwrite the input {source}. Choose another name.")
    check_writable(path)
    check_replaceable(expanded(path))


def _inputs(given: str | list | dict) -> list[str]:
    if isinstance(given, str):
        return [given]
    return [path for each in (given.values() if isinstance(given, dict) else given) for path in _inputs(each)]


def read(path: str, options: Namespace) -> pd.DataFrame:
    return as_frame(read_table(path, **flags.given(options, *flags.READING, *flags.NO_DATA)))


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
