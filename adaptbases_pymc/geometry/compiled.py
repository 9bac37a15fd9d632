"""How kernels are compiled, and elementary functions that the compiler can vectorise.

Without Intel's SVML, Numba calls the C library's `exp` one element at a time, which also stops the loop
around it from being vectorised. These versions are plain arithmetic, good to about 1e-14.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

# NaN and infinity keep their meaning, so that a failed proposal is rejected.
_FAST = {"contract", "reassoc", "arcp", "nsz"}
kernel: Any = njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
inlined: Any = njit(nogil=True, fastmath=_FAST, error_model="numpy", forceinline=True)

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(29, 0, -2))


@intrinsic
def _float_from_bits(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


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
    return total * _float_from_bits((np.int64(np.int32(twos)) + 1023) << 52)


@inlined
def log1p_unit(x: float) -> float:
    """log(1 + x) for x in [0, 1]."""
    ratio = x / (2.0 + x)
    square = ratio * ratio
    total = 0.0
    for coefficient in _ATANH_SERIES:
        total = total * square + coefficient
    return total * ratio
