"""What a model assumes, and how that acts, in words. Every figure is read from the draws."""

from dpem_core.analysis._analysis import Model, is_joint, model_named
from dpem_core.analysis._results import Results
from dpem_core.baselines._baseline import traits_of
from dpem_core.elicitation._sentences import (
    EXCESS,
    belief_in_words,
    has_effect_belief,
    hazard_sentence,
    uptake_sentence,
)
from dpem_core.forecast._edition_1 import past_trials_in_words
from dpem_core.forecast.edition_2._curves import contrast_of
from dpem_core.forecast.edition_2._words import effect_sentence, evidence_sentence
from dpem_core.model._dpem import Dpem, effect_drift, for_arm, uses_edition_2
from dpem_core.model.drifts._base import drift_effect_sentence
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._treatment_effect import describe_scenario, is_imposed
from dpem_core.report._methods import registry_sentences


def assumption_in_words(model: Model, horizon: float) -> list[str]:
    if isinstance(model, Dpem):
        return belief_in_words(model)
    cured = ["A share of the patients is cured."] * getattr(model, "cure", False)
    return [*cured, traits_of(model, horizon).assumption, *[EXCESS] * model.excess]


def _learnt_forecast(results: Results, model: str) -> list[str]:
    population, arms = results.analysis.population, results.trial.studied
    fits = [fit for fit in results.working() if fit.model == model]
    drift = next((drift for drift in map(results.drift, fits) if isinstance(drift, PastTrialsDrift)), None)
    if drift is None:
        return []
    if drift.edition == 1:
        # With a registry, where the risk starts and its trend are the registry's.
        skipped = 2 * bool(model_named(results.analysis, model).external)
        floor = ["After follow-up, no risk is below the general population's."] * bool(population)
        return [*past_trials_in_words(drift, results.trial.follow_up, len(arms))[skipped:], *floor]
    contrast = next(filter(None, (contrast_of(fit.parameters) for fit in fits)))
    found = [evidence_sentence(drift), *["The general population's risk is added to it."] * bool(population)]
    wanes = len(results.trial.arms) > 1 and results.analysis.treatment_effect.kind != "lasts"
    return found + [effect_sentence(drift, contrast)] * wanes


def how_it_acts(results: Results, model: str) -> list[str]:
    """When a belief takes hold, once if the arms agree or else for each; and what the learnt forecast does."""
    settings = model_named(results.analysis, model)
    learnt = _learnt_forecast(results, model)
    if isinstance(settings, Dpem):
        learnt += registry_sentences(settings, results.trial.studied[0].name)
    found = {fit.arm: uptake_sentence(fit.uptake) for fit in results.fits if fit.model == model and fit.uptake}
    alike = set(found.values())
    if len(alike) == 1 and len(found) == len(results.trial.studied):
        return [*learnt, *alike]
    return [*learnt, *(f"{arm}: {sentence}" for arm, sentence in found.items())]


def assumption_in_brief(results: Results, model: str, arm: str) -> tuple[str, list[str]]:
    """For a slide: what is assumed of the risk; then what that rests on, and what is assumed of an arm's effect."""
    settings, analysis = model_named(results.analysis, model), results.analysis
    message, *more = assumption_in_words(settings, analysis.horizon)
    effect = "Each arm has its own curve, so their shapes set the effect after the trial."
    if isinstance(settings, Dpem):
        shown = dict.fromkeys([results.trial.names[0], arm])
        own = [f"{name}: {hazard_sentence(for_arm(settings, name))}" for name in shown] * bool(settings.arm_beliefs)
        message = "Each arm has its own belief about the risk after the trial." if own else message
        more = [*own, *[EXCESS] * (settings.excess and not uses_edition_2(settings))]
        effect = drift_effect_sentence(effect_drift(settings)) if has_effect_belief(settings) else effect
    elif is_joint(settings):
        effect = "The arms share a shape, and the effect that was fitted in the trial lasts for life."
    fit, drift = results.fit(model, arm), results.drift(results.fit(model, results.trial.names[0]))
    if isinstance(drift, PastTrialsDrift) and drift.edition == 2:
        more.append(evidence_sentence(drift))
        if contrast := next(
            filter(None, (contrast_of(one.parameters) for one in results.fits if one.model == model)), None
        ):
            effect = effect_sentence(drift, contrast)
    elif isinstance(drift, PastTrialsDrift):
        effect = past_trials_in_words(drift, results.trial.follow_up, len(results.trial.studied))[-1]
    elif fit.uptake:
        more.append(uptake_sentence(fit.uptake))
    if analysis.population and analysis.population.floor:
        more.append("After follow-up, no risk is below the general population's.")
    if is_imposed(analysis.treatment_effect):
        believed = f"{effect} As a scenario, it" if isinstance(settings, Dpem) and has_effect_belief(settings) else ""
        effect = f"""{believed or "The treatment's effect"} {describe_scenario(analysis.treatment_effect)}."""
    return message, list(filter(None, [" ".join(more), effect * (len(results.trial.arms) > 1)]))
