"""Logs, exponentials and sums of float32 vectors."""

import math
from typing import Any

import numpy as np

from wast_gpu.compiled.jit import inline
from wast_gpu.compiled.lanes import WIDTH, cast, lane, minimum, power_of_two, where
from wast_gpu.models.finished.compiled.bits import reinterpret

LOG_ZERO = -1e20  # far below any sum of real logs

_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
_ONE = int(np.float32(1).view(np.int32))
_LOG_2 = math.log(2)
_WORDS = np.zeros(1, np.uint32)


@inline
def log(x: Any) -> Any:
    """By the series of artanh about the nearest power of 2."""
    shifted = reinterpret(x, _WORDS) + (_ONE - _ROOT_HALF)
    mantissa = reinterpret((shifted & (2**23 - 1)) + _ROOT_HALF, x)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    series = s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))
    return where(x > 1e-37, (cast(shifted >> 23, x) - 127) * _LOG_2 + series, LOG_ZERO)


@inline
def _expm1_series(r: Any) -> Any:
    """For |r| below 0.35."""
    return r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))))))


@inline
def exp(x: Any) -> Any:
    """0 below -60, and no more than its value at 60, so that products with shares stay in range."""
    cut = where(x > -60, minimum(x, 60), 0)
    power, exponent = power_of_two(cut * (1 / _LOG_2))
    return where(x > -60, power + power * _expm1_series(cut - exponent * _LOG_2), 0)


@inline
def log_shut(cost: Any) -> Any:
    """log(1 - exp(-cost))."""
    return log(where(cost < 0.3, 0 - _expm1_series(0 - cost), 1 - exp(0 - cost)))


@inline
def total(x: Any) -> float:
    first = second = 0.0
    for index in range(WIDTH // 2):
        first = first + lane(x, index)
        second = second + lane(x, index + WIDTH // 2)
    return first + second
