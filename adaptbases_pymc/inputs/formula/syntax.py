"""Reading an expression by R's rules of precedence, into Python's syntax tree.

Python's own parser takes `a > 5 & b` for `a > (5 & b)`, and cannot read `!`, `%in%` or `as.factor`.
"""

import ast
import math
import re
from collections.abc import Callable
from itertools import accumulate

from ..data import size_limits
from ..data.columns import Level

_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?|[\w.]+|%in%|%/%|%%|\*\*|//|&&|\|\||[<>=!]=|\S"""
)
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SPECIAL, _RANGE, _SIGN, _POWER = range(10)
# Python's %, // and ~ are not R's, so they keep Python's precedence.
_INFIX: dict[str, tuple[int, ast.operator | ast.cmpop | None]] = {
    **dict.fromkeys(("|", "||", "or"), (_OR, ast.BitOr())),
    **dict.fromkeys(("&", "&&", "and"), (_AND, ast.BitAnd())),
    "==": (_COMPARE, ast.Eq()),
    "!=": (_COMPARE, ast.NotEq()),
    "<": (_COMPARE, ast.Lt()),
    "<=": (_COMPARE, ast.LtE()),
    ">": (_COMPARE, ast.Gt()),
    ">=": (_COMPARE, ast.GtE()),
    "in": (_COMPARE, ast.In()),
    "+": (_SUM, ast.Add()),
    "-": (_SUM, ast.Sub()),
    "*": (_PRODUCT, ast.Mult()),
    "/": (_PRODUCT, ast.Div()),
    "%": (_PRODUCT, ast.Mod()),
    "//": (_PRODUCT, ast.FloorDiv()),
    "%%": (_SPECIAL, ast.Mod()),
    "%/%": (_SPECIAL, ast.FloorDiv()),
    "%in%": (_SPECIAL, ast.In()),
    ":": (_RANGE, None),
    "**": (_POWER, ast.Pow()),
}
_PREFIX = {
    "!": (_NOT, ast.Invert()),
    "not": (_NOT, ast.Invert()),
    "-": (_SIGN, ast.USub()),
    "+": (_SIGN, ast.UAdd()),
    "~": (_SIGN, ast.Invert()),
}
_CONDITIONS = {"==", "!=", "<", "<=", ">", ">=", "!", "&", "&&"}
Literal = Level | list[Level] | None

_CONSTANTS = {"TRUE": True, "FALSE": False, "T": True, "F": False, "pi": math.pi, "np.pi": math.pi, "Inf": math.inf}


def parse(source: str) -> ast.expr:
    """The tree of `source`, or a SyntaxError."""
    reader = _Reader(source)
    tree = reader.expression(_OR)
    reader.expect("")
    return tree


def wrap_conditions(source: str) -> str:
    """One side of a formula, with `(a > 1)` written `I(a > 1)`: among terms, R takes a condition for a variable."""
    tokens = list(_TOKEN.finditer(source))
    opened: list[int | None] = []  # where each open bracket starts; None in a call, where brackets only group
    starts = set()
    for number, token in enumerate(tokens):
        if token[0] in "({":
            is_call = token[0] == "{" or (number > 0 and _is_name(tokens[number - 1][0]))
            opened.append(None if is_call or (opened and opened[-1] is None) else token.start())
        elif token[0] in ")}":
            del opened[-1:]
        elif token[0] in _CONDITIONS and opened and opened[-1] is not None:
            starts.add(opened[-1])
    for start in sorted(starts, reverse=True):
        source = f"{source[:start]}I{source[start:]}"
    return source


def replace_calls(source: str, replace: Callable[[str], str]) -> str:
    """One side of a formula, with each outermost call, or expression in braces, put through `replace`."""
    tokens = list(_TOKEN.finditer(source))
    parts, done, start, depth = [], 0, 0, 0
    for number, token in enumerate(tokens):
        if depth:
            depth += (token[0] in "({") - (token[0] in ")}")
            if not depth:
                call = source[start : token.end()]
                parts += [source[done:start], replace(call[1:-1] if call[0] + call[-1] == "{}" else call)]
                done = token.end()
        elif token[0] == "{":
            start, depth = token.start(), 1
        elif token[0] == "(" and number > 0 and _is_name(tokens[number - 1][0]):
            start, depth = tokens[number - 1].start(), 1
    return " ".join([*parts, source[done:]])


def split(source: str, marks: tuple[str, ...]) -> list[tuple[str, str]]:
    """The parts between `marks` that are outside all brackets, each with the mark before it."""
    parts, mark, start, depth = [], "", 0, 0
    for token in _TOKEN.finditer(source):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if not depth and token[0] in marks:
            parts.append((mark, source[start : token.start()].strip()))
            mark, start = token[0], token.end()
    return [*parts, (mark, source[start:].strip())]


def is_bracketed(source: str) -> bool:
    """Whether one pair of round brackets holds all of `source`."""
    depths = list(accumulate((token == "(") - (token == ")") for token in _TOKEN.findall(source)))
    return source.startswith("(") and depths[-1] == 0 and all(depths[:-1])


def called(source: str) -> str | None:
    """The function's name, if `source` is one call."""
    name = source.partition("(")[0]
    return name.strip() if _is_name(name.strip()) and is_bracketed(source[len(name) :]) else None


def has_condition(source: str) -> bool:
    return not _CONDITIONS.isdisjoint(_TOKEN.findall(source))


def _is_name(token: str) -> bool:
    return re.fullmatch(r"[^\W\d][\w.]*", token) is not None


class _Reader:
    """Precedence climbing, over a stack of tokens whose end is the empty one."""

    def __init__(self, source: str) -> None:
        self._tokens: list[str] = ["", "", *reversed(_TOKEN.findall(source))]

    def expression(self, loosest: int) -> ast.expr:
        """Read on while the operators bind at least as tightly as `loosest`."""
        left = self._operand()
        compared = False
        while self._tokens[-1] in _INFIX and _INFIX[self._tokens[-1]][0] >= loosest:
            level, operator = _INFIX[self._tokens.pop()]
            if compared and level == _COMPARE:
                raise SyntaxError("comparisons cannot be chained")
            compared = level == _COMPARE
            right = self.expression(level if level == _POWER else level + 1)
            if operator is None:
                left = ast.Call(ast.Name("seq"), [left, right], [])
            elif isinstance(operator, ast.cmpop):
                left = ast.Compare(left, [operator], [right])
            else:
                left = ast.BinOp(left, operator, right)
        return left

    def expect(self, token: str) -> None:
        if not self._take(token):
            raise SyntaxError(f"{token!r} was expected")

    def _take(self, token: str) -> bool:
        return self._tokens[-1] == token and self._tokens.pop() == token

    def _operand(self) -> ast.expr:
        token = self._tokens.pop()
        if token in _PREFIX:
            level, sign = _PREFIX[token]
            return ast.UnaryOp(sign, self.expression(level))
        if token == "[":
            return ast.List(self._items("]"))
        if token == "(":
            first = self.expression(_OR)
            if self._take(","):
                return ast.Tuple([first, *self._items(")")])
            self.expect(")")
            return first
        if token in ("True", "False", "None") or re.match(r"['\"]|\.?\d", token):
            return ast.Constant(ast.literal_eval(token.removesuffix("L")))
        if not _is_name(token):
            raise SyntaxError(f"{token!r} was not expected")
        if not self._take("("):
            return ast.Name(token)
        keywords: list[ast.keyword] = []
        return ast.Call(ast.Name(token), self._items(")", keywords), keywords)

    def _items(self, end: str, keywords: list[ast.keyword] | None = None) -> list[ast.expr]:
        """The unnamed items up to `end`. Named ones are added to `keywords`."""
        items = []
        while not self._take(end):
            if keywords is not None and self._tokens[-2] == "=" and _is_name(self._tokens[-1]):
                name, _ = self._tokens.pop(), self._tokens.pop()
                keywords.append(ast.keyword(name, self.expression(_OR)))
            else:
                items.append(self.expression(_OR))
            if self._tokens[-1] != end:
                self.expect(",")
        return items


def read_literal(node: ast.expr) -> Literal:
    """The value of `node`, or None if it is no constant."""
    match node:
        case ast.Constant(str() as text):
            return text
        case ast.Constant(int() | float() as number) if abs(number) < 1e300:
            return number
        case ast.UnaryOp(ast.USub(), operand) if isinstance(size := read_literal(operand), int | float):
            return -size
        case ast.Name() | ast.Attribute():
            return _CONSTANTS.get(ast.unparse(node))
        case ast.List(items) | ast.Tuple(items) | ast.Call(ast.Name("c"), items, []):
            return _joined([read_literal(item) for item in items])
        case ast.Call(ast.Name("seq"), items, words) if all(word.arg == "by" for word in words):
            return _sequence([read_literal(item) for item in (*items, *(word.value for word in words))])
    return None


def _joined(parts: list[Literal]) -> Literal:
    items: list[Level] = []
    for part in parts:
        if part is None:
            return None
        items += part if isinstance(part, list) else [part]
    return items


def _sequence(arguments: list[Literal]) -> Literal:
    """R's seq(from, to, by), and so its from:to."""
    numbers = [number for number in arguments if isinstance(number, int | float) and math.isfinite(number)]
    if len(numbers) != len(arguments) or len(numbers) not in (2, 3):
        return None
    start, stop = numbers[:2]
    step = numbers[2] if len(numbers) == 3 else 1 if stop >= start else -1
    if step == 0 or not 0 <= (stop - start) / step <= size_limits.MAX_DESIGN_COLUMNS:
        return None
    return [start + step * count for count in range(int((stop - start) / step + 1e-10) + 1)]
