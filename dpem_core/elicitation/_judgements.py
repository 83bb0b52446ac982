"""Judgements as distributions, their pool, and how they sit with the trial."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from dpem_core._arrays import Floats
from dpem_core._errors import InputError, suggestion
from dpem_core._interval import Interval
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.elicitation._record import Judgement, Topic, five_points
from dpem_core.outcomes._curves import Curves, Quantity
from dpem_core.trial._kaplan_meier import kaplan_meier
from dpem_core.trial._summary import TrialSummary, last_firm_estimate

QUARTILES = np.array([0.25, 0.5, 0.75])
_LATE_EVENTS = 10
_SCENARIO_DRAWS = 20_000


@lru_cache(maxsize=512)
def _beta_shapes(points: tuple[float, ...]) -> tuple[float, float]:
    """The beta distribution between the limits that is nearest, in squared probability, to the quartiles."""
    scaled = (np.array(points[1:4]) - points[0]) / (points[4] - points[0])
    size = max(scaled[1] * (1 - scaled[1]) / ((scaled[2] - scaled[0]) / 1.35) ** 2 - 1, 1)
    start = np.log(size * np.array([scaled[1], 1 - scaled[1]]) + 0.3)
    shapes = np.exp(scipy.optimize.least_squares(lambda x: special.betainc(*np.exp(x), scaled) - QUARTILES, start).x)
    return shapes[0], shapes[1]


def pooled_cdf(judgements: Sequence[Judgement], survival: Floats) -> Floats:
    """The linear pool, with equal weights. Of one judgement it is that expert's fitted distribution."""
    return np.mean(
        [
            special.betainc(
                *_beta_shapes(five_points(one)), np.clip((survival - one.lower) / (one.upper - one.lower), 0, 1)
            )
            for one in judgements
        ],
        axis=0,
    )


def pooled_quantiles(judgements: Sequence[Judgement], probabilities: ArrayLike) -> Floats:
    """Quantiles of the equal-weight linear pool of beta distributions fitted to the judgements."""
    if not judgements:
        raise InputError("There are no judgements to pool.")
    survival = np.unique([np.linspace(one.lower, one.upper, 2001) for one in judgements])
    return np.interp(np.asarray(probabilities, float), pooled_cdf(judgements, survival), survival)


def check_possible(judgement: Judgement, trial: TrialSummary) -> None:
    """Survival cannot rise, so the trial's last firm estimate caps what can be believed of later years."""
    if judgement.arm not in trial.names:
        raise InputError(f"The data have no arm '{judgement.arm}'. {suggestion(judgement.arm, trial.names)}")
    if judgement.year <= trial.follow_up:
        raise InputError(
            f"Year {judgement.year:g} is within follow-up ({trial.follow_up:.3g} years, in the longest arm), and "
            "judgements are of the years after it. Choose a later year."
        )
    year, seen = last_firm_estimate(trial.arm(judgement.arm))
    if judgement.against:
        _check_difference(judgement, trial, seen)
        return
    for label, judged, most in (
        ("median", judgement.quartiles[1], seen.estimate),
        ("upper quartile", judgement.quartiles[2], seen.upper),
    ):
        if judged > most:
            raise InputError(
                f"This cannot be: the {label} has {judged:.0%} event-free at year {judgement.year:g}, but the trial "
                f"has only {seen.estimate:.0%} ({seen.lower:.0%} to {seen.upper:.0%}) at year {year:.3g}, and "
                "that share cannot rise. If the expert has other patients in mind than the trial's, record that."
            )


def _check_difference(judgement: Judgement, trial: TrialSummary, seen: Interval) -> None:
    if judgement.against != trial.names[0] or judgement.arm == judgement.against:
        raise InputError(f"A difference is judged for a treated arm, against the control ('{trial.names[0]}').")
    most, least = seen.upper, -last_firm_estimate(trial.arms[0])[1].upper
    if judgement.quartiles[2] > most or judgement.quartiles[0] < least:
        raise InputError(
            f"This cannot be: no curve can rise, so the difference must lie between {least:.0%} and {most:.0%}."
        )


class LateHazard(NamedTuple):
    since: float
    hazard: float
    survival: Interval


def constant_hazard_scenario(data: SurvivalData, arm: str, year: float, seed: int = 1) -> LateHazard:
    """Survival at `year` if the hazard stayed as in the last third of follow-up, or over its last ten events."""
    part, rng = of_arm(data, arm), np.random.default_rng(seed)
    end, event_times = part.follow_up, np.sort(part.time[part.event])
    since = min(2 * end / 3, event_times[-_LATE_EVENTS - 1] if len(event_times) > _LATE_EVENTS else 0)
    events = effective_weights(part) @ (part.event & (part.time > since))
    exposure = max(np.diff(years_at_risk(part, np.array([since, end])))[0], 1e-9)
    curve = kaplan_meier(part)
    # From `since` on, not from the curve's end, which rests on a few patients.
    early = np.sqrt(curve.greenwood[curve.times <= since].sum()) * rng.standard_normal(_SCENARIO_DRAWS)
    hazards = np.array([events, *rng.gamma(events + 0.5, size=_SCENARIO_DRAWS)]) / exposure
    log_change = np.append(0, early) - hazards * (year - since)
    survival = np.minimum(curve.at(np.array(since)) * np.exp(log_change), 1)
    return LateHazard(since, hazards[0], Quantity(survival, True).interval())


def judged_quantity(topic: Topic, curves: Curves, control: Curves | None) -> Quantity:
    if not topic.against:
        return curves.survival(topic.year)
    assert control is not None
    return curves.survival(topic.year) - control.survival(topic.year)


def judged_quartiles(topic: Topic, curves: Curves, control: Curves | None) -> Floats:
    return np.quantile(judged_quantity(topic, curves, control).draws, QUARTILES)
