"""Warnings that registry counts conflict with the trial or with the belief, or inform one arm alone."""

import math
from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.model._dpem import Dpem, counts_for, uses_past_trials
from dpem_core.model.drifts._base import drift_target
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._fit import Fit
from dpem_core.trial._registry_curves import in_order, pooled_hazard

_BEYOND_CHANCE = 2.5  # standard errors
_SAME_YEARS, _ADJACENT_YEARS = math.log(1.2), math.log(1.5)  # log ratios of hazards too small to matter
_DRIFT_A_LOG_YEAR = 0.5  # how far a hazard may move between the trial's years and a registry's, as an sd


def registry_cautions(model: Dpem, data: SurvivalData, fit: Fit, background: Background | None) -> Iterator[str]:
    own = counts_for(model, [fit.arm], data.arms[0])
    if model.external and not own and model.arms == "separate" and not uses_past_trials(model):
        yield (
            "The registry counts inform another arm and not this one, so the gain compares two kinds of evidence. "
            "Fit the arms jointly, or set a scenario for the treatment's effect."
        )
    for rows in map(in_order, own):
        yield from _against_trial(rows, of_arm(data, fit.arm))
        yield from _against_belief(rows, model, background)


def _against_trial(rows: Floats, part: SurvivalData) -> Iterator[str]:
    """Over the years that they share; or else the trial's last third against the registry's first years."""
    shared = rows[1] <= part.follow_up + 1e-6
    since, until = (rows[0, 0], rows[1, shared][-1]) if shared.any() else (part.follow_up * 2 / 3, part.follow_up)
    used = shared if shared.any() else rows[0] < rows[0, 0] + until - since
    events = effective_weights(part) @ (part.event & (part.time > since) & (part.time <= until)) + 0.5
    seen = math.log(events / max(np.diff(years_at_risk(part, np.array([since, until])))[0], 1e-9))
    counted, error = pooled_hazard(rows[:, used])
    first, last = rows[0, used][0], rows[1, used][-1]
    drift = _DRIFT_A_LOG_YEAR * abs(math.log((first + last) / (since + until)))
    allowed = _BEYOND_CHANCE * math.sqrt(1 / events + error**2 + drift**2)
    if abs(seen - counted) > max(allowed, _SAME_YEARS if shared.any() else _ADJACENT_YEARS):
        yield (
            f"The registry conflicts with the trial: its hazard is {math.exp(counted):.2g} a year in years {first:.3g} "
            f"to {last:.3g}, and the trial's is {math.exp(seen):.2g} in years {since:.3g} to {until:.3g}. Check that "
            "they are of like patients and the same event, or lower the registry's weight."
        )


def _against_belief(rows: Floats, model: Dpem, background: Background | None) -> Iterator[str]:
    """The last third of the registry's years, against the belief's centre at their end."""
    late = rows[:, rows[1] > rows[1, -1] - (rows[1, -1] - rows[0, 0]) / 3]
    if (target := drift_target(model.drift, rows[1, -1])) is None:
        return
    population = float(background.hazard(late[:2].mean(axis=0)).mean()) if background else 0.0
    counted, error = pooled_hazard(late)
    low, centre, high = np.log(population + np.exp(target.centre + 2 * target.spread * np.array([-1, 0, 1])))
    if not low - 2 * error < counted < high + 2 * error:
        yield (
            f"The registry conflicts with the belief: its hazard is {math.exp(counted):.2g} a year in years "
            f"{late[0, 0]:.3g} to {late[1, -1]:.3g}, and the belief has {math.exp(centre):.2g} "
            f"({math.exp(low):.2g} to {math.exp(high):.2g}). Record why, or revisit the belief."
        )
