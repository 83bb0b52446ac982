"""When each arm leaves the trial, and the state that it leaves in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import Curves
from dpem_core.trial._kaplan_meier import at_risk

_FEWEST_AT_RISK = 10
_STILL_FOLLOWED = 0.25  # of those who have not had the event
_TOGETHER = 0.8  # of the latest departure: arms that last this long leave as one
_WINDOW_EVENTS = 200
_WINDOW_STARTS = np.linspace(1 / 2, 5 / 6, 9)  # as shares of its end
_DISEASE_SHARE = 0.1  # of a hazard that is no higher than the population's
_SMALLEST = 1e-9


def departures(data: SurvivalData) -> list[float]:
    """For each arm, the year up to which it has enough patients at risk."""
    ends = np.array([_evidence_ends(of_arm(data, arm)) or data.follow_up for arm in data.arms])
    together = ends >= _TOGETHER * ends.max()
    return np.where(together, ends[together].min(), ends).tolist()


def _evidence_ends(arm: SurvivalData) -> float:
    weights = effective_weights(arm)
    times, step = np.unique(arm.time, return_inverse=True)
    risk, lost = at_risk(arm, times, weights), np.bincount(step, weights * ~arm.event)
    followed = np.append(1, np.cumprod(1 - lost / np.maximum(risk, _SMALLEST))[:-1])
    enough = (risk >= min(_FEWEST_AT_RISK, risk.max() / 3)) & (followed >= _STILL_FOLLOWED)
    return float(times[enough].max(initial=0) or np.median(arm.time))


def excess(hazard: Floats, population: Floats | float) -> Floats:
    """The disease's part of a hazard. A trial's patients may be fitter than their age, and are still ill."""
    return np.maximum(hazard - population, _DISEASE_SHARE * hazard) + _SMALLEST


class Start(NamedTuple):
    """The trial's state is that of the arms that leave last, averaged by their time at risk."""

    leaves: list[float]  # for each arm
    shares: Floats  # for each arm, in that average
    middle: float  # of the last stretch, over which the level is measured
    population: float  # its hazard over that stretch
    level: Floats  # in each draw, the log of the disease's hazard there
    slope: float  # of the log of the disease's hazard in log time, before that
    gaps: Floats  # [draw, arm]: the log ratio of each arm's disease hazard to the average, as it leaves


def starting_point(curves: Sequence[Curves], data: SurvivalData, background: Background | None) -> Start:
    """From each arm's curves over follow-up."""
    leaves, arms = departures(data), [of_arm(data, arm) for arm in data.arms]
    end = max(leaves)
    last = [arm for arm, leaving in zip(arms, leaves, strict=True) if leaving == end]
    since = _window_start(last, end)
    exposure = np.array([np.diff(years_at_risk(arm, np.array([since, end])))[0] + _SMALLEST for arm in arms])
    shares = np.where(np.array(leaves) == end, exposure, 0)
    starts = [
        since if leaving == end else _window_start([arm], leaving) for arm, leaving in zip(arms, leaves, strict=True)
    ]
    return measured(curves, leaves, starts, shares / shares.sum(), background)


def measured(
    curves: Sequence[Curves],
    leaves: list[float],
    starts: Sequence[float],
    shares: Floats,
    background: Background | None,
) -> Start:
    """Over each arm's last stretch, from its start until it leaves."""
    end, since = max(leaves), starts[int(np.argmax(shares))]

    def population(start: float, stop: float) -> float:
        return (
            float(np.diff(background.cumulative_hazard(np.array([start, stop])))[0]) / (stop - start)
            if background
            else 0.0
        )

    def levels(start: float, stop: float) -> Floats:
        """As [draw, arm]."""
        times = np.array([start, stop])
        means = np.hstack([np.diff(one.cumulative_hazard(times).draws) for one in curves]) / (stop - start)
        return np.log(excess(means, population(start, stop)))

    latest = levels(since, end)
    gaps = latest - (latest @ shares)[:, None]
    for index in np.flatnonzero(shares == 0).tolist():
        own = levels(starts[index], leaves[index])
        gaps[:, index] = own[:, index] - own @ shares
    return Start(
        leaves,
        shares,
        middle=(since + end) / 2,
        population=population(since, end),
        level=latest @ shares,
        slope=float(np.mean((levels(end / 2, end) - levels(end / 6, end / 2)) @ shares)) / math.log(9 / 4),
        gaps=gaps,
    )


def _window_start(arms: Sequence[SurvivalData], end: float) -> float:
    """Of the shortest last stretch that has enough events in each arm."""
    starts = _WINDOW_STARTS * end
    events = [
        [effective_weights(arm) @ (arm.event & (arm.time > start) & (arm.time <= end)) for start in starts]
        for arm in arms
    ]
    return float(np.interp(-_WINDOW_EVENTS, -np.min(events, axis=0), starts))
