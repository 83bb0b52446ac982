"""Fitting a DPEM: sampling until converged, extrapolating, and scoring."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError
from dpem_core.data._survival import SurvivalData
from dpem_core.model._design import Design, build_design
from dpem_core.model._dpem import Dpem, SigmaPrior, check_knots, covariate_drift, effect_drift
from dpem_core.model._drifts import CustomDrift, GammaDrift
from dpem_core.model._paths import Paths, extrapolate, path_curves, pointwise_loglik
from dpem_core.model._steps import StepDraws, baseline_knots, levels_at, thinned
from dpem_core.model._uptake import measure_uptake, uptake_warnings
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit, Request, SweepPoint
from dpem_core.sampler._chains import Sample, Sampler, make_target
from dpem_core.sampler._diagnostics import Mixing, longer_run, mixing, verdict
from dpem_core.sampler._loo import PointwiseLoo, leave_one_out, standard_error
from dpem_core.sampler._risk_sets import TRUSTED_EFFECT, interpolated_columns, risk_sets
from dpem_core.sampler._ties import spread_ties

_CHAINS, _EXTRAPOLATION = 1, 2  # purposes of random numbers
_WATCHED_SHARES_OF_FOLLOW_UP = np.array([1 / 6, 1 / 2, 5 / 6, 1])
_LOO_DRAWS = 2_000


class Posterior(NamedTuple):
    sample: Sample
    paths: Paths
    curves: list[Curves]
    mixing: Mixing
    cpu_seconds: float


def check_supported(model: Dpem, method: str, follow_up: float) -> None:
    check_knots(model, follow_up)
    drifts = [model.drift, effect_drift(model), covariate_drift(model), *(own.drift for own in model.arm_beliefs)]
    problem = None
    if method == "exact" and (curved := [d.kind for d in drifts if isinstance(d, GammaDrift | CustomDrift)]):
        problem = f"the {curved[0]} drift: its line search needs a drift that is linear in the log hazard"
    elif method != "splitting" and model.discretisation == "euler_maruyama":
        problem = "the Euler-Maruyama discretisation"
    elif method == "reversible_jump" and model.candidate_knots:
        problem = "fixed candidate knots"
    if problem:
        raise InputError(f"In '{model.name}': the {method} sampler does not support {problem}. Use \"splitting\".")


def fit_dpem(model: Dpem, data: SurvivalData, trial: SurvivalData, request: Request) -> list[Fit]:
    """Fit the arms in `data` together. It is one arm of the `trial`, or all of it."""
    if not model.knot_rate_sweep:
        return _fit(model, data, trial, request)[0]
    rates, best, scored = sorted(model.knot_rate_sweep), None, []
    for index, rate in enumerate(rates):
        progress = request.progress.part(index, len(rates), f"{rate:g} knots a year")
        one = model.replace(knot_rate=rate, knot_rate_sweep=())
        fits, loo = _fit(one, data, trial, replace(request, progress=progress, with_loo=True))
        assert loo is not None
        scored.append((loo, [_trial_hazard(fit, request) for fit in fits]))
        if best is None or loo.summary.elpd > best[1].summary.elpd:
            best = fits, loo
    assert best is not None
    return [
        replace(fit, sweep=tuple(_sweep_point(r, s[0], best[1], s[1][arm]) for r, s in zip(rates, scored, strict=True)))
        for arm, fit in enumerate(best[0])
    ]


def sample_posterior(model: Dpem, design: Design, data: SurvivalData, request: Request) -> Posterior:
    interpolated = interpolated_columns(design.matrix)
    posterior = _run_until_converged(model, design, data, interpolated, request)
    steps = posterior.sample.draws.steps
    for column in interpolated:
        largest = np.abs(steps["level"][steps["process"] == column]).max()
        if largest * np.ptp(design.matrix[:, column]) / 2 > TRUSTED_EFFECT:
            return _run_until_converged(model, design, data, [], request)
    return posterior


def _run_until_converged(
    model: Dpem, design: Design, data: SurvivalData, interpolated: list[int], request: Request
) -> Posterior:
    """An attempt that falls short becomes the warm-up of a longer one, which keeps as many draws."""
    settings, progress = request.sampler, request.progress
    risk = risk_sets(data.time, data.event, design.matrix, interpolated)
    target = make_target(model, design.drifts, risk, request.follow_up)
    sampler = Sampler(model, target, settings.method, request.seeds(_CHAINS, settings.chains))
    # The cap counts sweeps, not seconds, so that a seed gives one result on every machine.
    most = int(np.clip(1_000 / np.sqrt(risk.values.size) / len(design.drifts), 2, 256))
    # A first guess: many groups make a sweep costly, and many events pin the knots and make it achieve less.
    sweeps, attempt = 1 if risk.values.size > 50 else int(np.clip(np.sqrt(data.event.sum()) / 30, 2, 8)), 0
    while True:
        sampler.warm_up(sweeps, progress.attempt(attempt).between(0, 0.2))
        sample = sampler.advance(settings._draws_a_chain(), sweeps, progress.attempt(attempt).between(0.2, 1))
        found = mixing(_watched(model, sample.draws, request.follow_up), settings.chains)
        if (longer := longer_run(found, settings, sweeps, most)) is None:
            seeds = request.seeds(_EXTRAPOLATION, len(design.drifts))
            paths = extrapolate(
                sample.draws, design.drifts, model.pace, request.times, request.follow_up, seeds, by_rank=True
            )
            curves = [path_curves(paths, population, progress) for population in design.populations]
            means = [arm.mean_survival(request.times[-1]).draws for arm in curves]
            found = found.worst(mixing(means, settings.chains))
            if (longer := longer_run(found, settings, sweeps, most)) is None:
                return Posterior(sample, paths, curves, found, sampler.cpu_seconds)
        sweeps, attempt = longer, attempt + 1


def _watched(model: Dpem, draws: StepDraws, follow_up: float) -> list[Floats]:
    levels = levels_at(draws, _WATCHED_SHARES_OF_FOLLOW_UP * follow_up)
    return [*levels.reshape(len(levels), -1).T, *([draws.sigma] if isinstance(model.sigma, SigmaPrior) else [])]


def _fit(
    model: Dpem, data: SurvivalData, trial: SurvivalData, request: Request
) -> tuple[list[Fit], PointwiseLoo | None]:
    design, horizon = build_design(model, data, trial), request.times[-1]
    data, warnings = spread_ties(data, request.follow_up)
    posterior = sample_posterior(model, design, data, request)
    draws, later = posterior.sample.draws, posterior.paths.later
    sampling, unconverged = verdict(posterior.mixing, request.sampler, request.sampler.method, posterior.cpu_seconds)
    loo = _loo(posterior.sample, data, design, request) if request.with_loo else None
    parameters = {"sigma": draws.sigma, "knots": baseline_knots(draws), "knot_rate": draws.knot_rate}
    later_times = request.times[-later.shape[2] :]
    uptakes = [measure_uptake(design.drifts[k], later_times, later[:, k]) for k in range(len(data.arms))]
    warnings += unconverged + uptake_warnings(uptakes[0], horizon, "the hazard")
    fits = [
        Fit(
            model.name,
            arm,
            posterior.curves[index],
            warnings=(*warnings, *(uptake_warnings(uptakes[index], horizon, "the treatment effect") if index else ())),
            sampling=sampling,
            loo=loo.summary if loo else None,
            uptake=uptakes[0],
            parameters=parameters,
        )
        for index, arm in enumerate(data.arms)
    ]
    return fits, loo


def _loo(sample: Sample, data: SurvivalData, design: Design, request: Request) -> PointwiseLoo:
    every = max(1, len(sample.loglik) // _LOO_DRAWS)
    draws = thinned(sample.draws, every)

    def loglik(patients: Integers) -> Floats:
        return pointwise_loglik(draws, data.time[patients], data.event[patients], design.matrix[patients])

    rows = np.column_stack([data.event, data.time, design.matrix[:, 1:]])
    return leave_one_out(rows, loglik, sample.loglik[::every].mean(), request.progress)


def _trial_hazard(fit: Fit, request: Request) -> Floats:
    assert fit.curves is not None
    return np.array([request.times, *fit.curves._bands[0]])[:, request.times <= request.follow_up]


def _sweep_point(rate: float, loo: PointwiseLoo, best: PointwiseLoo, hazard: Floats) -> SweepPoint:
    return SweepPoint(
        knot_rate=rate,
        loo=loo.summary,
        se_of_difference=standard_error(loo.elpd - best.elpd, loo.patients),
        chosen=loo is best,
        times=hazard[0].tolist(),
        hazard=hazard[1:].tolist(),
    )
