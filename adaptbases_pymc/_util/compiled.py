"""How kernels are compiled, and elementary functions that the compiler can vectorise.

Without Intel's SVML, Numba calls the C library's `exp` one element at a time, which also stops the loop
around it from being vectorised. These versions are plain arithmetic, good to about 1e-14.
"""

import math
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from .kernel_cache import cached

# NaN and infinity keep their meaning, so that a failed proposal is rejected.
_FAST = {"contract", "reassoc", "arcp", "nsz"}
inlined: Any = njit(nogil=True, fastmath=_FAST, error_model="numpy", forceinline=True)


def kernel(function: Callable) -> Any:
    # Unless one kernel is inlined into another, which copy of it runs, and so how it rounds, depends on whether they
    # were compiled or loaded. A first fit would then have other draws than later ones with its seed.
    return cached(function, nogil=True, fastmath=_FAST, error_model="numpy", forceinline=True)


_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))


@intrinsic
def _same_bits(typing_context: Context, number: Type) -> tuple:
    """A float's bits as an integer, or the float that has an integer's bits."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.int64(types.float64) if isinstance(number, types.Float) else types.float64(types.int64), generate


@inlined
def exp(x: float) -> float:
    """exp(x), with x held to [-700, 700]. NaN counts as -700, so callers must let it show in another term."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    twos = np.floor(x * 1.4426950408889634 + 0.5)
    rest = x - twos * 0.6931471805599453
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * _same_bits((np.int64(np.int32(twos)) + 1023) << 52)


@inlined
def _log(x: float, less_one: float) -> float:
    twos = (_same_bits(x * 1.4142135623730951) >> 52) - 1023
    rest = _same_bits(_same_bits(np.float64(x)) - (twos << 52))
    ratio = (less_one if twos == 0 else rest - 1.0) / (rest + 1.0)
    square, total = ratio * ratio, 0.0
    for coefficient in _ATANH_SERIES:
        total = total * square + coefficient
    found = total * ratio + np.float64(np.int32(twos)) * 0.6931471805599453
    return found if x < np.inf else x


@inlined
def log(x: float) -> float:
    """log(x) for a positive x that is not subnormal."""
    return _log(x, x - 1.0)


@inlined
def log1p(x: float) -> float:
    """log(1 + x) for x above -1."""
    return _log(1.0 + x, x)


def specialised(template: Callable, name: str, **functions: Callable) -> Callable:
    """Compile `template` with some of the functions that it calls replaced.

    Numba cannot cache a kernel that takes a function or closes over one, nor inline a pointer to one.
    """
    copy = FunctionType(template.__code__, template.__globals__ | functions, template.__name__)
    copy.__qualname__ = f"{template.__qualname__}_{name}"
    return kernel(copy)
