"""Fitting an analysis's models."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from dpem_core import _limits
from dpem_core._errors import FitError, InputError, suggestion
from dpem_core._progress import Cancelled, Progress
from dpem_core.analysis._analysis import Analysis, Model, check_times, is_flexible, priors_of
from dpem_core.analysis._cautions import fit_cautions
from dpem_core.analysis._inputs import FitInputs, fit_inputs
from dpem_core.analysis._results import Results
from dpem_core.baselines._dispatch import fit_baseline
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.inference._request import Request, draws_a_chain
from dpem_core.inference._rounded_times import rounding_warnings, unrounded
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem, for_arm
from dpem_core.outcomes._curves import time_grid
from dpem_core.outcomes._fit import Fit
from dpem_core.sampler._dpem_fit import check_supported, fit_dpem
from dpem_core.trial._summary import summarise

_log = logging.getLogger(__name__)


def run_analysis(
    analysis: Analysis, data: SurvivalData, progress: Progress | None = None, with_loo: bool = True
) -> Results:
    fitted = fit_models(analysis, analysis.models, data, progress or Progress(), with_loo)
    return Results(analysis, summarise(data), tuple(fit for _, fits in fitted for fit in fits), data)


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
    for model in priors_of(analysis):
        fit_inputs(analysis, model, data.checksum)
        check_supported(model, analysis.sampler.method, data.follow_up)
        for own in model.arm_beliefs:
            if own.name not in data.arms:
                raise InputError(
                    f"'{model.name}' has a belief for an arm '{own.name}'. {suggestion(own.name, data.arms)}"
                )
        if model.arms == "joint" and len(data.arms) < 2:
            raise InputError(f"'{model.name}' is a joint model, which needs two or more arms. The data have one.")
        for part in _fitted_together(model, data) if model.covariates or model.arms == "joint" else ():
            build_design(model, part, data)


def fit_models(
    analysis: Analysis, models: Sequence[Model], data: SurvivalData, progress: Progress, with_loo: bool = True
) -> Iterator[tuple[FitInputs, list[Fit]]]:
    """Each model's fits as they are ready. A model's numbers do not depend on which others are fitted."""
    check_analysis(analysis, data)
    times = time_grid(data.follow_up, analysis.horizon, analysis.report_times)
    costs = [6 if model.kind in ("dpem", "mspline") else 1 for model in models]
    for position, model in enumerate(models):
        inputs = fit_inputs(analysis, model, data.checksum)
        fits = []
        groups = _fitted_together(model, unrounded(data, is_flexible(model)))
        whole = progress.between(sum(costs[:position]) / sum(costs), sum(costs[: position + 1]) / sum(costs))
        for index, part in enumerate(groups):
            share = whole.part(index, len(groups), model.name + f", {part.arms[0]}" * (len(groups) > 1))
            share.report(0)
            request = Request(times, data.follow_up, (analysis.seed, index), analysis.sampler, share, with_loo)
            fits += [replace(fit, model=model.name) for fit in _fit_or_explain(inputs.model, part, data, request)]
        coarse = rounding_warnings(data) if is_flexible(model) else []
        yield inputs, [fit if fit.error else replace(fit, warnings=(*fit.warnings, *coarse)) for fit in fits]


def _fitted_together(model: Model, data: SurvivalData) -> list[SurvivalData]:
    joint = isinstance(model, Dpem) and model.arms == "joint"
    return [data] if joint or len(data.arms) == 1 else [of_arm(data, arm) for arm in data.arms]


def _fit_or_explain(model: Any, data: SurvivalData, all_data: SurvivalData, request: Request) -> list[Fit]:
    try:
        if isinstance(model, Dpem):
            model = for_arm(model, data.arms[0])
            fits = fit_dpem(model, data, all_data, request)
        else:
            fits = [fit_baseline(model, data, request)]
    except (Cancelled, InputError):
        raise
    except Exception as error:  # one model's failure, even an unforeseen one, never stops the others
        _log.debug("A model failed", exc_info=True)
        reason = str(error) if isinstance(error, FitError) else f"The fit broke down on these data ({error!r:.200})."
        return [Fit(model.name, arm, error=reason) for arm in data.arms]
    return [replace(fit, warnings=(*fit.warnings, *fit_cautions(model, data, fit, request))) for fit in fits]
