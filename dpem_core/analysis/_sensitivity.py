"""Rerunning a DPEM with each of its settings moved down and up."""

from collections.abc import Callable, Iterator
from typing import Any

from dpem_core._errors import FitError, InputError
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis, model_named
from dpem_core.analysis._inputs import with_population
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.analysis._studies import Sensitivity, Variant, basis_of
from dpem_core.data._survival import SurvivalData
from dpem_core.forecast._edition_1 import effect_kept
from dpem_core.model._dpem import (
    Dpem,
    KnotRatePrior,
    SigmaPrior,
    belief_start,
    effect_drift,
    for_arm,
    mean_knot_rate,
    uses_past_trials,
)
from dpem_core.model.drifts._base import BaseDrift, Variation, drift_variations
from dpem_core.model.drifts._past_trials import PastTrialsDrift

Change = Callable[[Any, float], Any]

_KEPT = "Share of the effect kept"


def sensitivity(analysis: Analysis, data: SurvivalData, model: str, *, progress: Progress | None = None) -> Sensitivity:
    """Every rerun has the same seed, which removes some of the chance differences. The rest is reported."""
    base = model_named(analysis, model)
    if not isinstance(base, Dpem):
        raise InputError(f"Sensitivity analysis varies a DPEM's prior, and '{model}' is not a DPEM.")
    if base.knot_rate_sweep or base.candidate_knots:
        raise InputError(f"Sensitivity analysis varies the knot rate, so give '{model}' a fixed or learnt one.")
    analysis = basis_of(analysis.replace(models=(base,)))
    reruns = [("As set", "", base), *_reruns(with_population(base, analysis), data)]
    effort = Effort(with_loo=False)
    variants = [
        _variant(
            setting,
            value,
            analysis.replace(models=(one,)),
            data,
            (progress or Progress()).part(index, len(reruns), setting),
            effort,
        )
        for index, (setting, value, one) in enumerate(reruns)
    ]
    if len(variants[0].mean_survival) < len(data.arms):
        raise FitError(" ".join(variants[0].problems))
    return Sensitivity(basis=analysis, checksum=data.checksum, base=variants[0], variants=tuple(variants[1:]))


def _variations(drift: BaseDrift) -> list[Variation]:
    # Edition 2's own waning is bracketed by the scenarios in which the effect stops and lasts.
    if isinstance(drift, PastTrialsDrift) and (drift.edition == 1 or drift.effect_kept is not None):
        return [Variation(_KEPT, 2, lambda own, by: own.replace(effect_kept=min(effect_kept(own) * by, 2)))]
    return drift_variations(drift)


def _reruns(model: Dpem, data: SurvivalData) -> Iterator[tuple[str, str, Dpem]]:
    start = max(belief_start(model, arm, data.arms, data.follow_up) for arm in data.arms)

    def knots(by: float) -> Dpem:
        if isinstance(model.knot_rate, KnotRatePrior):
            return model.replace(knot_rate=model.knot_rate.replace(rate=model.knot_rate.rate / by))
        return model.replace(knot_rate=mean_knot_rate(model, data.follow_up, start) * by)

    def sigma(by: float) -> Dpem:
        learnt = model.sigma
        return model.replace(sigma=SigmaPrior(rate=learnt.rate / by) if isinstance(learnt, SigmaPrior) else learnt * by)

    def counted(by: float) -> Dpem:
        return model.replace(external=[one.replace(weight=min(one.weight * by, 1)) for one in model.external])

    def beliefs(change: Change) -> Callable[[float], Dpem]:
        return lambda by: change(model, by).replace(arm_beliefs=tuple(change(own, by) for own in model.arm_beliefs))

    def slower(belief: Any, by: float) -> Any:
        since = start if belief.hold_by and belief.hold_by > start else data.follow_up
        return belief.replace(hold_by=belief.hold_by and since + (belief.hold_by - since) * by)

    def drift_setting(name: str) -> Change:
        def change(belief: Any, by: float) -> Any:
            own = [how for label, _, how in _variations(belief.drift) if label == name]
            return belief.replace(drift=own[0](belief.drift, by)) if own else belief

        return change

    used = [for_arm(model, arm) for arm in data.arms]
    size = "Prior mean of the step size" if isinstance(model.sigma, SigmaPrior) else "Step size"
    settings: dict[str, tuple[float, Callable[[float], Dpem]]] = {"Knot rate": (2, knots), size: (2, sigma)}
    for name, factor, _ in (setting for one in used for setting in _variations(one.drift)):
        settings[name] = factor, beliefs(drift_setting(name))
    if model.external:
        settings["Registry's weight, up to 1"] = 4, counted
    if len(data.arms) == 1:
        settings.pop(_KEPT, None)
    if any(one.hold_by for one in used):
        settings["Time to take hold"] = 2, beliefs(slower)
    if any(one.pace for one in used):
        settings["Pace"] = 2, beliefs(lambda belief, by: belief.replace(pace=belief.pace and belief.pace * by))
    if model.arms == "joint" and not uses_past_trials(model) and (found := _variations(effect_drift(model))):
        [(name, factor, how)] = found
        settings[name] = factor, lambda by: model.replace(effect_drift=how(effect_drift(model), by))
    for name, (factor, change) in settings.items():
        yield name, f"÷ {factor:g}", change(1 / factor)
        yield name, f"× {factor:g}", change(factor)


def _variant(
    setting: str, value: str, analysis: Analysis, data: SurvivalData, progress: Progress, effort: Effort
) -> Variant:
    results = run_analysis(analysis, data, progress, effort)
    unconverged = any(fit.sampling and not fit.sampling.converged for fit in results.fits)
    return Variant(
        setting=setting,
        value=value,
        mean_survival={fit.arm: results.means(fit).horizon for fit in results.working()},
        life_years_gained={fit.arm: results.life_years_gained(fit.model, fit.arm).years for fit in results.pairs()},
        mean_survival_mcse={fit.arm: results.simulation_error(fit) or 0 for fit in results.working()},
        life_years_gained_mcse={fit.arm: results.simulation_error(fit, of_gain=True) or 0 for fit in results.pairs()},
        problems=(*{fit.error for fit in results.fits if fit.error}, *["The sampler did not converge."] * unconverged),
    )
