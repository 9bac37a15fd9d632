"""Finds the tables of a Breeding Bird Survey release. They are known by their columns, as file names vary."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pandas as pd

from adaptbases_pymc.errors import InputError

from .frames import R_SUFFIXES, existing, read_every_frame

_NEW_NAMES = {"lati": "latitude", "longi": "longitude", "count": "speciestotal"}
_TELLING_COLUMNS = {"aou", "speciestotal", "latitude", "runtype", "stop1", "count10"}
# The 50-stop files hold millions of rows of 57 columns.
_CHUNK_ROWS = 200_000


def tables(source: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table, or chunk of a long one, with a label for messages. Column names are in lower case."""
    if isinstance(source, pd.DataFrame):
        yield "the table", source.rename(columns=_plain).reset_index(drop=True)
    elif isinstance(source, list | tuple):
        for item in source:
            yield from tables(item)
    elif (root := existing(source)).is_dir():
        # R files in a folder are left alone: they are more often a user's results than part of a release.
        for path in sorted(root.rglob("*")):
            if path.is_file():
                yield from _in_file(str(path.relative_to(root)), path)
    elif root.suffix.lower() in R_SUFFIXES:
        for name, table in read_every_frame(root).items():
            yield f"{root.name} ({name})", table.rename(columns=_plain)
    else:
        yield from _in_file(root.name, root)


def _plain(column: Any) -> str:
    name = str(column).removeprefix("\xef\xbb\xbf").strip(' "').lower()
    return _NEW_NAMES.get(name, name)


def _in_file(label: str, path: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    if path.suffix.lower() in (".zip", ".csv", ".txt"):
        with path.open("rb") as stream:
            yield from _in_stream(label, stream)


def _in_stream(label: str, stream: IO[bytes]) -> Iterator[tuple[str, pd.DataFrame]]:
    name = Path(label).name.lower()
    try:
        if name.startswith("."):
            return
        if name.endswith(".zip"):
            with zipfile.ZipFile(stream) as archive:
                for member in sorted(archive.namelist()):
                    with archive.open(member) as inner:
                        # A zip is read from its end, and seeking inside another zip is slow.
                        nested = member.lower().endswith(".zip")
                        yield from _in_stream(f"{label}/{member}", io.BytesIO(inner.read()) if nested else inner)
        elif name.startswith("specieslist"):
            yield label, _species_list(stream.read()).rename(columns=_plain)
        elif name.endswith(".csv"):
            header = stream.readline().decode("latin-1").strip().split(",")
            if _TELLING_COLUMNS.intersection(map(_plain, header)):
                stream.seek(0)
                with pd.read_csv(stream, encoding="latin-1", chunksize=_CHUNK_ROWS, low_memory=False) as chunks:
                    yield from ((label, chunk.rename(columns=_plain)) for chunk in chunks)
    except (zipfile.BadZipFile, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{label} cannot be read ({error}). Download it again.") from error


def _species_list(content: bytes) -> pd.DataFrame:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    # Older releases: a preamble, then fixed-width columns whose widths a rule of dashes gives.
    rule = next((i for i, line in enumerate(lines) if re.fullmatch(r"-+( +-+)+ *", line)), None)
    if rule is None:
        return pd.read_csv(io.StringIO(text))
    spans = [match.span() for match in re.finditer("-+", lines[rule])]
    body = io.StringIO("\n".join(lines[rule + 1 :]))
    return pd.read_fwf(body, colspecs=spans, names=lines[rule - 1].split(), header=None)
