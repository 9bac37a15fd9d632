"""One formula's terms, with what they learned from the fitted rows. Each predictor with a formula has one."""

from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, Message
from ..data import size_limits
from ..data.columns import Level, level_codes, listing, name_rows, refuse_rows
from .collinearity import Aliases
from .expressions import Expression
from .matrix import build_matrix, learn_matrix
from .parser import ParsedFormula


class RightSide:
    # Set by `learn` and `restore`.
    names: list[str]
    _levels: dict[str, list[Level]]
    _aliases: Aliases

    def __init__(self, parsed: ParsedFormula, offset: Expression | None) -> None:
        self.parsed, self.groups, self.smooths = parsed, parsed.groups, parsed.smooths
        # In the order in which their constants are saved.
        self._transformed = [parsed.response, *parsed.expressions, *([offset] if offset else [])]

    def learn(self, table: pd.DataFrame, times: list[np.ndarray]) -> np.ndarray:
        """Returns the model matrix. `times` has each row's time, if each time has an intercept."""
        matrix, self.names, self._levels, self._aliases = learn_matrix(self.parsed, table)
        self._check_finite(table, matrix)
        for group in self.groups:
            group.learn(table)
        columns = 0
        for smooth in self.smooths:
            smooth.learn(table, matrix)
            size_limits.check_smooth_columns(columns := columns + len(smooth.knots) * max(len(smooth.levels), 1))
        if by_level := {smooth.by.text: smooth for smooth in self.smooths if smooth.by}:
            labels = [group.read(table)[0] for group in self.groups if not group.slope]
            for smooth in by_level.values():
                smooth.warn_of_missing_levels(table, matrix, labels + times)
        return matrix

    def matrix(self, table: pd.DataFrame, time: str | None) -> np.ndarray:
        if len(table) == 0:
            return np.empty((0, len(self.names)))
        for text, factor in self._categories.items():
            if factor.columns == [time] and text.endswith((f"({time})", f"{time}")):
                fix = (
                    f"{text} gives each fitted time a coefficient of its own, and says nothing of any other. "
                    + Message('To predict other times, drop it from the formula and fit with {time_intercept="rw"}.')
                )
                refuse_rows(table[time], level_codes(table[time], self._levels[text]) < 0, "new times", fix)
        matrix, names = build_matrix(self.parsed, self._levels, self._aliases, table)
        if names != self.names:
            raise InputError("The saved design is damaged: its formula does not give its columns. Fit again.")
        self._check_finite(table, matrix)
        return matrix

    def _check_finite(self, table: pd.DataFrame, matrix: np.ndarray) -> None:
        if not np.isfinite(matrix).all():
            bad = ~np.isfinite(matrix)
            raise InputError(
                f"{listing(np.array(self.names)[bad.any(axis=0)])} overflows in "
                f"{name_rows(table.index, bad.any(axis=1))}. Rescale the covariates."
            )

    def term_values(self, table: pd.DataFrame, groups: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The groups' keys and slopes, and the smooths' values and levels, as `Rows` holds them."""
        n = len(table)
        keys, slopes = np.zeros((n, len(self.groups)), np.int64), np.zeros((n, len(self.groups)))
        for number, group in enumerate(self.groups if groups and n else []):
            keys[:, number], slopes[:, number] = group.read(table)
        values, levels = np.zeros((n, len(self.smooths))), np.zeros((n, len(self.smooths)), np.int64)
        for number, smooth in enumerate(self.smooths if n else []):
            values[:, number], levels[:, number] = smooth.read(table)
        return keys, slopes, values, levels

    @property
    def _categories(self) -> dict[str, Expression]:
        return {text: factor for text, factor in self.parsed.factors.items() if text in self._levels}

    @property
    def plain_categories(self) -> list[Expression]:
        """The categorical factors that are a bare column, or are marked as categories."""
        return [each for each in self._categories.values() if each.marked_as_category or [each.text] == each.columns]

    @property
    def has_aliases(self) -> bool:
        return bool(self._aliases)

    def to_plain(self) -> dict[str, object]:
        return {
            "names": self.names,
            "levels": self._levels,
            "aliases": self._aliases,
            "transforms": [expression.state for expression in self._transformed],
            "groups": [group.levels for group in self.groups],
            "smooths": [{"knots": smooth.knots, "levels": smooth.levels} for smooth in self.smooths],
        }

    def restore(self, saved: dict[str, Any], saved_format: int) -> None:
        self.names = [str(name) for name in saved["names"]]
        self._levels = {text: list(levels) for text, levels in saved["levels"].items()}
        aliases = {} if saved_format == 1 else saved["aliases"]
        self._aliases = {name: {k: float(v) for k, v in partners.items()} for name, partners in aliases.items()}
        for expression, state in zip(self._transformed, saved["transforms"], strict=True):
            expression.restore(state)
        for group, levels in zip(self.groups, saved.get("groups", []), strict=True):
            group.levels = list(map(tuple, levels))
        for smooth, learned in zip(self.smooths, saved.get("smooths", []), strict=True):
            smooth.knots, smooth.levels = list(map(float, learned["knots"])), list(learned["levels"])
