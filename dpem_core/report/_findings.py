"""What a model assumes, and how that acts, in words. Every figure is read from the draws."""

from dpem_core.analysis._analysis import Model, is_joint, model_named
from dpem_core.analysis._comparators import source_arm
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
    if isinstance(settings, Dpem):
        shown = _fitted_arms(results, arm) if settings.arm_beliefs else []
        own = [f"{name}: {hazard_sentence(for_arm(settings, name))}" for name in shown]
        message = "Each arm has its own belief about the risk after the trial." if own else message
        more = [*own, *[EXCESS] * (settings.excess and not uses_edition_2(settings))]
    fit, drift = results.fit(model, arm), results.drift(results.fit(model, results.trial.names[0]))
    if isinstance(drift, PastTrialsDrift):
        more += [evidence_sentence(drift)] if drift.edition == 2 else []
    elif fit.uptake:
        more.append(uptake_sentence(fit.uptake))
    if analysis.population and analysis.population.floor:
        more.append("After follow-up, no risk is below the general population's.")
    effect = _effect_in_brief(results, model, arm) if len(results.trial.arms) > 1 else ""
    return message, list(filter(None, [" ".join(more), effect]))


def _fitted_arms(results: Results, arm: str) -> list[str]:
    """Those that the control and this arm are, or are made from."""
    return list(
        dict.fromkeys(source_arm(results.analysis, results.trial, one) for one in (results.trial.names[0], arm))
    )


def _effect_in_brief(results: Results, model: str, arm: str) -> str:
    settings, scenario = model_named(results.analysis, model), results.analysis.treatment_effect
    published = [one for one in results.analysis.comparators if one.name in (results.trial.names[0], arm)]
    # Edition 2 takes a published ratio on as it does an arm's.
    is_learnt = any(contrast_of(results.fit(model, one.name).parameters) for one in published)
    is_modelled = is_learnt or not published or len(_fitted_arms(results, arm)) > 1
    if is_imposed(scenario):
        is_believed = is_modelled and isinstance(settings, Dpem) and has_effect_belief(settings)
        subject = f"{_modelled_effect(results, model)} As a scenario, it" if is_believed else "The treatment's effect"
        return f"{subject} {describe_scenario(scenario)}."
    ratios = [
        f"{one.name} has the {'excess ' * one.excess}hazard of {source_arm(results.analysis, results.trial, one.name)} "
        f"times a published ratio of {one.hazard_ratio:g} ({one.lower:g} to {one.upper:g}), "
        f"{'in the trial' if is_learnt else 'for life'}."
        for one in published
    ]
    return " ".join(ratios + [_modelled_effect(results, model)] * is_modelled)


def _modelled_effect(results: Results, model: str) -> str:
    settings, trial = model_named(results.analysis, model), results.trial
    drift = results.drift(results.fit(model, trial.names[0]))
    contrast = next(filter(None, (contrast_of(one.parameters) for one in results.fits if one.model == model)), None)
    if isinstance(drift, PastTrialsDrift) and drift.edition == 1:
        return past_trials_in_words(drift, trial.follow_up, len(trial.studied))[-1]
    if isinstance(drift, PastTrialsDrift) and contrast:
        return effect_sentence(drift, contrast)
    if isinstance(settings, Dpem) and has_effect_belief(settings):
        return drift_effect_sentence(effect_drift(settings))
    if isinstance(settings, Dpem) or not is_joint(settings):
        arms = "arm of the trial" if results.analysis.comparators else "arm"
        return f"Each {arms} has its own curve, so their shapes set the effect after the trial."
    if getattr(settings, "cure", False):
        return "Each arm has its own cured share. The rest share a shape, and their fitted effect lasts for life."
    return "The arms share a shape, and the effect that was fitted in the trial lasts for life."
