"""The operators and numeric functions of a formula. Each one's value for a row depends on that row alone."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Function:
    """Its value for a row depends on that row alone."""

    compute: Callable[..., np.ndarray]
    fewest: int = 1  # arguments
    most: int = 1
    option: str | None = None  # the name by which the second argument may be given


def _log(x: np.ndarray, base: np.ndarray | None = None) -> np.ndarray:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _round(x: np.ndarray, digits: np.ndarray | None = None) -> np.ndarray:
    if digits is None:
        return np.round(x)
    # As in R, the nearer candidate wins: 0.15 is held as a little less than that, and goes to 0.1.
    scale = 10.0**digits
    below = np.floor(x * scale)
    down, up = below / scale, np.ceil(x * scale) / scale
    return np.where((x - down < up - x) | ((x - down == up - x) & (below % 2 == 0)), down, up)


_UNARY = "log1p log2 log10 exp expm1 sqrt cbrt square abs sign floor ceil trunc sin cos tan sinh cosh tanh"
_ANGLES = "arcsin arccos arctan arcsinh radians degrees deg2rad rad2deg"
_R_NAMES = {"ceiling": np.ceil, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "asinh": np.arcsinh}
FUNCTIONS = {
    "log": Function(_log, 1, 2, "base"),
    "round": Function(_round, 1, 2, "digits"),
    **{name: Function(getattr(np, name)) for name in f"{_UNARY} {_ANGLES}".split()},
    **{name: Function(getattr(np, name), 2, 2) for name in ("minimum", "maximum", "hypot", "arctan2")},
    **{name: Function(getattr(np, name), 3, 3) for name in ("clip", "where")},
    **{name: Function(compute) for name, compute in _R_NAMES.items()},
    "atan2": Function(np.arctan2, 2, 2),
    "pmin": Function(lambda *values: reduce(np.minimum, values), 2, 20),
    "pmax": Function(lambda *values: reduce(np.maximum, values), 2, 20),
    "plogis": Function(special.expit),
    "qlogis": Function(special.logit),
    "xor": Function(np.logical_xor, 2, 2),
    "as.logical": Function(lambda x: x != 0),
}
OPERATORS: dict[type, Callable[..., np.ndarray]] = {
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
