"""A belief in words that a clinician or a committee can check."""

import math

from dpem_core.elicitation._terms import (
    SPREAD_YEARS,
    doubling_years,
    factor_for_pace,
    factor_for_sd,
    risk_of,
    settled_range,
)
from dpem_core.model._dpem import Dpem, effect_drift, for_arm
from dpem_core.model._drifts import (
    CentredDrift,
    GammaDrift,
    GompertzDrift,
    LognormalDrift,
    NormalEffect,
    RandomWalkDrift,
    WaningEffect,
)
from dpem_core.outcomes._fit import Uptake


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.0995 <= share < 0.995 else f"{share:.1%}"


def belief_in_words(model: Dpem) -> list[str]:
    """A sentence for the hazard, or one for each arm that has its own belief; then one for the treatment effect."""
    sentences = [f"{own.name}: {hazard_sentence(for_arm(model, own.name))}" for own in model.arm_beliefs]
    return (sentences or [hazard_sentence(model)]) + [effect_sentence(model)] * (model.arms == "joint")


def hazard_sentence(model: Dpem) -> str:
    stray = ""
    if model.pace:
        stray = (
            f", and after {SPREAD_YEARS} years may be up to {factor_for_pace(model.pace):,.1f} times higher or lower"
        )
    match model.drift:
        case LognormalDrift() | GammaDrift() as drift:
            low, middle, high = (percent(risk_of(hazard)) for hazard in settled_range(drift))
            sentence = f"In the long run the annual risk settles near {middle}, plausibly between {low} and {high}"
            if isinstance(drift, GammaDrift) and drift.taper:
                sentence += f"; this belief phases in from year {drift.taper.start:g} to year {drift.taper.end:g}"
            return sentence + "."
        case GompertzDrift(psi=psi) as drift if psi and model.pace:
            return f"After the trial the risk {_trend(doubling_years(drift, model.pace))}{stray} than that trend."
        case GompertzDrift(psi=psi) if psi:
            return (
                f"After the trial the risk keeps {'rising' if psi > 0 else 'falling'}, the faster the more it "
                "varied in the trial."
            )
        case RandomWalkDrift() | GompertzDrift():
            return f"No long-term belief: after the trial the risk is as likely to rise as to fall{stray}."
        case CentredDrift() as drift:
            within = f"plausibly within {factor_for_sd(drift.sd):,.1f} times either way"
            return f"In the long run the risk follows {_centre(drift)}, {within}."
    return "The long-term risk follows a drift of the analyst's own."


def effect_sentence(model: Dpem) -> str:
    match effect_drift(model):
        case WaningEffect(start=start):
            return f"The treatment's effect starts to wane at year {start:g}, and the arms' risks then draw together."
        case NormalEffect() as effect:
            low, middle, high = settled_range(effect)
            return (
                f"In the long run the hazard ratio settles near {middle:.2f}, plausibly between {low:.2f} and "
                f"{high:.2f}."
            )
        case RandomWalkDrift():
            return "The treatment's effect lasts: the hazard ratio is as likely to rise as to fall."
    return "The treatment's effect follows a drift of the analyst's own."


def uptake_sentence(uptake: Uptake) -> str:
    if uptake.small_gap:
        return "The trial ends close to this belief, so there is little gap to close."
    if uptake.holds_by is None:
        return f"The belief does not take hold by the horizon: it closes only {uptake.share:.0%} of the gap."
    return f"The belief takes hold by year {uptake.holds_by:.1f}, when two thirds of the gap has closed."


def _trend(years: float) -> str:
    return f"{'doubles' if years > 0 else 'halves'} every {abs(years):.3g} years"


def _centre(drift: CentredDrift) -> str:
    if drift.hazard is None:
        return "the uploaded table of hazards" if drift.table else "that of the general population"
    trend = _trend(math.log(2) / drift.slope) if drift.slope else "stays there"
    return f"a curve that starts at {percent(risk_of(drift.hazard))} a year and {trend}"
