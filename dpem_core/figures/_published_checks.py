"""Whether a curve and the numbers printed with it can be of one group of patients."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.data._options import YEARS_IN
from dpem_core.data._published import PublishedArm

_SLACK_IN_TIME, _SLACK_IN_SURVIVAL = 0.015, 0.03
_SHORTEST_YEARS, _LONGEST_YEARS = 7 / 365.25, 50
_OTHER_UNIT = 4  # the least ratio of two units


def survival_at(arm: PublishedArm, times: Floats | float) -> Floats:
    return np.append(1, arm.survival)[np.searchsorted(arm.times, times, side="right")]


def total_patients(arm: PublishedArm) -> int:
    printed = arm.at_risk[0] if arm.risk_times[:1] == (0,) else None
    if printed and arm.patients and printed != arm.patients:
        raise InputError(f"There are {arm.patients:,} patients, but {printed:,} at risk at time 0. Correct one.")
    if not (total := arm.patients or printed):
        raise InputError("Give the number of patients, or numbers at risk that start at time 0.")
    return total


def check_published(arm: PublishedArm) -> None:
    end, years = arm.times[-1], arm.times[-1] * YEARS_IN[arm.unit]
    if not _SHORTEST_YEARS < years <= min(_LONGEST_YEARS, _limits.HORIZON_YEARS):
        raise InputError(f"The curve runs to {end:.3g} {arm.unit}, which no trial does. Check the time axis's unit.")
    total = total_patients(arm)
    times, counts = np.append(0, arm.risk_times), np.append(total, arm.at_risk)
    if (rises := np.flatnonzero(np.diff(counts) > 0)).size:
        at = rises[0]
        raise InputError(
            f"The numbers at risk rise, from {counts[at]:,} at time {times[at]:g} to {counts[at + 1]:,} at "
            f"{times[at + 1]:g}. If that is no slip, the patients entered late or were weighted, and cannot be rebuilt."
        )
    _check_one_axis(arm, times, counts)
    slack = _SLACK_IN_TIME * end
    # However few are censored, no more can be at risk than the curve leaves alive.
    for at in range(1, len(times)):
        earlier = np.maximum(survival_at(arm, times[:at] + slack * (times[:at] > 0)), 1e-9)
        most = np.min(
            (counts[:at] + 0.5) * (survival_at(arm, times[at] - slack) + _SLACK_IN_SURVIVAL * earlier) / earlier
        )
        if counts[at] > most + 1:
            raise InputError(
                f"The curve makes {counts[at]:,} at risk at time {times[at]:g} impossible: it leaves at most about "
                f"{most:,.0f}. Check that the numbers are this arm's, and that their times are in {arm.unit}."
            )
    fallen = total * (1 - arm.survival[-1])
    if arm.events is not None and arm.events > fallen + _SLACK_IN_SURVIVAL * total + 1:
        raise InputError(
            f"The curve makes {arm.events:,} events impossible: among {total:,} patients it allows about {fallen:,.0f}."
        )


def _check_one_axis(arm: PublishedArm, times: Floats, counts: Floats) -> None:
    end, last = arm.times[-1], times[counts > 0][-1]
    spacing = np.diff(times).max(initial=0)
    gone = counts[-1] == 0 and times[np.argmin(counts)] < end * (1 - 2 * _SLACK_IN_TIME)
    short = len(arm.at_risk) > 2 and times[-1] * _OTHER_UNIT < end
    if last > end + min(spacing, 0.25 * end) or gone or short:
        raise InputError(
            f"The curve runs to {end:.3g} {arm.unit}, but the numbers at risk have patients until {last:g}. Check that "
            "both are in one unit, and that the whole curve, and no more, was traced."
        )
