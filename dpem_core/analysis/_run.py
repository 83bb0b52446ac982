"""Fitting an analysis's models."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from dpem_core import _limits
from dpem_core._errors import FitError, InputError, suggestion
from dpem_core._progress import Cancelled, Outcome, Progress
from dpem_core.analysis._ages import age_cautions, check_ages
from dpem_core.analysis._analysis import Analysis, Model, check_times, is_flexible, is_joint, is_sampled, priors_of
from dpem_core.analysis._comparators import check_comparators
from dpem_core.analysis._dpem_fits import SampledTrial
from dpem_core.analysis._fit_cautions import fit_cautions
from dpem_core.analysis._inputs import FitInputs, fit_inputs
from dpem_core.analysis._registry_cautions import registry_cautions
from dpem_core.analysis._results import Results, results_of
from dpem_core.baselines._baseline import fit_baseline, traits_of
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.inference._request import Request, draws_a_chain
from dpem_core.inference._rounded_times import rounding_warnings, unrounded
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem, belief_start, for_arm, own_belief, uses_edition_2
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import rough_time_grid, time_grid
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import birthdays
from dpem_core.sampler._memory import NotSampled, TrialFits
from dpem_core.sampler._trial_fit import check_supported
from dpem_core.trial._summary import summarise

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Effort:
    """How much work a run may do, and what it can reuse."""

    with_loo: bool = True
    may_sample: bool = True  # or else a DPEM raises NotSampled, and a likelihood keeps its normal approximation
    memory: TrialFits = field(default_factory=TrialFits)
    rough: bool = False


def run_analysis(
    analysis: Analysis, data: SurvivalData, progress: Progress | None = None, effort: Effort | None = None
) -> Results:
    progress = progress or Progress()
    try:
        fitted = list(fit_models(analysis, analysis.models, data, progress, effort))
    except KeyboardInterrupt:
        progress.cancelled.set()  # or the chains' threads would run on
        raise
    return results_of(analysis, summarise(data), [fit for _, fits in fitted for fit in fits], data)


def check_analysis(analysis: Analysis, data: SurvivalData) -> None:
    """Refuse a user's mistakes before any time is spent."""
    check_times(analysis, data.follow_up, len(data.arms))
    if not analysis.models:
        raise InputError("The analysis has no models to fit.")
    stored = len(analysis.models) * len(data.arms) * analysis.sampler.chains * draws_a_chain(analysis.sampler)
    if stored > _limits.STORED_DRAWS:
        raise InputError(
            f"Models × arms × draws comes to {stored:,}, and the limit is {_limits.STORED_DRAWS:,}. Use fewer of one."
        )
    check_comparators(analysis, data.arms)
    for model in analysis.models:
        if population := fit_inputs(analysis, model, data.checksum).population:
            check_ages(population, data)
            Background(population, data).check()
        if is_joint(model) and len(data.arms) < 2:
            raise InputError(f"'{model.name}' is a joint model, which needs two or more arms. The data have one.")
    for model in priors_of(analysis):
        for what, arms in (("a belief", [one.name for one in model.arm_beliefs]), ("counts", _counted_arms(model))):
            if unknown := [arm for arm in arms if arm not in data.arms]:
                raise InputError(
                    f"'{model.name}' has {what} for an arm '{unknown[0]}'. {suggestion(unknown[0], data.arms)}"
                )
        check_supported(model, analysis.sampler.method, data)
        for arm in data.arms:
            year, start = own_belief(model, arm).hold_by, belief_start(model, arm, data.arms, data.follow_up)
            if year and year <= start:
                within = "follow-up" if start == data.follow_up else "the registry's years"
                raise InputError(
                    f"'{model.name}' is to hold by year {year:g}, which is within {within} ({start:.3g} years). "
                    "Choose a later year."
                )
        for part in _fitted_together(model, data) if model.covariates or model.arms == "joint" else ():
            build_design(model, part, data)


def _counted_arms(model: Dpem) -> list[str]:
    return [counts.arm for counts in model.external if counts.arm]


def fit_models(
    analysis: Analysis, models: Sequence[Model], data: SurvivalData, progress: Progress, effort: Effort | None = None
) -> Iterator[tuple[FitInputs, list[Fit]]]:
    """Each model's fits as they are ready. A model's numbers do not depend on which others are fitted."""
    check_analysis(analysis, data)
    effort = effort or Effort()
    grid = rough_time_grid if effort.rough else time_grid
    costs = [6 if is_sampled(model, analysis.horizon) else 1 for model in models]
    for position, model in enumerate(models):
        inputs = fit_inputs(analysis, model, data.checksum)
        parts = _fitted_together(model, unrounded(data, is_flexible(model, analysis.horizon)))
        whole = progress.between(sum(costs[:position]) / sum(costs), sum(costs[: position + 1]) / sum(costs))
        shared = Request(
            grid(data.follow_up, analysis.horizon, [*analysis.report_times, *_corners(inputs, data)]),
            data.follow_up,
            (analysis.seed,),
            analysis.sampler,
            with_loo=effort.with_loo,
            may_sample=effort.may_sample,
            background=Background(inputs.population, data) if inputs.population and model.excess else None,
        )
        requests = [
            replace(
                shared,
                follow_up=_sampled_until(model, part, data),
                seed=(analysis.seed, index),
                progress=whole.part(index, len(parts), model.name + f", {part.arms[0]}" * (len(parts) > 1)),
            )
            for index, part in enumerate(parts)
        ]
        fits = _fit_model(inputs, parts, data, requests, effort.memory)
        of_data = rounding_warnings(data) if is_flexible(model, analysis.horizon) else []
        if inputs.population:
            of_data = [*of_data, *age_cautions(inputs.population, data, uses_own_ages=True)]
        yield inputs, [fit if fit.error else replace(fit, warnings=(*fit.warnings, *of_data)) for fit in fits]


def _corners(inputs: FitInputs, data: SurvivalData) -> list[float]:
    """The times at which a model's hazard jumps or its sampling ends, which its grid must have."""
    model, horizon = inputs.model, inputs.horizon
    cuts = [] if isinstance(model, Dpem) else [cut for cut in traits_of(model, horizon).corners if cut < horizon]
    ends = [max(counts.stop) for counts in model.external] if isinstance(model, Dpem) else []
    ages = birthdays(inputs.population, horizon - 1e-6).round(9).tolist() if inputs.population else []
    leaves = departures(data) if isinstance(model, Dpem) and uses_edition_2(model) else []
    return [*cuts, *ends, *ages, *leaves]


def _fitted_together(model: Model, data: SurvivalData) -> list[SurvivalData]:
    return [data] if is_joint(model) or len(data.arms) == 1 else [of_arm(data, arm) for arm in data.arms]


def _sampled_until(model: Model, part: SurvivalData, data: SurvivalData) -> float:
    return belief_start(model, part.arms[0], data.arms, data.follow_up) if isinstance(model, Dpem) else data.follow_up


def _fit_model(
    inputs: FitInputs,
    parts: list[SurvivalData],
    data: SurvivalData,
    requests: list[Request],
    memory: TrialFits,
) -> list[Fit]:
    model, sampled = inputs.model, None
    if isinstance(model, Dpem):
        posteriors = []
        for part, request in zip(parts, requests, strict=True):
            request.progress.report(0)
            # A forecast may need every arm, so they fail together.
            if isinstance(found := _or_reason(partial(memory.get, model, part, data, request)), str):
                return [Fit(model.name, arm, error=found) for arm in data.arms]
            posteriors.append(found)
        sampled = SampledTrial(model, data, posteriors, inputs)

    def fit_part(index: int) -> list[Fit]:
        part, request = parts[index], requests[index]
        if isinstance(model, Dpem):
            assert sampled is not None
            own, found = for_arm(model, part.arms[0]), sampled.fits(index, request)
            return [_finished(fit, own, data, part, request) for fit in found]
        request.progress.report(0)
        return [_finished(fit, model, data, part, request) for fit in fit_baseline(model, part, request)]

    fits = []
    for index, part in enumerate(parts):
        outcome = _or_reason(partial(fit_part, index))
        fits += [Fit(model.name, arm, error=outcome) for arm in part.arms] if isinstance(outcome, str) else outcome
    return fits


def _finished(fit: Fit, model: Model, data: SurvivalData, part: SurvivalData, request: Request) -> Fit:
    assert fit.curves is not None
    warnings = [*fit.warnings, *fit_cautions(model, part, fit, request)]
    if isinstance(model, Dpem):
        warnings += registry_cautions(model, data, fit, request.background)
    background = request.background.hazard(fit.curves.times).tolist() if request.background else fit.background
    return replace(fit, warnings=tuple(warnings), background=tuple(background))


def _or_reason(work: Callable[[], Outcome]) -> Outcome | str:
    """One model's failure, even an unforeseen one, never stops the others."""
    try:
        return work()
    except (Cancelled, InputError, NotSampled):
        raise
    except Exception as error:
        _log.debug("A model failed", exc_info=True)
        return str(error) if isinstance(error, FitError) else f"The fit broke down on these data ({error!r:.200})."
