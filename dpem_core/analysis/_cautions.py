"""Warnings that any model can earn: when it is fitted, and when its draws are adjusted."""

from collections.abc import Iterator

import numpy as np

from dpem_core.analysis._analysis import Analysis, Model, model_named
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.elicitation._judgements import judged_quartiles
from dpem_core.elicitation._record import topic_of
from dpem_core.elicitation._sentences import has_effect_belief
from dpem_core.inference._request import Request
from dpem_core.model._dpem import CONTROL_CODING, Dpem, acts_after_trial
from dpem_core.model._drifts import CentredDrift, GammaDrift, RandomWalkDrift, Taper, WaningEffect
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import falls_below
from dpem_core.trial._kaplan_meier import kaplan_meier

_MATERIAL_YEARS = 0.05
_FEW_SURVIVORS = 0.02
_LOST_MATCH = 0.025


def fit_cautions(model: Model, data: SurvivalData, fit: Fit, request: Request) -> Iterator[str]:
    events = data.event[data.arm == data.arms.index(fit.arm)].sum()
    if events < 3 and not fit.likelihood:
        yield (
            f"This arm has {('no events', 'one event', 'two events')[events]}, so the result rests mostly on the prior."
        )
    if isinstance(model, Dpem) and not model.covariates and fit.curves:
        yield from _conflict_with_trial(model, fit.curves, of_arm(data, fit.arm))
    if isinstance(model, Dpem):
        yield from _idle_beliefs(model, request.times[-1])
        if has_effect_belief(model) and model.coding == "control" and fit.arm != data.arms[0]:
            yield CONTROL_CODING
    table = model.drift.table if isinstance(model, Dpem) and isinstance(model.drift, CentredDrift) else None
    if table and table.times[-1] < request.times[-1] - 1:
        yield f"The hazard table ends at year {table.times[-1]:.3g}. Its last hazard was carried on to the horizon."


def _conflict_with_trial(model: Dpem, curves: Curves, data: SurvivalData) -> Iterator[str]:
    """A drift acts during follow-up too, and a narrow one far from the data can stop the hazard from following them."""
    observed = kaplan_meier(data)
    times = np.quantile(data.time, np.linspace(0.05, 0.9, 18))
    fitted = curves.survival(times).interval().estimate
    seen = observed.at(times)
    error = fitted * np.sqrt(np.abs(np.interp(times, observed.times, np.cumsum(observed.greenwood))))
    worst = np.argmax(excess := np.abs(fitted - seen) - np.maximum(3 * error, 0.03))
    if excess[worst] <= 0 or data.event.sum() < 10:
        return
    gap = f"at year {times[worst]:.2g} survival is {fitted[worst]:.0%}, where {seen[worst]:.0%} was seen"
    if acts_after_trial(model) or (isinstance(model.drift, RandomWalkDrift) and model.effect_drift is None):
        yield f"The fit does not follow the trial closely: {gap}. Check the data around then, or allow more knots."
    else:
        yield f"The prior pulls the fit away from the trial: {gap}. Widen the belief, or start it after follow-up."


def _idle_beliefs(model: Dpem, horizon: float) -> Iterator[str]:
    for drift in (model.drift, model.effect_drift, model.covariate_drift):
        timed = drift.taper if isinstance(drift, GammaDrift) else drift
        if isinstance(timed, Taper | CentredDrift | WaningEffect) and timed.start >= horizon:
            yield _too_late("A belief starts", timed.start, horizon)


def _too_late(what: str, year: float, horizon: float) -> str:
    return f"{what} at year {year:g}, which is not before the horizon ({horizon:g} years). Check that it is in years."


def population_cautions(analysis: Analysis, curves: Curves, observed_until: float) -> Iterator[str]:
    if analysis.population and (year := falls_below(curves, analysis.population, observed_until)) is not None:
        yield f"The hazard falls below the general population's from year {year:.3g}. Consider the floor."


def scenario_cautions(analysis: Analysis, observed_until: float, fitted_gain: float, gain: float) -> Iterator[str]:
    """For a treated arm, whose life years gained the scenario takes from `fitted_gain` to `gain`."""
    start, end, horizon = analysis.treatment_effect.start, analysis.treatment_effect.end, analysis.horizon
    assert start is not None
    if start >= horizon:
        yield _too_late("The treatment-effect scenario does nothing: it starts", start, horizon)
    elif end and end > horizon:
        yield _too_late("Waning is never complete: it ends", end, horizon)
    if start < observed_until:
        yield f"The treatment-effect scenario starts at year {start:g}, and so overrides part of the trial."
    if gain > fitted_gain + _MATERIAL_YEARS:
        yield (
            f"Ending the treatment's effect helps this arm: life years gained rise from {fitted_gain:.2f} to "
            f"{gain:.2f}. As fitted, its later hazard is above the control's, and the scenario removes that harm."
        ).replace(" -", " −")


def calibration_cautions(analysis: Analysis, fit: Fit, curves: Curves, control: Curves | None) -> Iterator[str]:
    """A floor or a scenario that was set after the meeting can undo the match in its record."""
    adoptions = analysis.elicitation.adoptions if analysis.elicitation else ()
    matches = [match for one in adoptions if one.model == model_named(analysis, fit.model) for match in one.matches]
    for match in (match for match in matches if match.arm == fit.arm and match.year <= analysis.horizon):
        if match.against and control is None:
            continue
        quartiles = judged_quartiles(topic_of(match), curves, control)
        if np.abs(quartiles - match.achieved).max() > _LOST_MATCH:
            now, then = (", ".join(f"{share:.0%}" for share in shares) for shares in (quartiles, match.achieved))
            yield (
                f"These curves no longer have the match in the meeting's record: {topic_of(match).what} has "
                f"the quartiles {now}, and not {then}. A floor, a scenario or the data have changed since."
            )


def life_table_cautions(analysis: Analysis, curves: Curves, evidence_ends: float) -> Iterator[str]:
    """For the learnt forecast, which knows nothing of old age."""
    if analysis.population or evidence_ends >= analysis.horizon:
        return
    if curves.survival(evidence_ends).interval().estimate > _FEW_SURVIVORS:
        yield (
            f"Past trials say nothing beyond year {evidence_ends:.3g}, and patients are forecast to outlive that. "
            "Add a life table, or the forecast ignores the deaths of old age and may overstate survival."
        )


def conflict_with_past_trials(curves: Curves, learnt: Curves, follow_up: float, evidence_ends: float) -> Iterator[str]:
    """If a belief's survival lies outside the learnt forecast's interval, anywhere that past trials can speak."""
    if evidence_ends <= follow_up:
        return
    times = np.linspace(follow_up, min(evidence_ends, curves.times[-1]), 7)[1:]
    believed, expected = curves.survival(times).interval().estimate, learnt.survival(times).interval()
    outside = np.maximum(believed - expected.upper, expected.lower - believed)
    if outside[at := np.argmax(outside)] > _FEW_SURVIVORS / 2:
        yield (
            f"This belief conflicts with past trials: it has {believed[at]:.0%} alive at year {times[at]:.2g}, and "
            f"they suggest {expected.estimate[at]:.0%} ({expected.lower[at]:.0%} to {expected.upper[at]:.0%}). "
            "Record why this trial should differ."
        )
