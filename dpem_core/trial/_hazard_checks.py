"""What reviewers ask of the data before any model: the shape of the hazard, and whether hazards are proportional."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import FitError
from dpem_core._interval import Z_95, Interval
from dpem_core.data._survival import SurvivalData
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

_BINS = 200
_FEWEST_AT_RISK = 5


class Schoenfeld(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


def smoothed_hazard(time: Floats, event: Flags) -> tuple[Floats, Interval]:
    """Events over exposure, both under an Epanechnikov kernel, so that the ends of follow-up need no correction."""
    end = np.sort(time)[-min(_FEWEST_AT_RISK, len(time))]
    edges = np.linspace(0, max(end, 1e-6), _BINS + 1)
    events = np.histogram(time[event], edges)[0]
    times = (edges[:-1] + edges[1:]) / 2
    exposure = np.diff(
        np.cumsum(np.append(0, np.sort(time)))[len(time) - at_risk(time, edges)] + edges * at_risk(time, edges)
    )
    bandwidth = 0.6 * edges[-1] * max(events.sum(), 1) ** -0.2
    kernel = np.maximum(1 - ((times[:, None] - times) / bandwidth) ** 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.where(kernel @ events > 0, kernel @ events / (kernel @ exposure), np.nan)
        spread = np.exp(Z_95 * np.sqrt(kernel**2 @ events) / (kernel @ events))
    return times, Interval(rate, rate / spread, rate * spread)


def schoenfeld_test(data: SurvivalData) -> Schoenfeld:
    """Grambsch and Therneau's score test that the arms' hazard ratios are constant, as R's cox.zph.

    Ties are Breslow's, and time is on the Kaplan-Meier scale. Counts by arm suffice, so it is quick at any size.
    """
    from scipy import special

    times = np.unique(data.time[data.event])
    members = [data.arm == index for index in range(len(data.arms))]
    risk = np.column_stack([at_risk(data.time[arm], times) for arm in members])
    events = np.column_stack(
        [np.bincount(np.searchsorted(times, data.time[arm & data.event]), minlength=len(times)) for arm in members]
    )
    if len(members) < 2 or len(times) < 3 or not events.sum(axis=0).all():
        raise FitError("The Schoenfeld test needs two or more arms, with events in each.")
    total, effects = events.sum(axis=1), np.zeros(len(members))

    def information(weight: Floats) -> Floats:
        return np.diag(weight * total @ shares) - shares.T * (weight * total) @ shares

    try:
        for _ in range(30):
            shares = (risk * np.exp(effects) / (risk @ np.exp(effects))[:, None])[:, 1:]
            residuals = events[:, 1:] - total[:, None] * shares
            effects[1:] += np.clip(np.linalg.solve(information(np.ones(len(times))), residuals.sum(axis=0)), -1, 1)
        if np.abs(effects).max() > 15:
            raise np.linalg.LinAlgError
        clock = 1 - kaplan_meier(data.time, data.event).survival[: len(times)]
        score, cross = clock @ residuals, information(clock)
        variance = information(clock**2) - cross @ np.linalg.solve(information(np.ones(len(times))), cross)
        statistic = float(score @ np.linalg.solve(variance, score))
    except np.linalg.LinAlgError:
        raise FitError("The arms' events overlap too little in time for the Schoenfeld test.") from None
    return Schoenfeld(statistic, len(score), float(special.chdtrc(len(score), statistic)))
