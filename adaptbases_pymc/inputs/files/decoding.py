"""From the bytes of a text file to UTF-8."""

import codecs
import re

from ...errors import InputError, Message
from ..data.doubts import doubt

# UTF-32 comes first, as its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FIX = Message(
    'Save it as UTF-8, or pass {encoding=}, such as "cp1252", "cp1250", "cp1251", "mac_roman" or "shift_jis".'
)


def to_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text without byte-order marks and with a line feed at the end of each line, and its encoding."""
    declared = encoding or _marked_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except (LookupError, TypeError):
        raise InputError.of("{encoding=} is not known. {}", _FIX, encoding=encoding) from None
    except UnicodeError as error:
        position = getattr(error, "start", 0)
        if declared:
            line = content.count(b"\n", 0, position) + 1
            raise InputError(f"Line {line} of {name} is not in the encoding {declared}. " + _FIX) from None
        text, declared = _as_western(content, name, position), "cp1252"
    if "\0" in text:
        raise InputError(f"{name} holds zero bytes, so it is not a table of text, or is damaged. " + _FIX)
    # Files joined end to end have marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").encode(), declared or "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of digits and separators is zero.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > min(len(content), 2000) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_western(content: bytes, name: str, position: int) -> str:
    """A file does not say which code page it uses, so the usual one is taken only with a warning."""
    line = content.count(b"\n", 0, position) + 1
    nearby = re.split(rb"[\r\n]", content[max(position - 20, 0) : position])[-1]
    nearby += re.split(rb"[\r\n]", content[position : position + 20])[0]
    problem = f"{name} is not in the UTF-8 encoding: line {line} has {nearby.decode('cp1252', 'replace')!r}"
    # Other alphabets give runs of high bytes, UTF-8 in part gives pairs, and five bytes are undefined.
    if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x00\x81\x8d\x8f\x90\x9d]", content):
        raise InputError(f"{problem}. " + _FIX)
    doubt(f"{problem} when read as cp1252. Is that wrong? " + _FIX)
    return content.decode("cp1252")
