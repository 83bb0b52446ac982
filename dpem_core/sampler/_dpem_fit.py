"""A DPEM's fit for each arm: its posterior, with a score, warnings and any sweep of knot rates."""

from dataclasses import replace

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._convergence import verdict
from dpem_core.inference._loo import PointwiseLoo, leave_one_out, standard_error
from dpem_core.inference._request import Request
from dpem_core.model._design import Design, build_design
from dpem_core.model._dpem import Dpem, check_knots, covariate_drift, effect_drift
from dpem_core.model._drifts import CustomDrift, GammaDrift
from dpem_core.model._paths import pointwise_loglik
from dpem_core.model._steps import baseline_knots, thinned
from dpem_core.model._uptake import effect_warnings, measure_uptake, uptake_warnings
from dpem_core.outcomes._fit import Fit, SweepPoint
from dpem_core.sampler._chains import Sample
from dpem_core.sampler._posterior import sample_posterior

_LOO_DRAWS = 2_000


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


def fit_dpem(model: Dpem, data: SurvivalData, all_data: SurvivalData, request: Request) -> list[Fit]:
    """Fit the arms in `data` together. It is one arm of `all_data`, or all of it."""
    if not model.knot_rate_sweep:
        return _fit_at_one_rate(model, data, all_data, request)[0]
    rates = sorted(model.knot_rate_sweep)
    best = None
    scored = []
    for index, rate in enumerate(rates):
        progress = request.progress.part(index, len(rates), f"{rate:g} knots a year")
        one = model.replace(knot_rate=rate, knot_rate_sweep=())
        fits, loo = _fit_at_one_rate(one, data, all_data, replace(request, progress=progress, with_loo=True))
        assert loo is not None
        scored.append((loo, [_trial_hazard(fit, request) for fit in fits]))
        if best is None or loo.summary.elpd > best[1].summary.elpd:
            best = fits, loo
    assert best is not None
    return [
        replace(fit, sweep=tuple(_sweep_point(r, s[0], best[1], s[1][arm]) for r, s in zip(rates, scored, strict=True)))
        for arm, fit in enumerate(best[0])
    ]


def _fit_at_one_rate(
    model: Dpem, data: SurvivalData, all_data: SurvivalData, request: Request
) -> tuple[list[Fit], PointwiseLoo | None]:
    design, horizon = build_design(model, data, all_data), request.times[-1]
    posterior = sample_posterior(model, design, data, request)
    draws, later = posterior.sample.draws, posterior.paths.later
    sampling, unconverged = verdict(posterior.mixing, request.sampler, request.sampler.method, posterior.cpu_seconds)
    loo = _loo(posterior.sample, data, design, request) if request.with_loo else None
    parameters = {"sigma": draws.sigma, "knots": baseline_knots(draws), "knot_rate": draws.knot_rate}
    later_times = request.times[-later.shape[2] :]
    uptake = measure_uptake(model.drift, later_times, later[:, 0])
    warnings = unconverged + uptake_warnings(uptake, horizon)
    log_ratios = (design.arm_values - design.arm_values[0]) @ later
    fits = [
        Fit(
            model.name,
            arm,
            posterior.curves[index],
            warnings=(*warnings, *(effect_warnings(model, later_times, log_ratios[:, index]) if index else ())),
            sampling=sampling,
            loo=loo.summary if loo else None,
            uptake=uptake,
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
    return np.array([request.times, *fit.curves.bands[0]])[:, request.times <= request.follow_up]


def _sweep_point(rate: float, loo: PointwiseLoo, best: PointwiseLoo, hazard: Floats) -> SweepPoint:
    return SweepPoint(
        knot_rate=rate,
        loo=loo.summary,
        se_of_difference=standard_error(loo.elpd - best.elpd, loo.patients),
        chosen=loo is best,
        times=hazard[0].tolist(),
        hazard=hazard[1:].tolist(),
    )
