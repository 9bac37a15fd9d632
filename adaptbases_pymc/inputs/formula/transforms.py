"""A formula's operators and functions. Transforms learn constants, as plain JSON, and formulaic computes them."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.transforms import TRANSFORMS as FORMULAIC
from scipy import special

from ...errors import InputError, doubt, one_of, whole_number
from ..data import size_limits
from ..data.columns import listing, name_rows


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


@dataclass(frozen=True)
class Transform:
    function: Callable[..., Any]
    options: tuple[str, ...]  # those that may follow the values, in order
    learns: tuple[str, ...]


_SCALING = ("center", "scale", "ddof")
_BOUNDS = ("lower_bound", "upper_bound")
_CUBIC = ("df", "knots", *_BOUNDS, "constraints", "extrapolation")
TRANSFORMS = {
    "scale": Transform(FORMULAIC["scale"], _SCALING, _SCALING),
    "center": Transform(FORMULAIC["center"], (), _SCALING),
    "poly": Transform(FORMULAIC["poly"], ("degree", "raw"), ("alpha", "norms2")),
    "bs": Transform(
        FORMULAIC["bs"],
        ("df", "knots", "degree", "include_intercept", *_BOUNDS, "extrapolation"),
        ("knots", *_BOUNDS),
    ),
    "cr": Transform(FORMULAIC["cr"], _CUBIC, ("knots", "constraints", *_BOUNDS)),
    "cc": Transform(FORMULAIC["cc"], _CUBIC, ("knots", "constraints", *_BOUNDS)),
}


# A constant of the fitted rows, as in I(x - mean(x)).
SUMMARIES: dict[str, Callable[[pd.Series], float]] = {
    "mean": pd.Series.mean,
    "median": pd.Series.median,
    "sd": pd.Series.std,
    "var": pd.Series.var,
    "min": pd.Series.min,
    "max": pd.Series.max,
    "sum": pd.Series.sum,
}


def check_options(name: str, options: dict[str, Any]) -> None:
    if "degree" in options:
        whole_number(f"The degree of {name}()", options["degree"], 1, size_limits.MAX_POWER)
    if options.get("df") is not None:
        whole_number(f"The df of {name}()", options["df"], 1, size_limits.MAX_SPLINE_COLUMNS)
    if isinstance(options.get("knots"), list):
        whole_number(f"The number of knots of {name}()", len(options["knots"]), 0, size_limits.MAX_SPLINE_COLUMNS)
    if "extrapolation" in options:
        one_of("extrapolation", options["extrapolation"], ("extend", "clip", "zero", "raise"))
    for option in _SCALING:
        if not isinstance(options.get(option, 0), int | float):
            raise InputError(f"The option {option} of {name}() must be a number, True or False.")


def check_state(name: str, options: dict[str, Any], state: Any) -> None:
    """A constant that is absent would be learned again from new data, so a saved state must be whole."""
    needed = () if options.get("raw") else TRANSFORMS[name].learns
    if not isinstance(state, dict) or any(key not in state for key in needed):
        raise InputError(f"the constants of {name}() are incomplete")
    if name == "poly" and needed and not state["alpha"]:
        raise InputError("the constants of poly() are empty")
    for value in state.values():
        if value is not None and np.asarray(value, dtype=float).size > 2 * size_limits.MAX_SPLINE_COLUMNS:
            raise InputError(f"{name}() has too many constants")


def apply(
    name: str, values: pd.Series, options: dict[str, Any], state: dict[str, Any] | None
) -> tuple[Any, dict[str, Any]]:
    """Transform `values` with the constants in `state`, or learn them if it is None."""
    x = values.to_numpy()
    width = options.get("df") or options.get("degree", 1) + np.size(options.get("knots", []))
    size_limits.check_design_size(len(x), int(width), f"{name}({values.name})")
    if state is None:
        _check_variety(name, values, options)
        if options.get("knots") is not None:
            options = {**options, "knots": _sorted_knots(name, values, options)}
    if "extrapolation" in TRANSFORMS[name].options:
        _check_range(name, values, options, state or options)
        # Held-out rows often fall just beyond the fitted range. R extends the spline there too.
        options = {"extrapolation": "extend", **options}
    if "constraints" in TRANSFORMS[name].options:
        # Uncentred, these bases sum to one and repeat the intercept.
        options = {"constraints": "center", **options}
    working = {key: _restore(key, value) for key, value in (state or {}).items()}
    result = TRANSFORMS[name].function(x, **options, _state=working)
    if name == "poly":
        first = 0 if options.get("raw") else 1
        result = FactorValues(dict(enumerate(np.asarray(result).T, first)), kind="numerical")
    return result, {key: _store(value) for key, value in working.items()}


def _check_variety(name: str, values: pd.Series, options: dict[str, Any]) -> None:
    needed = options.get("degree", 1) + 1 if name == "poly" else 2
    distinct = values.nunique()
    if distinct < needed:
        found = "is constant" if distinct == 1 else f"has only {distinct} distinct values"
        raise InputError(
            f"{values.name!r} {found}, and this {name}() needs {needed} distinct values. "
            "Simplify the term, or remove it from the formula."
        )


def _sorted_knots(name: str, values: pd.Series, options: dict[str, Any]) -> list[float]:
    """formulaic takes the knots of bs() in the order given, and out of order they give no spline."""
    knots = sorted(map(float, np.atleast_1d(options["knots"])))
    low = values.min() if options.get("lower_bound") is None else options["lower_bound"]
    high = values.max() if options.get("upper_bound") is None else options["upper_bound"]
    if name == "bs" and (outside := [knot for knot in knots if not low <= knot <= high]):
        doubt(
            f"bs({values.name}) has knots at {listing(outside)}, beyond its range of {low:g} to {high:g}, which "
            "distorts the curve. Check their units, or remove them."
        )
    return knots


def _check_range(name: str, values: pd.Series, options: dict[str, Any], bounds: dict[str, Any]) -> None:
    low = -np.inf if bounds.get("lower_bound") is None else bounds["lower_bound"]
    high = np.inf if bounds.get("upper_bound") is None else bounds["upper_bound"]
    beyond = ((values < low) | (values > high)).to_numpy()
    if not beyond.any() or options.get("extrapolation") not in (None, "raise"):
        return
    problem = (
        f"{values.name!r} lies beyond the range of its spline, {low:g} to {high:g}, "
        f"in {name_rows(values.index, beyond)}."
    )
    fix = f"Check the units, or fit with {name}(..., extrapolation='clip') to hold the end values."
    if "extrapolation" in options:
        raise InputError(f"{problem} {fix}")
    doubt(f"{problem} The curve is extended there. {fix}")


def _store(value: Any) -> Any:
    if isinstance(value, dict):  # poly() keys its constants by degree, which JSON would turn to text
        value = [value[degree] for degree in range(len(value))]
    return np.asarray(value).tolist()


def _restore(key: str, value: Any) -> Any:
    return np.array(value, dtype=float) if key == "constraints" and value is not None else value
