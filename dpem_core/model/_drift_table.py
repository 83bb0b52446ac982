"""Drifts as the records that compiled code reads."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from dpem_core._arrays import Floats, Records
from dpem_core._errors import InputError
from dpem_core.model._drift_kernel import DRIFT
from dpem_core.model.drifts._base import BaseDrift, drift_terms
from dpem_core.model.drifts._custom import CustomDrift

_LEVELS_TRIED = np.linspace(-20, 10, 61)


def drift_table(drift: BaseDrift, times: Floats) -> Records:
    table = np.zeros(len(times), DRIFT)
    table["time"] = times
    table["constant"], table["linear"], table["exponential"] = drift_terms(drift, times)
    if isinstance(drift, CustomDrift):
        table["address"] = _checked_address(drift.function, times.min(), times.max())
    return table


def _checked_address(function: Callable[[float, float], float], start: float, end: float) -> int:
    compiled = _compiled(function)
    for time in np.linspace(start, end, 41):
        for level in _LEVELS_TRIED:
            if not math.isfinite(compiled.ctypes(level, time)):
                raise InputError(
                    f"Your drift fails, or is not a finite number, at log hazard {level:g} and year {time:g}."
                )
    return int(compiled.address)


@cache  # also keeps the compiled code alive for as long as its address may be in use
def _compiled(function: Callable[[float, float], float]) -> Any:
    def guarded(level: float, time: float) -> float:
        # A C callback swallows exceptions and returns 0, which would pass for a random walk.
        try:
            return own(level, time)
        except Exception:
            return math.nan

    try:
        own = numba.njit(getattr(function, "py_func", function))
        return numba.cfunc("float64(float64, float64)")(guarded)
    except Exception as error:
        raise InputError(
            "numba cannot compile your drift. Write it as a function of (level, years) that returns a number, "
            "using only arithmetic, math and numpy."
        ) from error
