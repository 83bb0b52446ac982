"""A belief in words that a clinician or a committee can check.

These say what is believed. Whether the curves get there depends on the trial, so that is read from the draws.
"""

import math

from dpem_core.elicitation._terms import (
    SPREAD_YEARS,
    doubling_years,
    factor_of,
    risk_of,
    settled_range,
    stray_factor,
)
from dpem_core.forecast._edition_1 import effect_kept, evidence_ends, learnt_from_past_trials
from dpem_core.model._dpem import Dpem, effect_drift, for_arm, uses_past_trials
from dpem_core.model._drifts import (
    ENDPOINTS,
    CentredDrift,
    GammaDrift,
    GompertzDrift,
    LognormalDrift,
    NormalEffect,
    PastTrialsDrift,
    RandomWalkDrift,
    WaningEffect,
)
from dpem_core.outcomes._fit import Uptake

EXCESS = "The general population's risk is added to that."


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.0995 <= share < 0.995 else f"{share:.1%}"


def belief_in_words(model: Dpem) -> list[str]:
    """A sentence for the hazard, or one for each arm that has its own belief; then one for the treatment effect."""
    sentences = [f"{own.name}: {hazard_sentence(for_arm(model, own.name))}" for own in model.arm_beliefs]
    effect = [effect_sentence(model)] * has_effect_belief(model)
    return [*(sentences or [hazard_sentence(model)]), *effect, *[EXCESS] * model.excess]


def has_effect_belief(model: Dpem) -> bool:
    return model.arms == "joint" and not uses_past_trials(model)


def past_trials_in_words(drift: PastTrialsDrift, follow_up: float, arms: int) -> list[str]:
    """The whole of the learnt forecast, for a committee."""
    trials, ends = learnt_from_past_trials().trials, evidence_ends(drift.endpoint, follow_up)
    then = f"It then rises or falls as in {trials} past studies, until their evidence ends at about year {ends:.2g}."
    if ends <= follow_up:
        then = (
            f"It then varies as in {trials} past studies, with little or no trend, since few were followed this long."
        )
    sentences = ["The risk starts from its average over the second half of follow-up.", then]
    source = "as in those studies" if drift.effect_kept is None else "as set by the analyst"
    kept = f"About {effect_kept(drift):.0%} of the arms' difference in log hazard persists, {source}."
    return sentences + [kept] * (arms > 1)


def hazard_sentence(model: Dpem) -> str:
    risk = _whose_risk(model)
    stray = ""
    if model.pace:
        factor = stray_factor(model.drift, model.pace)
        stray = f", and after {SPREAD_YEARS} years may be up to {factor:,.1f} times higher or lower"
    match model.drift:
        case LognormalDrift() | GammaDrift() as drift:
            low, middle, high = (percent(risk_of(hazard)) for hazard in settled_range(drift))
            sentence = (
                f"The belief draws {risk} toward a level near {middle} a year, plausibly between {low} and {high}"
            )
            if isinstance(drift, GammaDrift) and drift.taper:
                sentence += f"; it phases in from year {drift.taper.start:g} to year {drift.taper.end:g}"
            return sentence + "."
        case GompertzDrift(psi=psi) as drift if (psi or drift.slope) and model.pace:
            trend = _trend(doubling_years(drift, model.pace))
            return f"The belief is that after the trial {risk} {trend}{stray} than that trend."
        case GompertzDrift(psi=0) as drift if drift.slope:
            return f"The belief is that after the trial {risk} {_trend(doubling_years(drift, 0))}."
        case GompertzDrift(slope=slope) if slope:
            return f"The belief is that after the trial {risk} follows a trend of the analyst's own."
        case GompertzDrift(psi=psi) if psi:
            direction = "rising" if psi > 0 else "falling"
            return f"The belief is that {risk} keeps {direction}, the faster the more it varied in the trial."
        case RandomWalkDrift() | GompertzDrift():
            return f"No long-term belief: after the trial {risk} is as likely to rise as to fall{stray}."
        case PastTrialsDrift() as drift:
            return (
                f"After the trial{' and the registry' * bool(model.external)} the {'excess ' * model.excess}risk moves "
                f"as it did in past trials of {ENDPOINTS[drift.endpoint]}, which were mostly of cancer."
            )
        case CentredDrift() as drift:
            within = f"plausibly within {factor_of(drift):,.1f} times either way"
            return f"The belief draws {risk} toward {_centre(drift)}, {within}."
    return "The long-term risk follows a drift of the analyst's own."


def _whose_risk(model: Dpem) -> str:
    """The drift speaks of the baseline, which is not every arm's or every patient's risk."""
    whose = "the risk"
    if has_effect_belief(model):
        whose = "the arms' average risk" if model.coding == "symmetric" else "the control arm's risk"
    whose = whose.replace("risk", "excess risk") if model.excess else whose
    return whose + " for an average patient" * (bool(model.covariates) and not uses_past_trials(model))


def effect_sentence(model: Dpem) -> str:
    match effect_drift(model):
        case WaningEffect(start=start):
            return f"The belief draws the hazard ratio toward 1, ever more strongly from year {start:g}."
        case NormalEffect() as effect:
            low, middle, high = settled_range(effect)
            return f"The belief draws the hazard ratio toward {middle:.2f}, plausibly between {low:.2f} and {high:.2f}."
        case RandomWalkDrift():
            return "No belief about the treatment's effect: the hazard ratio is as likely to rise as to fall."
    return "The treatment's effect follows a drift of the analyst's own."


def uptake_sentence(uptake: Uptake) -> str:
    if uptake.small_gap:
        return "The trial ends well within the range of this belief, so there is little gap to close."
    if uptake.holds_by is None:
        return f"The belief does not take hold by the horizon: it closes only {uptake.share:.0%} of the gap."
    return f"The belief takes hold by year {uptake.holds_by:.1f}, when two thirds of the gap has closed."


def _trend(years: float) -> str:
    return f"{'doubles' if years > 0 else 'halves'} every {abs(years):.3g} years"


def _centre(drift: CentredDrift) -> str:
    if drift.hazard is None:
        return "the uploaded table of hazards" if drift.table else "the general population's"
    trend = _trend(math.log(2) / drift.slope) if drift.slope else "stays there"
    return f"a curve that starts at {percent(risk_of(drift.hazard))} a year and {trend}"
