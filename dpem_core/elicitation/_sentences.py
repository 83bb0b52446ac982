"""A belief in words that a clinician or a committee can check.

These say what is believed. Whether the curves get there depends on the trial, so that is read from the draws.
"""

from dpem_core.model._dpem import Dpem, effect_drift, for_arm, uses_edition_2, uses_past_trials
from dpem_core.model.drifts._base import Context, drift_effect_sentence, drift_sentence
from dpem_core.outcomes._fit import Uptake

EXCESS = "The general population's risk is added to that."


def belief_in_words(model: Dpem) -> list[str]:
    """A sentence for the hazard, or one for each arm that has its own belief; then one for the treatment effect."""
    sentences = [f"{own.name}: {hazard_sentence(for_arm(model, own.name))}" for own in model.arm_beliefs]
    effect = [drift_effect_sentence(effect_drift(model))] * has_effect_belief(model)
    return [*(sentences or [hazard_sentence(model)]), *effect, *[EXCESS] * (model.excess and not uses_edition_2(model))]


def has_effect_belief(model: Dpem) -> bool:
    return model.arms == "joint" and not uses_past_trials(model)


def hazard_sentence(model: Dpem) -> str:
    after = "the trial" + " and the registry" * bool(model.external)
    return drift_sentence(model.drift, Context(_whose_risk(model), model.pace, after))


def _whose_risk(model: Dpem) -> str:
    """The drift speaks of the baseline, which is not every arm's or every patient's risk."""
    whose = "the risk"
    if has_effect_belief(model):
        whose = "the arms' average risk" if model.coding == "symmetric" else "the control arm's risk"
    whose = whose.replace("risk", "excess risk") if model.excess else whose
    return whose + " for an average patient" * (bool(model.covariates) and not uses_past_trials(model))


def uptake_sentence(uptake: Uptake) -> str:
    if uptake.small_gap:
        return "The trial ends well within the range of this belief, so there is little gap to close."
    if uptake.holds_by is None:
        return f"The belief does not take hold by the horizon: it closes only {uptake.share:.0%} of the gap."
    return f"The belief takes hold by year {uptake.holds_by:.1f}, when two thirds of the gap has closed."
