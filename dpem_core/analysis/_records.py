"""Results as plain values, for programs: the JSON and the draws file of `dpem run`."""

import math
from typing import Any

import numpy as np

from dpem_core._interval import Interval
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import judged_arms, outcomes
from dpem_core.analysis._warnings import warnings_of
from dpem_core.outcomes._fit import Fit

_DPEM_PARAMETERS = "sigma", "knots", "knot_rate"


def _interval(interval: Interval) -> dict[str, float | None]:
    """JSON has no infinity or NaN, so a median that is not reached, or a limit that does not exist, is null."""
    return {name: float(value) if math.isfinite(value) else None for name, value in interval._asdict().items()}


def result_records(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "model": fit.model,
            "arm": fit.arm,
            "origin": results.trial.arm(fit.arm).origin,
            **_outcomes(results, fit),
            "warnings": warnings_of(results, fit.model, fit.arm),
        }
        for fit in results.fits
    ]


def _outcomes(results: Results, fit: Fit) -> dict[str, Any]:
    if error := results.error(fit):
        return {"error": error}
    curves, means = results.curves(fit.model, fit.arm), results.means(fit)
    record: dict[str, Any] = {
        "observed_until": results.trial.observed_until(fit.arm),
        "rmst_observed": _interval(means.observed),
        "rmst_horizon": _interval(means.horizon),
        "rmst_discounted": _interval(means.discounted),
        "median": _interval(curves.median_survival().interval(median=True)),
        "survival": {
            f"{time:g}": _interval(curves.survival(time).interval()) for time in results.analysis.report_times
        },
    }
    if not curves.plug_in:
        record["rmst_horizon_mcse"] = results.simulation_error(fit)
    if fit in results.pairs():
        gain, discounted = (results.life_years_gained(fit.model, fit.arm, discounted=flag) for flag in (False, True))
        record["life_years_gained"] = _interval(gain.years)
        record["life_years_gained_discounted"] = _interval(discounted.years)
        record["probability_of_gain"] = gain.probability_positive
        record["share_beyond_follow_up"] = _interval(gain.share_beyond)
        if not curves.plug_in:
            record["life_years_gained_mcse"] = results.simulation_error(fit, of_gain=True)
    if fit.likelihood:
        record |= fit.likelihood.model_dump(include={"loglik", "aic", "bic", "joint"})
        if effects := [term for term in fit.likelihood.effects if term.arm == fit.arm]:
            record["treatment_effect"] = {"measure": effects[0].name, **_interval(Interval(*effects[0].value))}
        for term in (term for term in fit.likelihood.cured if term.arm == fit.arm):
            record["cured_share"] = _interval(Interval(*term.value))
    if fit.sampling:
        record |= fit.sampling.model_dump(include={"rhat", "ess", "converged"})
        record["sampling_cpu_seconds"] = fit.sampling.cpu_seconds
    if fit.loo:
        record["loo"] = fit.loo.model_dump(include={"elpd", "se"})
    if fit.uptake:
        record["belief"] = {"share_closed": fit.uptake.share, "holds_by": fit.uptake.holds_by}
    if fit.sweep:
        record["knot_rate_sweep"] = [
            {"knot_rate": point.knot_rate, "elpd": point.loo.elpd, "se": point.loo.se, "chosen": point.chosen}
            for point in fit.sweep
        ]
    return record


def scenario_records(results: Results) -> list[dict[str, Any]]:
    model, scenarios = results.lead(), results.analysis.scenarios
    name = "life_years_gained" if len(results.trial.arms) > 1 else "rmst_horizon"
    return [
        {
            "name": one.name,
            "model": one.model,
            "arm": arm,
            name: _interval(one.plain),
            "discounted": _interval(one.discounted),
        }
        for arm in judged_arms(results)
        for one in (outcomes(results, model, arm, scenarios) if model and scenarios else ())
    ]


def draws_content(results: Results) -> bytes:
    """The draws as CSV. It is for programs, so names are written exactly as they are."""
    import pandas as pd

    frames = [pd.DataFrame(_draw_columns(results, fit)) for fit in results.working()]
    whole = pd.concat(frames) if frames else pd.DataFrame(columns=["model", "arm", "chain", "draw"])
    return whole.to_csv(index=False, float_format="%.8g").encode()


def _draw_columns(results: Results, fit: Fit) -> dict[str, Any]:
    analysis, curves = results.analysis, results.curves(fit.model, fit.arm)
    means = curves.mean_survival([results.trial.observed_until(fit.arm), analysis.horizon]).draws
    chain, draw = np.divmod(np.arange(len(means)), len(means) // (fit.sampling.chains if fit.sampling else 1))
    columns = {"model": fit.model, "arm": fit.arm, "chain": chain + 1, "draw": draw + 1}
    columns |= {"rmst_observed": means[:, 0], "rmst_horizon": means[:, 1]}
    columns |= {f"log_hazard_{time:g}": np.log(curves.hazard(time).draws) for time in analysis.report_times}
    return columns | {name: fit.parameters.get(name, np.nan) for name in _DPEM_PARAMETERS}
