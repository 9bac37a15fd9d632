"""Finding the column names in a formula, however they are spelled.

Each name is swapped for an alias such as `_c0_` before any parser sees it. Dots, spaces, accents and
keywords then need no care, and a column can never be taken for a function.
"""

import re
import unicodedata
from collections.abc import Iterable

from ...errors import InputError
from ..data import size_limits
from ..data.columns import no_such_column

_STRING = r"""'[^'\\]*'|"[^"\\]*\""""
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ALIAS = r"\b_c\d+_\b"
_RESERVED = re.compile(
    r"True|False|TRUE|FALSE|None|(np\.)?pi|and|or|not|in|if|else|for|lambda"
    r"|T|F|Inf|\d+L|Treatment|Sum|Helmert|Poly|contr\.\w+|\."
)


class ColumnNames:
    """The aliases of the columns that one formula or offset mentions."""

    def __init__(self, available: Iterable[str], role: str) -> None:
        self._available = dict.fromkeys(available)
        self._role = role
        self._alias_of: dict[str, str] = {}
        self._spelling: dict[str, str] = {}
        self.column_of: dict[str, str] = {}

    def hide(self, text: str) -> str:
        """`text` with an alias in place of each column name."""
        if len(text) > size_limits.MAX_FORMULA_LENGTH:
            raise InputError(f"The text of {self._role} is over {size_limits.MAX_FORMULA_LENGTH:,} characters long.")
        text = unicodedata.normalize("NFC", text)
        spaced = [name for name in self._available if re.fullmatch(r"[\w.]+( +[\w.]+)+", name) and name in text]
        words = [*map(re.escape, sorted(spaced, key=len, reverse=True)), r"[\w.]+"]
        pattern = (
            rf"{_STRING}|`(?P<quoted>[^`]+)`|(?P<caret>\^)|(?P<space>\s+)|(?P<stray>[`'\"\\#])"
            rf"|(?P<word>{'|'.join(words[:-1]) or '(?!)'})(?![\w.])|{_NUMBER}(?![\w.])"
            rf"|(?P<name>{words[-1]})(?P<not_a_column>\s*(?:\(|=(?!=)))?"
        )
        return re.sub(pattern, self._replace, text).strip()

    def show(self, text: str) -> str:
        """`text` with the names as the user wrote them."""
        return re.sub(rf"{_STRING}|{_ALIAS}", lambda match: self._spelling.get(match[0], match[0]), text)

    def _replace(self, match: re.Match[str]) -> str:
        if match["stray"]:
            raise InputError(f"There is a stray {match[0]} in {self._role}: {match.string!r}.")
        if match["caret"]:
            return "**"  # R's power, where Python would read an exclusive or
        if match["space"]:
            return " "
        if name := match["quoted"]:
            return self._alias(name, name if name.isidentifier() else match[0])
        name = match["word"] or match["name"]
        if match["not_a_column"]:
            return name + match["not_a_column"].strip()
        if not name or (name not in self._available and _RESERVED.fullmatch(name)):
            return match[0]
        return self._alias(name, name)

    def _alias(self, name: str, spelling: str) -> str:
        if name not in self._available:
            error = no_such_column(name, self._role, self._available)
            longer = [other for other in self._available if re.match(rf"{re.escape(name)} *[^\w. ]", other)]
            raise (InputError(f"{error} Write a name with symbols in backticks: `{longer[0]}`.") if longer else error)
        alias = self._alias_of.setdefault(name, f"_c{len(self._alias_of)}_")
        self.column_of[alias] = name
        self._spelling.setdefault(alias, spelling)
        return alias
