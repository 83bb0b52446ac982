"""The pace at which a belief holds by a given year."""

import math

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.model._extrapolation import continue_levels
from dpem_core.model._uptake import HELD_SHARE, small_gap
from dpem_core.model.drifts._base import BaseDrift, drift_target, idle_until, level_sd
from dpem_core.model.drifts._settling import step_variance

_PACES = 1e-4, 20.0
_LEFT = 1 - HELD_SHARE - 0.02  # a margin for simulation error, so that the full fit does not just miss the year
_DRAWS, _CELLS, _HALVINGS = 250, 8, 8


def pace_to_hold(drift: BaseDrift, last: Floats, doubt: Floats, follow_up: float, year: float) -> float | None:
    """The slowest pace at which two thirds of the gap has closed by then; or None for a drift with no centre.

    That goes for the median's gap, and also for each path's gap from its own centre, so that the pace is sensible when
    the trial ends close to the belief.
    """
    if idle_until(drift) >= year:
        year += idle_until(drift) - follow_up
    times = np.linspace(follow_up, year, _CELLS + 1)
    targets = [target for time in times if (target := drift_target(drift, time))]
    if not targets:
        return None
    centres = np.array([target.centre for target in targets])
    shift = level_sd(drift) * doubt[:_DRAWS]
    levels = np.quantile(last, (np.arange(len(shift)) + 0.5) / len(shift))
    median_gap = max(np.abs(centres - np.median(levels)).max(), small_gap(targets[-1]))
    own_gaps = levels - shift - centres[0]
    ones = np.ones(len(levels))

    def left(log_pace: float) -> float:
        pace, noise = math.exp(log_pace) * ones, np.random.SeedSequence(0)
        end = (
            continue_levels(drift, levels - shift, pace, step_variance(drift) * ones, times, noise)[:, -1] - centres[-1]
        )
        remembered = end @ own_gaps / (own_gaps @ own_gaps + 1e-6)
        return max(abs(np.median(end + shift)) / median_gap, remembered)

    low, high = np.log(_PACES)
    at_low, at_high = 1.0, 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if (found := left(middle)) <= _LEFT:
            high, at_high = middle, found
        else:
            low, at_low = middle, found
    # Between the two, so that the pace moves smoothly with the belief.
    return math.exp(np.interp(_LEFT, [at_high, at_low], [high, low]))
