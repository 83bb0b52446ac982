"""The drift and the skew-symmetric step, compiled.

Every built-in drift has the form μ(α, y) = constant(y) + linear(y)·α + exponential(y)·exp(α), so compiled code needs
only those three terms. A user's own drift is instead the address of a compiled function.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dpem_core._compile import Record, inner

DRIFT_FIELDS = [("time", "f8"), ("constant", "f8"), ("linear", "f8"), ("exponential", "f8"), ("address", "i8")]
# Reversed, or numba would take a sampler's segment, which starts with these fields, for a subtype and warn.
DRIFT = np.dtype(DRIFT_FIELDS[::-1], align=True)

_NUDGE = 1e-5


def _call_signature(_context: Any, address: Any, level: Any, time: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), ir.DoubleType()])
        return builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64), generate


# Calling by address keeps the kernels' types, and so their cache, the same for every user's drift.
_call: Any = intrinsic(_call_signature)


@inner
def drift(terms: Record, level: float) -> float:
    if terms.address:
        return _call(terms.address, level, terms.time)
    value = terms.constant + terms.linear * level
    return value + terms.exponential * math.exp(min(level, 300.0)) if terms.exponential else value


@inner
def drift_slope(terms: Record, level: float, value: float) -> float:
    """dμ/dα at `level`, where μ is `value`."""
    if terms.address:
        return (_call(terms.address, level + _NUDGE, terms.time) - value) / _NUDGE
    return terms.linear + (value - terms.constant - terms.linear * level)


@inner
def blend(terms: Record, before: Record, after: Record, time: float) -> None:
    """Set the terms at a time between two others."""
    share = (time - before.time) / (after.time - before.time)
    terms.time, terms.address = time, before.address
    terms.constant = before.constant + share * (after.constant - before.constant)
    terms.linear = before.linear + share * (after.linear - before.linear)
    terms.exponential = before.exponential + share * (after.exponential - before.exponential)


@inner
def skew_step(pull: float, sd: float, rng: np.random.Generator) -> float:
    """A step with density (1 + tanh(pull·θ))·Normal(θ; 0, sd²)."""
    step = sd * rng.standard_normal()
    return step if rng.random() * (1.0 + math.exp(-2.0 * pull * step)) < 1.0 else -step
