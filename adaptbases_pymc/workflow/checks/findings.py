"""What a check finds, and the report that gathers the findings."""

import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ...errors import Spelling, in_python, spell
from ..report.rendering import render


class Finding(NamedTuple):
    check: str
    passed: bool
    value: float
    advice: str


@dataclass(frozen=True, eq=False)
class Report:
    """`table` has a row for each check that applies: check, passed, value, and advice if it failed."""

    table: pd.DataFrame
    # A table keeps only the text of a message.
    _advice: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, findings: list[Finding]) -> "Report":
        advice = tuple("" if each.passed else each.advice for each in findings)
        table = pd.DataFrame(findings).astype({"passed": bool, "value": float})
        return cls(table.assign(advice=[spell(text, in_python) for text in advice]), advice)

    def _spelt(self, spelling: Spelling) -> pd.DataFrame:
        return self.table.assign(advice=[spell(text, spelling) for text in self._advice or self.table["advice"]])

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return bool(self.table["passed"].all())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return self._text(in_python)

    def _text(self, spelling: Spelling) -> str:
        lines = []
        for check, passed, value, advice in self._spelt(spelling).itertuples(index=False):
            lines.append(f"{'ok' if passed else 'FAIL':<6}{check:<24}{value:.3g}")
            lines += textwrap.wrap(advice, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
        failed, count = int((~self.table["passed"]).sum()), len(self.table)
        return "\n".join([*lines, f"{failed} of {count} checks failed." if failed else "All checks passed."])

    def _repr_html_(self) -> str:
        return render("checks.html", checks=self.table)
