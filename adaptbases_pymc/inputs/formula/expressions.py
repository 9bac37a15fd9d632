"""Expressions of columns, such as `log(hooks)`.

A saved fit holds these as text, so Python never runs them. The syntax tree is translated, node by node,
into calls of the functions listed here, and anything else is refused.
"""

import ast
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import contrasts as codings

from ...errors import InputError, Message, doubt
from ..data import size_limits
from ..data.columns import Level, as_numbers, is_numeral, is_text, known_level_codes, level_codes, name_rows, plain
from . import categories, syntax, transforms
from .names import ColumnNames
from .syntax import Literal, read_literal
from .transforms import FUNCTIONS, OPERATORS

Step = Callable[[pd.DataFrame], Any]

_ORDERED = ("ordered", "as.ordered")
_CATEGORY_MARKS = ("C", "factor", "as.factor", "as.character", "relevel", *_ORDERED)
_CONVERSIONS = ("as.numeric", "as.double", "as.integer")
_TREATMENT = ("Treatment", "contr.treatment")
_OTHER_CONTRASTS: dict[str, type[codings.Contrasts]] = {
    **dict.fromkeys(("Sum", "contr.sum"), codings.SumContrasts),
    **dict.fromkeys(("Helmert", "contr.helmert"), codings.HelmertContrasts),
    **dict.fromkeys(("Poly", "contr.poly"), codings.PolyContrasts),
    "contr.SAS": codings.SASContrasts,
}
_ADVICE = {
    "offset": Message('Pass it as the argument {offset=}, such as {offset="log(effort)"}.'),
    "cbind": Message('Put the successes on the left, and pass {family="binomial"} and {trials=}.'),
    "s": "A smooth is a term by itself, joined to the others by +. For one in each category write s(x, by=group).",
    "ns": "For a natural spline write cr(x, df=5).",
}


class Expression:
    """One checked expression. `source` has aliases from `names` in place of its columns.

    Operators have R's precedence. With `python_rules` they have Python's, as designs saved in format 1 need.
    """

    def __init__(self, source: str, names: ColumnNames, python_rules: bool = False) -> None:
        self._names = names
        try:
            tree = ast.parse(source.strip(), mode="eval").body if python_rules else syntax.parse(source)
            self.text = names.column_of.get(source.strip()) or self._show(tree)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"{names.show(source)[:200]!r} cannot be read. Check its brackets and operators, "
                "or make a column that holds the values and name it instead."
            ) from None
        self.columns: list[str] = []
        self.state: dict[str, dict[str, Any]] = {}
        self._state_checks: dict[str, Callable[[Any], None]] = {}
        self.marked_as_category = False
        self.given_levels: list[Any] | None = None
        self.reference: Any = None
        self.reference_may_be_position = False
        self.contrasts: type[codings.Contrasts] = codings.TreatmentContrasts
        tree = self._read_category_options(tree)
        self._step = self._translate(tree, depth=0)
        if not self.columns:
            raise InputError.of("{!r:term} uses no column. Make a column that holds the values instead.", self.text)

    def evaluate(self, frame: pd.DataFrame) -> Any:
        """A Series, or a mapping of arrays for a basis. The first call learns the transforms' constants."""
        with np.errstate(all="ignore"):
            value = self._step(frame)
        for part in value.values() if isinstance(value, dict) else [value]:
            if isinstance(part, np.ndarray):
                self._check_finite(part, frame, self.text)
        return pd.Series(value, index=frame.index, name=self.text) if isinstance(value, np.ndarray) else value

    def single_column(self, frame: pd.DataFrame) -> pd.Series:
        value = self.evaluate(frame)
        if not isinstance(value, pd.Series):
            raise InputError.of("{!r:term} gives several columns, where one is needed.", self.text)
        return value

    def restore(self, state: dict[str, dict[str, Any]]) -> None:
        for key, check in self._state_checks.items():
            check(state.get(key))
            self.state[key] = state[key]

    def _translate(self, node: ast.expr, depth: int) -> Step:
        if depth > size_limits.MAX_NESTING:
            raise self._refusal(node, f"it is nested more than {size_limits.MAX_NESTING} deep")
        match node:
            case ast.Name(id=alias) if alias in self._names.column_of:
                column = self._names.column_of[alias]
                if column not in self.columns:
                    self.columns.append(column)
                return lambda frame: frame[column]
            case ast.Constant() | ast.Name() | ast.Attribute():
                number = self._literal(node)
                if not isinstance(number, int | float):
                    raise self._refusal(node, "a number or a column is needed here")
                return lambda frame: np.full(len(frame), number if isinstance(number, bool) else float(number))
            case ast.Compare(left, [op], [right]):
                return self._comparison(node, left, op, right, depth)
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                if isinstance(operator, ast.Pow):
                    self._check_power(right, depth)
                return self._arithmetic(OPERATORS[type(operator)], [left, right], depth)
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return self._arithmetic(OPERATORS[type(sign)], [operand], depth)
            case ast.Call():
                return self._call(node, depth)
        raise self._refusal(node, "only arithmetic, single comparisons, &, |, ! and listed functions are")

    def _call(self, node: ast.Call, depth: int) -> Step:
        name = ast.unparse(node.func)
        readers: dict[str, Callable[[str, ast.Call, int], Step]] = {
            **dict.fromkeys(transforms.TRANSFORMS, self._transform),
            **dict.fromkeys(transforms.SUMMARIES, self._summary),
            **dict.fromkeys(_CONVERSIONS, self._conversion),
            **dict.fromkeys(("factor", "as.factor", "as.character"), self._factor),
            "I": self._identity,
            "ifelse": self._ifelse,
            "cut": self._cut,
            "interaction": self._interaction,
        }
        if name in readers:
            return readers[name](name, node, depth)
        if name in _ADVICE:
            raise InputError(f"{name}() is not allowed {'there' if name == 's' else 'in a formula'}. {_ADVICE[name]}")
        if name in _CATEGORY_MARKS:
            raise self._refusal(node, f"{name}() cannot be inside another function")
        if (function := FUNCTIONS.get(name.removeprefix("np."))) is None:
            known = ", ".join(dict.fromkeys([*_CATEGORY_MARKS, *readers, *FUNCTIONS]))
            raise self._refusal(node, f"the functions are {known}")
        arguments = [*node.args, *(word.value for word in node.keywords)]
        misnamed = node.keywords and (len(node.args) != 1 or node.keywords[0].arg != function.option)
        if misnamed or not function.fewest <= len(arguments) <= function.most:
            count = function.most if function.most == function.fewest else f"{function.fewest} to {function.most}"
            raise self._refusal(node, f"{name}() takes {count} unnamed argument{'s' * (function.most > 1)}")
        return self._arithmetic(function.compute, arguments, depth)

    def _identity(self, name: str, node: ast.Call, depth: int) -> Step:
        self._options(node, ())
        return self._translate(node.args[0], depth + 1)

    def _arithmetic(self, function: Callable[..., Any], operands: list[ast.expr], depth: int) -> Step:
        steps = [self._translate(operand, depth + 1) for operand in operands]
        return lambda frame: function(*(self._floats(step(frame)) for step in steps))

    def _comparison(self, node: ast.expr, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> Step:
        if isinstance(op, ast.In):
            given = self._literal(right)
            members = [plain(member) for member in (given if isinstance(given, list) else [given])]
            column = self._column(left, depth)
            return lambda frame: level_codes(column(frame), members) >= 0
        if type(op) not in OPERATORS:
            raise self._refusal(node, "the comparisons are ==, !=, <, <=, >, >= and %in%")
        equality = isinstance(op, ast.Eq | ast.NotEq)
        for side, other in ((left, right), (right, left)):
            if equality and isinstance(other, ast.Constant) and isinstance(other.value, str):
                return self._text_comparison(self._translate(side, depth + 1), other.value, isinstance(op, ast.Eq))
        steps = [self._translate(side, depth + 1) for side in (left, right)]

        def compare(frame: pd.DataFrame) -> np.ndarray:
            sides = [step(frame) for step in steps]
            if equality and all(isinstance(s, pd.Series) and is_text(s) and not is_numeral(s).all() for s in sides):
                return OPERATORS[type(op)](*(side.to_numpy(object) for side in sides))
            first, second = map(self._floats, sides)
            if (undefined := np.isnan(first) | np.isnan(second)).any():
                doubt(
                    f"{self._show(node)!r} compares an undefined value in {name_rows(frame.index, undefined)}, and is "
                    f"taken as {isinstance(op, ast.NotEq)} there. Correct those rows, or compare the column itself."
                )
            return OPERATORS[type(op)](first, second)

        return compare

    def _text_comparison(self, step: Step, word: str, equal: bool) -> Step:
        def compare(frame: pd.DataFrame) -> np.ndarray:
            column = step(frame)
            if not isinstance(column, pd.Series) or not (is_text(column) or column.empty):
                raise InputError.of("{!r:term} compares numbers with the text {!r}. Drop the quotes.", self.text, word)
            return (level_codes(column, [plain(word)]) == 0) == equal

        return compare

    def _ifelse(self, name: str, node: ast.Call, depth: int) -> Step:
        given = self._options(node, ("yes", "no"))
        if len(given) != 2:
            raise self._refusal(node, "ifelse() takes a condition and two values")
        test = self._column(node.args[0], depth)
        branches = [self._branch(given[word], depth) for word in ("yes", "no")]

        def choose(frame: pd.DataFrame) -> np.ndarray | pd.Series:
            chosen = as_numbers(test(frame)) != 0
            values = [branch(frame) for branch in branches]
            if any(isinstance(value, pd.Series) and is_text(value) for value in values):
                words = np.where(chosen, *(np.asarray(value, dtype=object) for value in values))
                return categories.categorical(pd.Series(words, frame.index, name=self._show(node)), None, None)
            numbers = np.where(chosen, *map(self._floats, values))
            return numbers != 0 if all(value.dtype.kind == "b" for value in values) else numbers

        return choose

    def _branch(self, node: ast.expr, depth: int) -> Step:
        if isinstance(node, ast.Constant) and isinstance(word := node.value, str):
            return lambda frame: pd.Series(word, frame.index)
        return self._translate(node, depth + 1)

    def _factor(self, name: str, node: ast.Call, depth: int) -> Step:
        given = self._options(node, ("levels", "labels") if name == "factor" else ())
        levels, labels = (self._list(node, given, option) for option in ("levels", "labels"))
        if labels is not None and len(labels) != len(levels or ()):
            raise self._refusal(node, "labels= needs levels=, with a label for each level")
        column = self._column(node.args[0], depth)
        if name == "as.character":
            return lambda frame: categories.categorical(column(frame), None, None).astype(str)
        return lambda frame: categories.categorical(column(frame), levels, labels)

    def _interaction(self, name: str, node: ast.Call, depth: int) -> Step:
        if len(node.args) < 2 or any(word.arg != "drop" for word in node.keywords):
            raise self._refusal(node, "interaction() takes two or more columns")
        columns = [self._column(argument, depth) for argument in node.args]
        return lambda frame: categories.interaction([column(frame) for column in columns])

    def _cut(self, name: str, node: ast.Call, depth: int) -> Step:
        given = self._options(node, ("breaks", "labels", "include.lowest", "right"))
        options = {option: self._literal(value) for option, value in given.items()}
        right, lowest = bool(options.get("right", True)), bool(options.get("include.lowest"))
        column, key = self._column(node.args[0], depth), self._learns(node, "breaks")

        def cut(frame: pd.DataFrame) -> np.ndarray | pd.Series:
            values = column(frame)
            values = pd.Series(as_numbers(values), values.index, name=values.name)
            if key not in self.state:
                self.state[key] = {"breaks": categories.learn_breaks(values.to_numpy(), options.get("breaks"))}
            return categories.cut(values, self.state[key]["breaks"], options.get("labels"), right, lowest)

        return cut

    def _conversion(self, name: str, node: ast.Call, depth: int) -> Step:
        self._options(node, ())
        column, key = self._column(node.args[0], depth), self._learns(node, "levels")

        def convert(frame: pd.DataFrame) -> np.ndarray:
            values = column(frame)
            if key not in self.state:
                self.state[key] = {"levels": categories.numbered_levels(values, self._show(node))}
            if (levels := self.state[key]["levels"]) is not None:
                return known_level_codes(values, levels) + 1.0
            return np.trunc(as_numbers(values)) if name == "as.integer" else as_numbers(values)

        return convert

    def _summary(self, name: str, node: ast.Call, depth: int) -> Step:
        if len(node.args) != 1 or any(word.arg != "na.rm" for word in node.keywords):
            raise self._refusal(node, f"{name}() takes one column; pmin() and pmax() compare within each row")
        column, key = self._column(node.args[0], depth), self._learns(node, "value")

        def summarise(frame: pd.DataFrame) -> np.ndarray:
            if key not in self.state:
                self.state[key] = {"value": float(transforms.SUMMARIES[name](pd.Series(as_numbers(column(frame)))))}
            return np.full(len(frame), self.state[key]["value"], dtype=float)

        return summarise

    def _learns(self, node: ast.Call, constant: str) -> str:
        """The key of a call's state. A constant absent from a saved state would be learned again from new rows."""
        key = self._show(node)

        def check(state: object) -> None:
            if not isinstance(state, dict) or constant not in state:
                raise InputError(f"the constants of {key} are incomplete")

        self._state_checks[key] = check
        return key

    def _column(self, node: ast.expr, depth: int) -> Callable[[pd.DataFrame], pd.Series]:
        step, text = self._translate(node, depth + 1), self._show(node)

        def column(frame: pd.DataFrame) -> pd.Series:
            value = step(frame)
            if isinstance(value, pd.Series):
                return value
            self._check_finite(self._floats(value), frame, text)
            return pd.Series(value, index=frame.index, name=text)

        return column

    def _transform(self, name: str, node: ast.Call, depth: int) -> Step:
        given = self._options(node, transforms.TRANSFORMS[name].options)
        options = {option: self._literal(value) for option, value in given.items()}
        transforms.check_options(name, options)
        step = self._translate(node.args[0], depth + 1)
        key, argument = self._show(node), self._show(node.args[0])
        self._state_checks[key] = partial(transforms.check_state, name, options)

        def transform(frame: pd.DataFrame) -> Any:
            values = self._floats(step(frame))
            # One infinity would spoil the learned constants, and then every row would look guilty.
            self._check_finite(values, frame, argument)
            column = pd.Series(values, index=frame.index, name=argument)
            try:
                result, learned = transforms.apply(name, column, options, self.state.get(key))
            except InputError:
                raise
            except (ValueError, TypeError, LookupError, ArithmeticError) as error:
                raise InputError(f"{key!r} cannot be computed: {error}") from error
            self.state.setdefault(key, learned)
            return result

        return transform

    def _read_category_options(self, node: ast.expr) -> ast.expr:
        """Note how the outer calls order and code the levels, and return what is inside them."""
        while isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in _CATEGORY_MARKS:
            self.marked_as_category = True
            if name == "relevel":
                if "ref" not in (options := self._options(node, ("ref",))):
                    raise self._refusal(node, "relevel() needs ref=, the reference level")
                if self.reference is None:
                    self.reference, self.reference_may_be_position = self._literal(options["ref"]), True
            else:
                # The second argument is R's levels if it is a list, and otherwise formulaic's coding.
                listed = len(node.args) > 1 and isinstance(read_literal(node.args[1]), list)
                options = self._options(node, ("levels", "labels") if listed else ("contrasts", "levels", "labels"))
                if "labels" in options:
                    return node
                self.given_levels = self.given_levels or self._list(node, options, "levels")
                if name in _ORDERED:
                    self.contrasts = codings.PolyContrasts
                if "contrasts" in options:
                    self._read_coding(options["contrasts"])
            node = node.args[0]
        return node

    def _read_coding(self, coding: ast.expr) -> None:
        call = coding if isinstance(coding, ast.Call) else ast.Call(coding, [], [])
        name = ast.unparse(call.func).strip("'")
        values = [*call.args, *(k.value for k in call.keywords if k.arg in ("base", "reference"))]
        if name in _TREATMENT and len(values) == len(call.args) + len(call.keywords) <= 1:
            self.reference = self._literal(values[0]) if values else self.reference
        elif name in _OTHER_CONTRASTS and not call.args and not call.keywords:
            self.contrasts = _OTHER_CONTRASTS[name]
        else:
            raise self._refusal(coding, "the codings are Treatment(level), Sum, Helmert, Poly and contr.SAS")

    def _options(self, node: ast.Call, allowed: tuple[str, ...]) -> dict[str, ast.expr]:
        """The arguments after the first, by name."""
        options = dict(zip(allowed, node.args[1:], strict=False))
        options.update({word.arg: word.value for word in node.keywords if word.arg in allowed and word.arg})
        if not node.args or len(options) != len(node.args) - 1 + len(node.keywords):
            raise self._refusal(node, f"it takes a column and these options: {', '.join(allowed) or 'none'}")
        return options

    def _literal(self, node: ast.expr) -> Literal:
        value = read_literal(node)
        if value is None and ast.unparse(node) != "None":
            raise self._refusal(node, "a plain number, quoted text or a list of them is needed here")
        return value

    def _list(self, node: ast.Call, options: dict[str, ast.expr], option: str) -> list[Level] | None:
        if option not in options:
            return None
        if not isinstance(items := self._literal(options[option]), list):
            raise self._refusal(node, f"{option} must be a list")
        return items

    def _check_power(self, exponent: ast.expr, depth: int) -> None:
        if any(isinstance(part, ast.Name) and part.id in self._names.column_of for part in ast.walk(exponent)):
            return  # computed in floats, so the worst case is an infinity, which is reported
        with np.errstate(all="ignore"):
            size = self._floats(self._translate(exponent, depth + 1)(pd.DataFrame(index=[0])))[0]
        if not abs(size) <= size_limits.MAX_POWER:
            raise self._refusal(exponent, f"the largest power is {size_limits.MAX_POWER}")

    def _floats(self, value: Any) -> np.ndarray:
        if isinstance(value, dict):
            raise InputError.of(
                "In {!r:term}, a spline or polynomial is inside another function. Swap them.", self.text
            )
        return as_numbers(value) if isinstance(value, pd.Series) else np.asarray(value, dtype=float)

    def _check_finite(self, values: np.ndarray, frame: pd.DataFrame, text: str) -> None:
        bad = ~np.isfinite(values)
        if bad.any():
            inputs = ", ".join(f"{name!r} is {plain(frame[name].iloc[bad.argmax()])!r}" for name in self.columns)
            raise InputError.of(
                "{!r:term} is infinite or undefined in {}, as where {}. Correct or remove those rows, or use a "
                "function that is defined there, such as log1p.",
                *(text, name_rows(frame.index, bad), inputs),
            )

    def _show(self, node: ast.expr) -> str:
        return self._names.show(ast.unparse(node))

    def _refusal(self, node: ast.expr, reason: str) -> InputError:
        return InputError(
            f"{self._show(node)[:200]!r} is not allowed in a formula or offset: {reason}. "
            "For anything else, make a column that holds the values and name it instead."
        )


def parse_offset(text: str, available: list[str], python_rules: bool = False) -> Expression:
    """An offset is a column, whatever its name, or else an expression."""
    names = ColumnNames(available, "the offset")
    return Expression(names.hide(f"`{text}`" if text in available else text), names, python_rules)
