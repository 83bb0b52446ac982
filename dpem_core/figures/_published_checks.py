"""Whether a curve and the numbers printed with it can be of one group of patients."""

from collections.abc import Iterator

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.data._doubts import Doubt
from dpem_core.data._options import YEARS_IN
from dpem_core.data._published import PublishedArm
from dpem_core.figures._numbers_at_risk import is_even

_SLACK_IN_TIME, _SLACK_IN_SURVIVAL = 0.015, 0.03
_SHORTEST_YEARS, _LONGEST_YEARS = 7 / 365.25, 50
_OTHER_UNIT = 4  # the least ratio of two units
_SAMPLED_EVENTS = 3  # at each point, from which the points are taken for samples of a curve, and not its corners
_MOST_LANDMARKS = 200
_RECENT_EVENTS = 5
_DOUBTFUL_EVENTS, _IMPOSSIBLE_EVENTS = 10, 30  # that would be expected while a curve is taken to stay level
_LATE = "If the first number is that at time 0, their times are one step late."


def survival_at(arm: PublishedArm, times: Floats | float) -> Floats:
    return np.append(1, arm.survival)[np.searchsorted(arm.times, times, side="right")]


def total_patients(arm: PublishedArm) -> int:
    printed = arm.at_risk[0] if arm.risk_times[:1] == (0,) else None
    if printed and arm.patients and printed != arm.patients:
        raise InputError(f"There are {arm.patients:,} patients, but {printed:,} at risk at time 0. Correct one.")
    if not (total := arm.patients or printed):
        late = f" {_LATE}" * bool(arm.at_risk)
        raise InputError(f"Give the number of patients, or numbers at risk that start at time 0.{late}")
    return total


def is_sampled(arm: PublishedArm) -> bool:
    """Whether the points are survival at chosen times, between which it fell too, and not the curve's own drops."""
    times, survival = np.append(0, arm.times), np.append(1, arm.survival)
    moves = (np.diff(times) > 0) | (np.diff(survival) < 0)
    steps, falls, total = np.diff(times)[moves], -np.diff(survival)[moves], total_patients(arm)
    if np.mean(falls > 0) > 0.9 and np.median(falls) * total >= _SAMPLED_EVENTS:
        return True
    apart = steps[steps > 0] if steps[0] == 0 else steps  # the first point may be a hair under 100%
    if not falls.any() or len(apart) < len(steps) - 1 or not 1 < len(apart) <= _MOST_LANDMARKS:
        return False
    if len(apart) > 3 and is_even(np.append(0, np.cumsum(apart[:-1]))):  # the last may be the end of follow-up
        return True
    # A drop of one event is large too where few are at risk.
    printed = (
        np.interp(times[:-1], [0, *arm.risk_times], [total, *arm.at_risk]) if arm.at_risk else total * survival[:-1]
    )
    events = (printed / np.maximum(survival[:-1], 1e-9))[moves] * falls
    spread = apart.min() > _SLACK_IN_TIME * times[-1] and np.mean(falls > 0) > 0.6
    return bool(spread and np.median(events[falls > 0]) >= _SAMPLED_EVENTS - 1)


def printed_counts(arm: PublishedArm) -> dict[float, int]:
    """The numbers at risk that the curve can be rebuilt to. Survival at chosen times says nothing after the last."""
    printed = dict(zip(arm.risk_times, arm.at_risk, strict=True)) | {0.0: total_patients(arm)}
    end = arm.times[-1] * (1 + _SLACK_IN_TIME)
    if any(count for time, count in printed.items() if time > end) and is_sampled(arm):
        return {time: count for time, count in sorted(printed.items()) if time <= end}
    return dict(sorted(printed.items()))


def level_until(arm: PublishedArm) -> float | None:
    """The last time with patients at risk, if the points stop before it."""
    last = max(time for time, count in printed_counts(arm).items() if count)
    return last if last > arm.times[-1] * (1 + _SLACK_IN_TIME) else None


def _ends_on_a_drop(arm: PublishedArm) -> bool:
    return bool(survival_at(arm, arm.times[-1] * (1 - _SLACK_IN_TIME / 3)) > arm.survival[-1])


def _events_passed_over(arm: PublishedArm) -> float:
    """Those that the hazard of the last few events would bring, among the patients at risk after the last point."""
    times, counts = np.array(list(printed_counts(arm).items())).T
    end, last = arm.times[-1], max(arm.survival[-1], 1e-9)
    higher = min(last * (1 + _RECENT_EVENTS / max(np.interp(end, times, counts), 1)), 1)
    since = max((time for time, level in zip(arm.times, arm.survival, strict=True) if level >= higher), default=0)
    hazard = np.log(higher / last) / max(end - since, _SLACK_IN_TIME * end)
    return float(hazard * np.interp(np.linspace(end, times[-1], 200), times, counts).mean() * (times[-1] - end))


def _starts_late(arm: PublishedArm) -> bool:
    """Whether everyone is still at risk at the first later time, although the curve has fallen by then."""
    (_, total), *later = printed_counts(arm).items()
    if not later or later[0][1] < total:
        return False
    slack = 0 if is_sampled(arm) else _SLACK_IN_TIME * arm.times[-1]
    return bool(1 - survival_at(arm, later[0][0] - slack) > max(1.5 / total, 0.002))


def risk_doubts(arm: PublishedArm) -> Iterator[Doubt]:
    """Numbers at risk that are possible, but may stand at the wrong times."""

    def doubt(problem: str) -> Doubt:
        return Doubt("at_risk", problem, {}, "they are as printed")

    times = np.array(arm.risk_times)
    if len(times) > 2 and not is_even(times):
        steps = np.diff(times)
        at = int(np.argmax(np.abs(steps - np.median(steps))))
        yield doubt(
            f"The times of the numbers at risk are uneven, as from {times[at]:g} to {times[at + 1]:g}, and papers "
            "mostly print them evenly. Check that none was skipped or mistyped."
        )
    until = level_until(arm)
    if _starts_late(arm):
        first = times[times > 0][0]
        yield doubt(
            f"All of the patients are at risk at time {first:g}, although the curve has fallen by then. {_LATE}"
        )
    elif until and not _ends_on_a_drop(arm):
        yield doubt(
            f"The curve ends at {arm.times[-1]:.3g} {arm.unit}, but patients are at risk at {until:g}. The times of "
            "the numbers at risk may be one step late, or the curve may stop short."
        )
    elif until and (events := _events_passed_over(arm)) > _DOUBTFUL_EVENTS:
        yield doubt(
            f"The curve was kept level from {arm.times[-1]:.3g} to {until:g} {arm.unit}, where its last hazard would "
            f"bring about {events:.0f} events. Check that the whole curve was traced."
        )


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
    lowest = survival_at(arm, times + slack * (times > 0))
    if is_sampled(arm):  # between two points it may have fallen as far as the second
        after = np.minimum(np.searchsorted(arm.times, times), len(arm.times) - 1)
        lowest = np.where(times > 0, np.minimum(lowest, np.array(arm.survival)[after]), lowest)
    highest = survival_at(arm, times - slack)
    for at in range(1, len(times)):
        earlier = np.maximum(lowest[:at], 1e-9)
        most = np.min((counts[:at] + 0.5) * (highest[at] + _SLACK_IN_SURVIVAL * earlier) / earlier)
        if counts[at] > most + 1:
            raise InputError(
                f"The curve makes {counts[at]:,} at risk at time {times[at]:g} impossible: it leaves at most about "
                f"{most:,.0f}. Check that the numbers are this arm's, and that their times are in {arm.unit}."
                + f" {_LATE}"
                * _starts_late(arm)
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
    beyond = last > end + min(spacing, 0.25 * end)
    if beyond and last < _OTHER_UNIT * end:  # a list of drops, or of chosen times, need not reach the end of follow-up
        beyond = not is_sampled(arm) and not (_ends_on_a_drop(arm) and _events_passed_over(arm) < _IMPOSSIBLE_EVENTS)
    if beyond or gone or short:
        raise InputError(
            f"The curve runs to {end:.3g} {arm.unit}, but the numbers at risk have patients until {last:g}. Check that "
            "both are in one unit, and that the whole curve, and no more, was traced."
        )
