"""What reviewers ask of the data before any model: the shape of the hazard, and whether hazards are proportional."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import FitError
from dpem_core._interval import Z_95, Interval
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier

_BINS = 200
_FEWEST_AT_RISK = 5


class Schoenfeld(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


def smoothed_hazard(data: SurvivalData) -> tuple[Floats, Interval]:
    """Events over exposure, both under an Epanechnikov kernel, so that the ends of follow-up need no correction."""
    end = np.sort(data.time)[-min(_FEWEST_AT_RISK, len(data.time))]
    edges = np.linspace(0, max(end, 1e-6), _BINS + 1)
    weights = effective_weights(data)[data.event]
    events, squares = (np.histogram(data.time[data.event], edges, weights=weights**power)[0] for power in (1, 2))
    times = (edges[:-1] + edges[1:]) / 2
    exposure = np.diff(years_at_risk(data, edges))
    bandwidth = 0.6 * edges[-1] * max(events.sum(), 1) ** -0.2
    kernel = np.maximum(1 - ((times[:, None] - times) / bandwidth) ** 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.where(kernel @ events > 0, kernel @ events / (kernel @ exposure), np.nan)
        spread = np.exp(Z_95 * np.sqrt(kernel**2 @ squares) / (kernel @ events))
    return times, Interval(rate, rate / spread, rate * spread)


def counts_by_arm(data: SurvivalData, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct event times; and those at risk, and the events, as [time, arm]."""
    times, step = np.unique(data.time[data.event], return_inverse=True)
    risk = [at_risk(of_arm(data, arm), times, weights[data.arm == index]) for index, arm in enumerate(data.arms)]
    events = np.zeros((len(times), len(data.arms)))
    np.add.at(events, (step, data.arm[data.event]), weights[data.event])
    return times, np.column_stack(risk), events


def schoenfeld_test(data: SurvivalData) -> Schoenfeld:
    """Grambsch and Therneau's score test that the arms' hazard ratios are constant, as R's cox.zph.

    Ties are Breslow's, and time is on the Kaplan-Meier scale. Counts by arm suffice, so it is quick at any size.
    """
    from scipy import special

    times, risk, events = counts_by_arm(data, effective_weights(data))
    if len(data.arms) < 2 or len(times) < 3 or not events.sum(axis=0).all():
        raise FitError("The Schoenfeld test needs two or more arms, with events in each.")
    total, effects = events.sum(axis=1), np.zeros(len(data.arms))

    def information(weight: Floats) -> Floats:
        return np.diag(weight * total @ shares) - shares.T * (weight * total) @ shares

    try:
        for _ in range(30):
            shares = (risk * np.exp(effects) / (risk @ np.exp(effects))[:, None])[:, 1:]
            residuals = events[:, 1:] - total[:, None] * shares
            effects[1:] += np.clip(np.linalg.solve(information(np.ones(len(times))), residuals.sum(axis=0)), -1, 1)
        if np.abs(effects).max() > 15:
            raise np.linalg.LinAlgError
        clock = 1 - kaplan_meier(data).survival[: len(times)]
        score, cross = clock @ residuals, information(clock)
        variance = information(clock**2) - cross @ np.linalg.solve(information(np.ones(len(times))), cross)
        statistic = float(score @ np.linalg.solve(variance, score))
    except np.linalg.LinAlgError:
        raise FitError("The arms' events overlap too little in time for the Schoenfeld test.") from None
    return Schoenfeld(statistic, len(score), float(special.chdtrc(len(score), statistic)))
