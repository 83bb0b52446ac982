"""What is done to a fit's draws with no refit: the treatment-effect scenario, and then the floor."""

from collections.abc import Sequence

from dpem_core.analysis._analysis import Analysis
from dpem_core.forecast.edition_2._curves import contrast_of, with_lasting_effect
from dpem_core.model.drifts._base import BaseDrift
from dpem_core.model.drifts._past_trials import is_edition
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import floor_for, floored
from dpem_core.outcomes._treatment_effect import with_effect, with_latest_ratio
from dpem_core.trial._summary import TrialSummary


def adjusted(analysis: Analysis, trial: TrialSummary, fit: Fit, arms: Sequence[Fit], with_floor: bool) -> Curves:
    """`arms` are the model's fits, with the control's first."""
    curves, population = _under_effect(analysis, trial, fit, arms), analysis.population
    if population is None or not with_floor:
        return curves
    assert fit.curves is not None
    floor = floor_for(population, fit.curves.times, fit.background)
    return floored(curves, population, trial.observed_until(fit.arm), floor)


def has_own_floor(drift: BaseDrift | None, adds_population: bool) -> bool:
    """Edition 1 knows nothing of old age, so it is floored unless a scenario says otherwise."""
    return is_edition(drift, 1) and not adds_population


def _under_effect(analysis: Analysis, trial: TrialSummary, fit: Fit, arms: Sequence[Fit]) -> Curves:
    effect, population, control = analysis.treatment_effect, analysis.population, arms[0]
    all_learnt = all(contrast_of(one.parameters) for one in arms)
    assert fit.curves is not None
    # An arm with a belief of its own has no part in the forecast's contrast.
    if effect.kind == "lasts" and (contrast := contrast_of(fit.parameters)) and all_learnt:
        return with_lasting_effect(fit, contrast)
    if fit is control or control.curves is None:
        return fit.curves
    if effect.kind != "lasts":
        return with_effect(fit.curves, control.curves, effect)
    spared = floor_for(population, fit.curves.times, fit.background) if population and fit.background else None
    return with_latest_ratio(fit.curves, control.curves, trial.observed_until(fit.arm, control.arm), spared)
