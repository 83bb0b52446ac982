"""A DPEM's fit to follow-up: its posterior, with a score and any sweep of knot rates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError
from dpem_core.data._survival import SurvivalData
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.forecast.edition_2._update import early_counts
from dpem_core.inference._convergence import verdict
from dpem_core.inference._loo import PointwiseLoo, score_patients, standard_error
from dpem_core.inference._request import Request
from dpem_core.model._design import Design, build_design
from dpem_core.model._dpem import (
    Dpem,
    belief_start,
    check_knots,
    counts_for,
    covariate_drift,
    during_trial,
    effect_drift,
    for_arm,
    mean_knot_rate,
)
from dpem_core.model._paths import pointwise_loglik, trial_curves
from dpem_core.model._steps import StepDraws, thinned
from dpem_core.model.drifts._base import is_linear
from dpem_core.model.drifts._past_trials import is_edition
from dpem_core.outcomes._curves import time_grid
from dpem_core.outcomes._fit import Sampling, SweepPoint
from dpem_core.sampler._chains import Sample
from dpem_core.sampler._posterior import sample_posterior

_LOO_DRAWS = 2_000


class TrialFit(NamedTuple):
    """Of the arms that were fitted together."""

    design: Design
    draws: StepDraws
    sampling: Sampling
    warnings: list[str]
    loo: PointwiseLoo | None
    sweeps: list[tuple[SweepPoint, ...]]  # for each arm


def as_sampled(model: Dpem, arms: Sequence[str], data: SurvivalData) -> Dpem:
    """For arms that are fitted together: only what shapes their posterior, with their own registry counts."""
    own, counts = for_arm(model, arms[0]), counts_for(model, arms, data.arms[0])
    if counts and is_edition(own.drift, 2):
        leaves = dict(zip(data.arms, departures(data), strict=True))
        counts = list(filter(None, (early_counts(one, leaves[one.arm or ""]) for one in counts)))
    sampled = during_trial(own).replace(external=counts)
    if not model.external or model.knot_rate or model.knot_rate_sweep or model.candidate_knots:
        return sampled
    end = belief_start(model, arms[0], data.arms, data.follow_up)
    return sampled.replace(knot_rate=mean_knot_rate(model, data.follow_up, end))


def check_supported(model: Dpem, method: str, data: SurvivalData) -> None:
    for arm in data.arms:
        check_knots(as_sampled(model, [arm], data), belief_start(model, arm, data.arms, data.follow_up))
    sampled = [during_trial(for_arm(model, arm)) for arm in data.arms]
    drifts = [drift for one in sampled for drift in (one.drift, effect_drift(one), covariate_drift(one))]
    problem = None
    if method == "exact" and (curved := [d.kind for d in drifts if not is_linear(d)]):
        problem = f"the {curved[0]} drift: its line search needs a drift that is linear in the log hazard"
    elif method == "exact" and model.external:
        problem = "registry counts, whose likelihood is not convex"
    elif method != "splitting" and model.discretisation == "euler_maruyama":
        problem = "the Euler-Maruyama discretisation"
    elif method == "reversible_jump" and model.candidate_knots:
        problem = "fixed candidate knots"
    if problem:
        raise InputError(f"In '{model.name}': the {method} sampler does not support {problem}. Use \"splitting\".")


def fit_trial(model: Dpem, data: SurvivalData, all_data: SurvivalData, request: Request) -> TrialFit:
    """Fit the arms in `data` together. It is one arm of `all_data`, or all of it."""
    if not model.knot_rate_sweep:
        return _fit_at_one_rate(model, data, all_data, request)
    rates = sorted(model.knot_rate_sweep)
    fits = []
    for index, rate in enumerate(rates):
        progress = request.progress.part(index, len(rates), f"{rate:g} knots a year")
        one = model.replace(knot_rate=rate, knot_rate_sweep=())
        fits.append(_fit_at_one_rate(one, data, all_data, replace(request, progress=progress, with_loo=True)))
    best = max(fits, key=lambda fit: fit.loo.summary.elpd if fit.loo else -math.inf)
    sweeps = [
        tuple(_sweep_point(rate, fit, best, arm, request) for rate, fit in zip(rates, fits, strict=True))
        for arm in range(len(data.arms))
    ]
    return best._replace(sweeps=sweeps)


def _fit_at_one_rate(model: Dpem, data: SurvivalData, all_data: SurvivalData, request: Request) -> TrialFit:
    design = build_design(model, data, all_data)
    posterior = sample_posterior(model, design, data, request)
    sampling, warnings = verdict(posterior.mixing, request.sampler, request.sampler.method, posterior.cpu_seconds)
    loo = _loo(posterior.sample, model, data, design, request) if request.with_loo else None
    return TrialFit(design, posterior.sample.draws, sampling, warnings, loo, [()] * len(data.arms))


def _loo(sample: Sample, model: Dpem, data: SurvivalData, design: Design, request: Request) -> PointwiseLoo:
    every = max(1, len(sample.loglik) // _LOO_DRAWS)
    draws = thinned(sample.draws, every)

    def loglik(patients: Integers, time: Floats, event: Flags) -> Floats:
        return pointwise_loglik(draws, time, event, design.matrix[patients])

    # The score is of the trial's patients, and the sampler's total would count the registry too.
    total = None if model.external else sample.loglik[::every].mean()
    return score_patients(data, request, loglik, total, design.matrix[:, 1:])


def _sweep_point(rate: float, fit: TrialFit, best: TrialFit, arm: int, request: Request) -> SweepPoint:
    assert fit.loo and best.loo
    times = time_grid(request.follow_up, request.follow_up)
    curves = trial_curves(fit.draws, fit.design.populations[arm], times, request.follow_up)
    curves = request.background.added_to(curves) if request.background else curves
    return SweepPoint(
        knot_rate=rate,
        loo=fit.loo.summary,
        se_of_difference=standard_error(fit.loo.elpd - best.loo.elpd, fit.loo.patients),
        chosen=fit is best,
        times=times.tolist(),
        hazard=np.array(curves.bands[0]).tolist(),
    )
