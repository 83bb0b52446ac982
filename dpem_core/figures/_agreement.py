"""How well rebuilt patients agree with what was published."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._doubts import Doubt
from dpem_core.data._options import YEARS_IN
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._published_checks import is_sampled, risk_doubts, survival_at
from dpem_core.figures._rebuild import rebuild_patients
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

_SIDEWAYS = 0.01  # of the time axis: a drop that is this far off makes no gap
_LARGE_GAP, _OTHER_MEDIAN = 0.05, 1.1


class Agreement(NamedTuple):
    """Times are in the curve's unit."""

    times: Floats
    survival: Floats
    largest_gap: float
    gap_time: float
    at_risk: list[int]
    median: float  # infinite if it is not reached


def agreement(arm: PublishedArm, data: SurvivalData) -> Agreement:
    curve, unit = kaplan_meier(data), YEARS_IN[arm.unit]
    times = np.array(arm.times) if is_sampled(arm) else np.linspace(0, arm.times[-1], 2_001)
    time, event = rebuild_patients(arm, keep_ties=True)  # spreading a drop's events is no disagreement
    rebuilt = kaplan_meier(SurvivalData(time, event, np.zeros(len(time), np.int64))).at(times)
    slack = _SIDEWAYS * times[-1]
    gaps = np.maximum(
        np.maximum(rebuilt - survival_at(arm, times - slack), survival_at(arm, times + slack) - rebuilt), 0
    )
    half = curve.survival <= 0.5 + 1e-9
    return Agreement(
        curve.times / unit,
        curve.survival,
        float(gaps.max()),
        float(times[gaps.argmax()]),
        at_risk(data, np.array(arm.risk_times) * unit - 1e-8).astype(int).tolist(),
        float(curve.times[half.argmax()] / unit) if half.any() else np.inf,
    )


def doubts(arm: PublishedArm, found: Agreement) -> Iterator[Doubt]:
    """Signs of a slip in the points or the numbers."""
    if found.largest_gap > _LARGE_GAP:
        problem = (
            f"The rebuilt curve is {found.largest_gap:.0%} from the published one at {found.gap_time:.3g} {arm.unit}. "
            "Check the trace and the numbers at risk there."
        )
        yield Doubt("gap", problem, {}, "they are as printed")
    yield from risk_doubts(arm)


def disagreements(arm: PublishedArm, found: Agreement, median: float | None = None) -> list[str]:
    return [doubt.problem for doubt in doubts(arm, found)] + cautions(arm, found, median)


def cautions(arm: PublishedArm, found: Agreement, median: float | None = None) -> list[str]:
    """For whoever has the paper at hand."""
    problems = []
    if arm.events is None and not any(arm.risk_times):
        problems.append(
            "With only a count of patients, the events are the most that the curve allows, and may be far too many. "
            "Give the numbers at risk, or the number of events."
        )
    if median and not 1 / _OTHER_MEDIAN < found.median / median < _OTHER_MEDIAN:
        cause = (
            "the time axis's unit" if not 1 / 3 < found.median / median < 3 and found.median < np.inf else "the axes"
        )
        rebuilt = f"{found.median:.3g} {arm.unit}" if found.median < np.inf else "not reached"
        problems.append(
            f"The rebuilt median is {rebuilt}, and the published one {median:g}. Check {cause} and the trace."
        )
    return problems
