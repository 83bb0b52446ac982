"""A result's warnings: those of its fit, and those that its adjusted curves earn."""

from collections.abc import Iterable, Iterator

import numpy as np

from dpem_core._endpoints import Words
from dpem_core._errors import too_late
from dpem_core.analysis._ages import age_cautions
from dpem_core.analysis._analysis import Analysis, Scenario, model_named, words_of
from dpem_core.analysis._results import Results
from dpem_core.elicitation._judgements import judged_quartiles
from dpem_core.elicitation._record import topic_of
from dpem_core.forecast._edition_1_faults import Case, known_faults
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.model.drifts._past_trials import PastTrialsDrift, is_edition
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import falls_below
from dpem_core.outcomes._treatment_effect import TreatmentEffect

_MATERIAL_YEARS = 0.05
_FEW_SURVIVORS = 0.02
_LOST_MATCH = 0.025
_NO_LIFE_TABLE = (
    "Add a life table, with the patients' age. The forecast was learnt on top of the general population's mortality, "
    "and without that it ignores the deaths of old age and overstates the long run."
)


def warnings_of(results: Results, model: str, arm: str | None = None) -> list[str]:
    fit = results.fit(model, arm)
    if results.error(fit):
        return list(fit.warnings)
    cautions = results.remembered(("cautions", model, fit.arm), lambda: list(_cautions(results, fit)))
    scenarios = [one for one in results.analysis.scenarios if (one.model or results.lead()) == model]
    late = late_scenarios(scenarios, results.analysis.horizon) if fit.arm != results.trial.names[0] else []
    return [*fit.warnings, *cautions, *late]


def late_scenarios(scenarios: Iterable[Scenario], horizon: float) -> list[str]:
    found = []
    for name, effect in ((one.name, one.treatment_effect) for one in scenarios if one.treatment_effect):
        if effect.start is not None and effect.start >= horizon:
            what = f"In the scenario '{name}', the effect goes on as fitted: it only {effect.kind}"
            found.append(too_late(what, effect.start, horizon))
        elif effect.end and effect.end > horizon:
            found.append(too_late(f"In the scenario '{name}', waning is never complete: it ends", effect.end, horizon))
    return found


def _cautions(results: Results, fit: Fit) -> Iterator[str]:
    analysis, curves, names = results.analysis, results.curves(fit.model, fit.arm), results.trial.names
    observed_until = results.trial.observed_until(fit.arm)
    control = results.curves(fit.model, names[0]) if fit in results.pairs() else None
    if not results.adds_population(fit):
        yield from _population_cautions(analysis, curves, observed_until)
    if analysis.population and results.data and results.is_floored(fit) and not fit.background:
        yield from age_cautions(analysis.population, results.data, uses_own_ages=False)
    yield from _calibration_cautions(analysis, fit, curves, control)
    if analysis.treatment_effect.start is not None and fit.arm != names[0]:
        as_fitted = results.under(Scenario(name="As fitted", treatment_effect=TreatmentEffect()))
        gains = (one.life_years_gained(fit.model, fit.arm).years.estimate for one in (as_fitted, results))
        yield from _scenario_cautions(analysis, observed_until, *gains)
    holds_a_belief = not isinstance(results.drift(fit), RandomWalkDrift | None)
    if is_edition(results.drift(fit), 2):
        yield from [_NO_LIFE_TABLE] * (analysis.population is None and analysis.horizon > observed_until)
    elif ends := results.evidence_ends([fit.model], fit.arm):
        yield from _life_table_cautions(analysis, curves, ends)
        yield from _edition_1_cautions(results, fit)
    elif holds_a_belief and not model_named(analysis, fit.model).external:
        for learnt in results.models():
            if ends := results.evidence_ends([learnt], fit.arm):
                expected = results.curves(learnt, fit.arm)
                yield from _conflict_with_past_trials(curves, expected, results.trial.follow_up, ends, results.words)
                return


def _edition_1_cautions(results: Results, fit: Fit) -> list[str]:
    trial, drift = results.trial, results.drift(fit)
    assert isinstance(drift, PastTrialsDrift) and fit.curves is not None
    is_published, control = trial.arm(fit.arm) not in trial.studied, trial.studied[0].name
    ends = [trial.observed_until(arm.name) for arm in trial.studied]
    case = Case(
        drift,
        fit.curves,
        control=None if is_published or fit.arm == control else results.fit(fit.model, control).curves,
        follow_up=trial.follow_up,
        evidence=results.remembered(("departures",), lambda: departures(results.data) if results.data else ends),
        population=results.analysis.population,
        has_registry=bool(model_named(results.analysis, fit.model).external),
        is_published=is_published,
    )
    return known_faults(case)


def _population_cautions(analysis: Analysis, curves: Curves, observed_until: float) -> Iterator[str]:
    if analysis.population and (year := falls_below(curves, analysis.population, observed_until)) is not None:
        yield f"The hazard falls below the general population's from year {year:.3g}. Consider the floor."


def _scenario_cautions(analysis: Analysis, observed_until: float, fitted_gain: float, gain: float) -> Iterator[str]:
    """For a treated arm, whose life years gained the scenario takes from `fitted_gain` to `gain`."""
    start, end, horizon = analysis.treatment_effect.start, analysis.treatment_effect.end, analysis.horizon
    assert start is not None
    if start >= horizon:
        yield too_late("The treatment-effect scenario does nothing: it starts", start, horizon)
    elif end and end > horizon:
        yield too_late("Waning is never complete: it ends", end, horizon)
    if start < observed_until:
        yield f"The treatment-effect scenario starts at year {start:g}, and so overrides part of the trial."
    if gain > fitted_gain + _MATERIAL_YEARS:
        yield (
            f"Ending the treatment's effect helps this arm: {words_of(analysis).gained} rise from {fitted_gain:.2f} "
            f"to {gain:.2f}. As fitted, its later hazard is above the control's, and the scenario removes that harm."
        ).replace(" -", " −")


def _calibration_cautions(analysis: Analysis, fit: Fit, curves: Curves, control: Curves | None) -> Iterator[str]:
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
                f"These curves no longer have the match in the meeting's record: "
                f"{topic_of(match).what(words_of(analysis))} has "
                f"the quartiles {now}, and not {then}. A floor, a scenario or the data have changed since."
            )


def _life_table_cautions(analysis: Analysis, curves: Curves, evidence_ends: float) -> Iterator[str]:
    """For edition 1, which knows nothing of old age."""
    if analysis.population or evidence_ends >= analysis.horizon:
        return
    if curves.survival(evidence_ends).interval().estimate > _FEW_SURVIVORS:
        yield (
            f"Past trials say nothing beyond year {evidence_ends:.3g}, and patients are forecast to outlive that. "
            "Add a life table, or the forecast ignores the deaths of old age and may overstate "
            f"{words_of(analysis).survival}."
        )


def _conflict_with_past_trials(
    curves: Curves, learnt: Curves, follow_up: float, evidence_ends: float, words: Words
) -> Iterator[str]:
    """If a belief's survival lies outside the learnt forecast's interval, anywhere that past trials can speak."""
    if evidence_ends <= follow_up:
        return
    times = np.linspace(follow_up, min(evidence_ends, curves.times[-1]), 7)[1:]
    believed, expected = curves.survival(times).interval().estimate, learnt.survival(times).interval()
    outside = np.maximum(believed - expected.upper, expected.lower - believed)
    if outside[at := np.argmax(outside)] > _FEW_SURVIVORS / 2:
        yield (
            f"This belief conflicts with past trials: it has {believed[at]:.0%} {words.alive} at year {times[at]:.2g}, "
            f"and they suggest {expected.estimate[at]:.0%} ({expected.lower[at]:.0%} to {expected.upper[at]:.0%}). "
            "Record why this trial should differ."
        )
