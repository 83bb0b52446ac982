"""How fast a long-term belief takes hold, measured from the paths."""

import math

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.model._dpem import Dpem
from dpem_core.model.drifts._base import BaseDrift, Target, drift_target
from dpem_core.outcomes._fit import Uptake

HELD_SHARE = 2 / 3
_SMALL_LOG_RATIO = 0.1
_SMALL_GAP = 0.5  # of the belief's own standard deviation


def measure_uptake(belief: BaseDrift, times: Floats, levels: Floats) -> Uptake | None:
    """From paths [draw, time] that start at the end of follow-up. None for a drift with no centre."""
    final = drift_target(belief, times[-1])
    if final is None or len(times) < 2:
        return None
    median = np.median(levels, axis=0)
    centres = np.array([(drift_target(belief, time) or final).centre for time in times])
    # A centre that moves may pass the start on its way, so the gap is the widest that there has been.
    gap = np.maximum.accumulate(np.abs(centres - median[0])) + 1e-12
    closed = np.append(0, 1 - np.abs(centres - median)[1:] / gap[1:])
    last_short = np.flatnonzero(closed < HELD_SHARE)[-1]
    holds_by = None
    if last_short + 1 < len(times):
        holds_by = float(np.interp(HELD_SHARE, closed[last_short:][:2], times[last_short:][:2]))
    return Uptake(share=float(np.clip(closed[-1], 0, 1)), holds_by=holds_by, small_gap=bool(gap[-1] < small_gap(final)))


def small_gap(target: Target) -> float:
    """Never nothing: a belief that tightens without end, as waning does, would make a trivial gap look large."""
    return max(_SMALL_GAP * target.spread, 0.05)


def uptake_warnings(uptake: Uptake | None, horizon: float) -> list[str]:
    if uptake is None or uptake.small_gap or uptake.share >= HELD_SHARE:
        return []
    return [
        f"The long-term belief about the hazard has not taken hold by the horizon: at {horizon:g} years it has closed "
        f"only {uptake.share:.0%} of the gap from the end of the trial, so the result reflects the trial more than the "
        "belief. Say by when it should hold ('hold_by'), or set a faster 'pace'."
    ]


def effect_warnings(model: Dpem, times: Floats, log_ratios: Floats) -> list[str]:
    """If the hazard ratio ends well short of where a stated belief puts it, however wide that belief."""
    belief = model.effect_drift
    uptake = measure_uptake(belief, times, log_ratios) if belief else None
    if belief is None or uptake is None or uptake.share >= HELD_SHARE:
        return []
    target = drift_target(belief, times[-1])
    assert target is not None
    reached = float(np.median(log_ratios[:, -1]))
    if abs(reached - target.centre) < _SMALL_LOG_RATIO:
        return []
    return [
        f"The long-term belief about the treatment effect has not taken hold by the horizon: at {times[-1]:g} years "
        f"the hazard ratio is {math.exp(reached):.2f}, where the belief is centred on {math.exp(target.centre):.2f}. "
        "Say by when it should hold ('hold_by'), or impose it as a treatment-effect scenario."
    ]
