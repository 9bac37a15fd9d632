"""The constants that a formula may hold: numbers, text, and lists of them."""

import ast
import math

from ..data import size_limits
from ..data.columns import Level

Literal = Level | list[Level] | None

_CONSTANTS = {"TRUE": True, "FALSE": False, "T": True, "F": False, "pi": math.pi, "np.pi": math.pi, "Inf": math.inf}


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
