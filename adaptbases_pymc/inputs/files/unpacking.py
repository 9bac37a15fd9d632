"""The bytes of a file, out of any compression or archive, within the limit on size."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

from ...errors import InputError
from ..data import size_limits
from ..data.columns import listing
from .excel import OLD_EXCEL
from .r_files import R_SIGNATURES
from .stata import is_stata
from .vector import shapefiles_in

ZIP = b"PK\x03\x04"
Opener = Callable[[], IO[bytes] | io.BufferedIOBase]

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    **{b"BZh%d1AY" % level: bz2.BZ2File for level in range(1, 10)},
    b"\xfd7zXZ": lzma.LZMAFile,
}
_BINARY = (b"PAR1", ZIP, OLD_EXCEL, *R_SIGNATURES, *_COMPRESSIONS)
# As in an archive of an .rds file, which is itself compressed.
_MOST_LAYERS = 3
_PIECE = 2**22
# Content beyond this size is measured before it is kept, so that a refusal costs no memory.
_KEPT_UNMEASURED = 2**27


def file_content(name: str) -> bytes:
    path = os.path.expanduser(name)
    try:
        size_limits.check_file_size(name, os.path.getsize(path))
        with open(path, "rb") as file:
            content = b"".join(_pieces(file, name))
    except FileNotFoundError:
        raise InputError(f"The file {name} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    try:
        for _ in range(_MOST_LAYERS + 1):
            if (opener := _inner_file(content, name)) is None:
                return content
            content = _expand(opener, name)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is damaged or truncated ({error}). Copy or save it again.") from None
    raise InputError(f"{name} is compressed over {_MOST_LAYERS} times. Unpack it first.")


def _inner_file(content: bytes, name: str) -> Opener | None:
    """None if there is no more to unpack. A workbook and a zipped shapefile stay as they are."""
    for signature, decompress in _COMPRESSIONS.items():
        if content.startswith(signature):
            return lambda: decompress(io.BytesIO(content))
    if not content.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    size_limits.check_file_size(name, sum(member.file_size for member in archive.infolist()))
    members = [member for member in archive.namelist() if not (member.startswith("__MACOSX") or member.endswith("/"))]
    if "[Content_Types].xml" in members or shapefiles_in(archive):
        return None
    if len(members) == 1:
        return partial(archive.open, members[0])
    kind = f"an archive of {listing(members)}"
    if "content.xml" in members:
        kind = "an OpenDocument file"
    raise InputError(f"{name} is {kind}. Give one table, as CSV, .xlsx or Parquet.")


def _expand(opener: Opener, name: str) -> bytes:
    kept: list[bytes] = []
    size = lines = 0
    is_text = False
    with opener() as file:
        for piece in _pieces(file, name):
            if not size:
                is_text = not (piece.startswith(_BINARY) or is_stata(piece))
            size += len(piece)
            if size <= _KEPT_UNMEASURED:
                kept.append(piece)
            if is_text:  # it meets the limits on lines long before that on bytes
                lines += piece.count(b"\n") or piece.count(b"\r")
                size_limits.check_rows(lines - 1, f"{name}, once unpacked,")
                size_limits.check_line_length(name, size // (lines + 1))
    if size <= _KEPT_UNMEASURED:
        return b"".join(kept)
    kept.clear()
    with opener() as file:
        return file.read(size)


def _pieces(file: IO[bytes] | io.BufferedIOBase, name: str) -> Iterator[bytes]:
    size = 0
    while piece := file.read(_PIECE):
        size += len(piece)
        size_limits.check_file_size(name, size)
        yield piece
