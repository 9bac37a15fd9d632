"""Expressions of columns, such as `log(hooks)`.

A saved fit holds these as text, so Python never runs them. The syntax tree is translated, node by node,
into calls of the functions listed here, and anything else is refused.
"""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import Contrasts, HelmertContrasts, SumContrasts, TreatmentContrasts

from ..errors import InputError
from . import limits, transforms
from .columns import as_numbers, is_text, level_codes, name_rows, plain
from .names import ColumnNames

Step = Callable[[pd.DataFrame], Any]

# Each function's value for a row depends on that row alone. The number is how many arguments it takes.
_UNARY = "log log1p log2 log10 exp expm1 sqrt cbrt square abs sign floor ceil round sin cos tan tanh"
_ANGLES = "arcsin arccos arctan arcsinh radians degrees deg2rad rad2deg"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in f"{_UNARY} {_ANGLES}".split()},
    **{name: (getattr(np, name), 2) for name in ("minimum", "maximum", "hypot", "arctan2")},
    **{name: (getattr(np, name), 3) for name in ("clip", "where")},
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Invert: np.logical_not,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_CONSTANTS = {"TRUE": True, "FALSE": False, "pi": np.pi, "np.pi": np.pi}
_CATEGORY_MARKS = ("C", "factor", "as.factor")
_TREATMENT = ("Treatment", "contr.treatment")
_OTHER_CONTRASTS = {
    "Sum": SumContrasts,
    "contr.sum": SumContrasts,
    "Helmert": HelmertContrasts,
    "contr.helmert": HelmertContrasts,
}
_ADVICE = {
    "offset": 'Pass it as the argument offset=, such as offset="log(effort)".',
    "cbind": 'Put the successes on the left, and pass family="binomial" and trials=.',
    "s": "For a smooth effect write cr(x, df=5). The spatial field needs no term.",
    "ns": "For a natural spline write cr(x, df=5).",
}


class Expression:
    """One checked expression. `source` has aliases from `names` in place of its columns."""

    def __init__(self, source: str, names: ColumnNames) -> None:
        self._names = names
        try:
            tree = ast.parse(source.strip(), mode="eval").body
            self.text = names.column_of.get(source.strip()) or self._show(tree)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"{names.show(source)[:200]!r} cannot be read. Check its brackets and operators, "
                "or make a column that holds the values and name it instead."
            ) from None
        self.columns: list[str] = []
        self.state: dict[str, dict[str, Any]] = {}
        self._transforms: dict[str, tuple[str, dict[str, Any]]] = {}
        self.marked_as_category = isinstance(tree, ast.Call) and ast.unparse(tree.func) in _CATEGORY_MARKS
        self.given_levels: list[Any] | None = None
        self.reference: Any = None
        self.contrasts: type[Contrasts] = TreatmentContrasts
        if self.marked_as_category and isinstance(tree, ast.Call):
            tree = self._read_category_options(tree)
        self._step = self._translate(tree, depth=0)
        if not self.columns:
            raise InputError(f"{self.text!r} uses no column. Make a column that holds the values instead.")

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
            raise InputError(f"{self.text!r} gives several columns, where one is needed.")
        return value

    def restore(self, state: dict[str, dict[str, Any]]) -> None:
        for key, (name, options) in self._transforms.items():
            transforms.check_state(name, options, state.get(key))
            self.state[key] = state[key]

    def _translate(self, node: ast.expr, depth: int) -> Step:
        if depth > limits.MAX_NESTING:
            raise self._refusal(node, f"it is nested more than {limits.MAX_NESTING} deep")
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
                return lambda frame: np.full(len(frame), float(number))
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as op], [ast.Constant(str() as word)]):
                return self._text_comparison(self._translate(left, depth + 1), word, isinstance(op, ast.Eq))
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return self._arithmetic(_OPERATORS[type(op)], [left, right], depth)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                if isinstance(operator, ast.Pow):
                    self._check_power(right, depth)
                return self._arithmetic(_OPERATORS[type(operator)], [left, right], depth)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return self._arithmetic(_OPERATORS[type(sign)], [operand], depth)
            case ast.Call():
                return self._call(node, depth)
        raise self._refusal(node, "only arithmetic, single comparisons, & and | and listed functions are")

    def _call(self, node: ast.Call, depth: int) -> Step:
        name = ast.unparse(node.func)
        if name in transforms.TRANSFORMS:
            return self._transform(name, node, depth)
        if name in _ADVICE:
            raise InputError(f"{name}() is not allowed in a formula. {_ADVICE[name]}")
        if name in _CATEGORY_MARKS:
            raise self._refusal(node, "a category cannot be inside another function")
        if name != "I" and name.removeprefix("np.") not in FUNCTIONS:
            known = ", ".join(["C", "I", *transforms.TRANSFORMS, *FUNCTIONS])
            raise self._refusal(node, f"the functions are {known}")
        function, count = FUNCTIONS.get(name.removeprefix("np."), (None, 1))
        if node.keywords or len(node.args) != count:
            raise self._refusal(node, f"{name}() takes {count} unnamed argument{'s' * (count > 1)}")
        if function is None:
            return self._translate(node.args[0], depth + 1)
        return self._arithmetic(function, node.args, depth)

    def _arithmetic(self, function: Callable[..., Any], operands: list[ast.expr], depth: int) -> Step:
        steps = [self._translate(operand, depth + 1) for operand in operands]
        return lambda frame: function(*(self._floats(step(frame)) for step in steps))

    def _text_comparison(self, step: Step, word: str, equal: bool) -> Step:
        def compare(frame: pd.DataFrame) -> np.ndarray:
            column = step(frame)
            if not isinstance(column, pd.Series) or not (is_text(column) or column.empty):
                raise InputError(f"{self.text!r} compares numbers with the text {word!r}. Drop the quotes.")
            return (level_codes(column, [plain(word)]) == 0) == equal

        return compare

    def _transform(self, name: str, node: ast.Call, depth: int) -> Step:
        given = self._options(node, transforms.TRANSFORMS[name].options)
        options = {option: self._literal(value) for option, value in given.items()}
        transforms.check_options(name, options)
        step = self._translate(node.args[0], depth + 1)
        key, argument = self._show(node), self._show(node.args[0])
        self._transforms[key] = name, options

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

    def _read_category_options(self, node: ast.Call) -> ast.expr:
        options = self._options(node, ("contrasts", "levels"))
        if "levels" in options:
            self.given_levels = self._literal(options["levels"])
            if not isinstance(self.given_levels, list):
                raise self._refusal(node, "levels must be a list")
        if coding := options.get("contrasts"):
            call = coding if isinstance(coding, ast.Call) else ast.Call(coding, [], [])
            name = ast.unparse(call.func)
            values = [*call.args, *(k.value for k in call.keywords if k.arg in ("base", "reference"))]
            if name in _TREATMENT and len(values) == len(call.args) + len(call.keywords) <= 1:
                self.reference = self._literal(values[0]) if values else None
            elif name in _OTHER_CONTRASTS and not call.args and not call.keywords:
                self.contrasts = _OTHER_CONTRASTS[name]
            else:
                raise self._refusal(coding, "the codings are Treatment(level), Sum and Helmert")
        return node.args[0]

    def _options(self, node: ast.Call, allowed: tuple[str, ...]) -> dict[str, ast.expr]:
        """The arguments after the first, by name."""
        options = dict(zip(allowed, node.args[1:], strict=False))
        options.update({word.arg: word.value for word in node.keywords if word.arg in allowed and word.arg})
        if len(options) != len(node.args) - 1 + len(node.keywords):
            raise self._refusal(node, f"it takes a column and these options: {', '.join(allowed) or 'none'}")
        return options

    def _literal(self, node: ast.expr, in_list: bool = False) -> Any:
        match node:
            case ast.Constant(str() | None as value):
                return value
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return number
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) as operand):
                return -self._literal(operand)
            case ast.Name() | ast.Attribute() if ast.unparse(node) in _CONSTANTS:
                return _CONSTANTS[ast.unparse(node)]
            case ast.List(items) | ast.Tuple(items) | ast.Call(ast.Name("c"), items, []) if not in_list:
                return [self._literal(item, in_list=True) for item in items]
        raise self._refusal(node, "a plain number, quoted text or a list of them is needed here")

    def _check_power(self, exponent: ast.expr, depth: int) -> None:
        if any(isinstance(part, ast.Name) and part.id in self._names.column_of for part in ast.walk(exponent)):
            return  # computed in floats, so the worst case is an infinity, which is reported
        with np.errstate(all="ignore"):
            size = self._floats(self._translate(exponent, depth + 1)(pd.DataFrame(index=[0])))[0]
        if not abs(size) <= limits.MAX_POWER:
            raise self._refusal(exponent, f"the largest power is {limits.MAX_POWER}")

    def _floats(self, value: Any) -> np.ndarray:
        if isinstance(value, dict):
            raise InputError(f"In {self.text!r}, a spline or polynomial is inside another function. Swap them.")
        return as_numbers(value) if isinstance(value, pd.Series) else np.asarray(value, dtype=float)

    def _check_finite(self, values: np.ndarray, frame: pd.DataFrame, text: str) -> None:
        bad = ~np.isfinite(values)
        if bad.any():
            inputs = ", ".join(f"{name!r} is {plain(frame[name].iloc[bad.argmax()])!r}" for name in self.columns)
            raise InputError(
                f"{text!r} is infinite or undefined in {name_rows(frame.index, bad)}, as where {inputs}. "
                "Correct or remove those rows, or use a function that is defined there, such as log1p."
            )

    def _show(self, node: ast.expr) -> str:
        return self._names.show(ast.unparse(node))

    def _refusal(self, node: ast.expr, reason: str) -> InputError:
        return InputError(
            f"{self._show(node)[:200]!r} is not allowed in a formula or offset: {reason}. "
            "For anything else, make a column that holds the values and name it instead."
        )


def parse_offset(text: str, available: list[str]) -> Expression:
    """An offset is a column, whatever its name, or else an expression."""
    names = ColumnNames(available, "the offset")
    return Expression(names.hide(f"`{text}`" if text in available else text), names)
