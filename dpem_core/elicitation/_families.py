"""The kinds of belief that calibration searches among."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.elicitation._terms import WOBBLE_SD
from dpem_core.model.drifts._centred import CentredDrift
from dpem_core.model.drifts._gompertz import GompertzDrift
from dpem_core.model.drifts._lognormal import LognormalDrift

_LOG_PACES = math.log(1e-3), math.log(5)
_SLOPE_YEARS = 10  # slopes are searched as the change over so long, which puts them on the scale of the rest


class BeliefFamily(NamedTuple):
    belief: Callable[[Floats], dict[str, Any]]  # the settings at a position
    ranges: list[tuple[float, float, float]]  # for each coordinate: its lowest, a moderate value, and its highest


def belief_families(hazard: float, follow_up: float, years: list[float], lasting: bool) -> list[BeliefFamily]:
    """In the order to try them, given the mean `hazard` that the judged `years` call for.

    One year needs a level, and two a level and a slope. A trend from the trial's end is the fallback.
    """
    level = -7, float(np.clip(math.log(hazard), -6.5, 1)), 1.1
    slope = -3.0, 0.0, 3.0
    middle, span = (follow_up + max(years)) / 2, min(years) - follow_up
    if lasting:
        spread, speed = (0.02, 0.4, 2.5), (math.log(0.05), math.log(1 / 3), math.log(2))
    else:
        spread, speed = (math.log(0.23), math.log(0.6), math.log(2.5)), (_LOG_PACES[0], math.log(0.3), _LOG_PACES[1])

    def about_centre(kind: Callable[..., Any], position: Floats, **centre: float) -> dict[str, Any]:
        if lasting:
            drift = kind(**centre, sd=WOBBLE_SD, level_sd=position[1])
            return {"drift": drift, "hold_by": follow_up + span * math.exp(position[2])}
        return {"drift": kind(**centre, sd=math.exp(position[1])), "pace": math.exp(position[2])}

    def on_curve(position: Floats) -> dict[str, Any]:
        yearly = position[3] / _SLOPE_YEARS
        at_zero = float(np.clip(math.exp(position[0] - yearly * middle), 1e-9, 1e4))
        return about_centre(CentredDrift, position, hazard=at_zero, slope=yearly)

    def on_trend(position: Floats) -> dict[str, Any]:
        if lasting:
            drift = GompertzDrift(psi=0, slope=position[0] / _SLOPE_YEARS, slope_sd=position[1] / _SLOPE_YEARS)
            return {"drift": drift, "pace": 0.005}
        return {"drift": GompertzDrift(psi=position[0]), "pace": math.exp(position[1])}

    trend_spread = (0.0, 0.7, 6.0) if lasting else (_LOG_PACES[0], math.log(0.1), _LOG_PACES[1])
    trend = BeliefFamily(on_trend, [(-6, 0, 6), trend_spread])
    if len(years) > 1:
        return [BeliefFamily(on_curve, [level, spread, speed, slope]), trend]
    return [
        BeliefFamily(lambda x: about_centre(LognormalDrift, x, median=math.exp(x[0])), [level, spread, speed]),
        trend,
    ]
