"""What a model assumes, and what its fitted curves then do, in words. Every figure is read from the draws."""

from collections.abc import Callable

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import Model, model_named
from dpem_core.analysis._results import Results
from dpem_core.baselines._baseline import traits_of
from dpem_core.elicitation._sentences import EXCESS, belief_in_words, uptake_sentence
from dpem_core.forecast._edition_1 import past_trials_in_words
from dpem_core.forecast.edition_2._curves import contrast_of
from dpem_core.forecast.edition_2._words import effect_sentence, evidence_sentence
from dpem_core.model._dpem import Dpem
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.model.drifts._words import percent, risk_of
from dpem_core.outcomes._contrasts import hazard_ratio
from dpem_core.report._methods import registry_sentences

_ROUND_YEARS = 10, 20


def assumption_in_words(model: Model, horizon: float) -> list[str]:
    if isinstance(model, Dpem):
        return belief_in_words(model)
    cured = ["A share of the patients is cured."] * getattr(model, "cure", False)
    return [*cured, traits_of(model, horizon).assumption, *[EXCESS] * model.excess]


def fitted_in_words(results: Results, model: str, brief: bool = False) -> list[str]:
    """Each arm's annual risk, and each hazard ratio, from the end of follow-up to the horizon.

    In `brief`, only at those two times, and only the ratios if there are any.
    """
    follow_up, horizon = results.trial.follow_up, results.analysis.horizon
    between = [] if brief else [year for year in _ROUND_YEARS if 1.2 * follow_up < year < 0.9 * horizon]
    times = np.unique([follow_up, *between, horizon])
    control = results.trial.names[0]
    risks, ratios = [], []
    for fit in (fit for fit in results.working() if fit.model == model):
        curves = results.curves(model, fit.arm)
        hazards = curves.hazard(times).interval(median=True)
        whose = f" with {fit.arm}" * (len(results.trial.arms) > 1)
        risks.append(f"As fitted, the annual risk{whose} is {_at(times, hazards, lambda h: percent(risk_of(h)))}.")
        if fit in results.pairs():
            ratio = hazard_ratio(curves, results.curves(model, control), times)
            ratios.append(f"As fitted, the hazard ratio of {fit.arm} to {control} is {_at(times, ratio, _ratio)}.")
    return ratios if brief and ratios else risks + ratios


def _ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:,.0f}" if ratio < 1_000 else "over 1,000"


def _at(times: Floats, values: Interval, text: Callable[[float], str]) -> str:
    *parts, last = (
        f"{text(estimate)} ({text(lower)} to {text(upper)}) at year {time:.3g}"
        for time, estimate, lower, upper in zip(times, *values, strict=True)
    )
    return f"{', '.join(parts)} and {last}" if parts else last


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
