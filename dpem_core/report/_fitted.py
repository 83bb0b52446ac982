"""What a model's curves do as fitted: over periods of the trial that have data, and in round years after it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._interval import Interval
from dpem_core.analysis._results import Results
from dpem_core.model.drifts._words import percent, risk_of
from dpem_core.outcomes._curves import Curves, Quantity, rows_of
from dpem_core.report._listing import Heading, Listing
from dpem_core.report._tables import INTERVALS
from dpem_core.trial._summary import TrialSummary

_ROUND_YEARS = 10, 20
_STILL_AT_RISK = 0.1  # of an arm, up to where a period counts as having data


def _periods(trial: TrialSummary) -> Floats:
    """The edges of two, or of one where follow-up thins out at once."""
    times, at_risk = np.array(trial.risk_times), np.array([arm.at_risk for arm in trial.studied])
    firm = times[np.all(at_risk >= _STILL_AT_RISK * at_risk.max(axis=1, keepdims=True), axis=0)]
    if not (end := firm.max(initial=0)):
        return np.array([0, min(times[1], trial.observed_until(*(arm.name for arm in trial.studied)))])
    return np.unique([0, times[np.argmin(np.abs(times - end / 2 - 1e-9))], end])


def _hazards(curves: Curves, edges: Floats, years: Floats) -> Quantity:
    """The mean between each two edges, and then the hazard in each of the years."""
    means = np.diff(rows_of(curves.cumulative_hazard(edges))) / np.diff(edges)
    rows = np.hstack([np.maximum(means, 1e-300), rows_of(curves.hazard(years))])
    return Quantity(rows if curves.plug_in else rows[1:], curves.plug_in)


def _written(values: Quantity, text: Callable[[float], str]) -> list[str]:
    found: Interval = values.interval(median=True)
    return [f"{text(estimate)} ({text(lower)} to {text(upper)})" for estimate, lower, upper in zip(*found, strict=True)]


def _ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:,.0f}" if ratio < 1_000 else "over 1,000"


def _risk(hazard: float) -> str:
    return percent(risk_of(hazard))


def fitted_table(results: Results, model: str) -> Listing:
    trial, horizon, edges = results.trial, results.analysis.horizon, _periods(results.trial)
    years = np.array([*(year for year in _ROUND_YEARS if 1.2 * trial.follow_up < year < 0.9 * horizon), horizon])
    arms = [fit.arm for fit in results.working() if fit.model == model]
    hazards = {arm: _hazards(results.curves(model, arm), edges, years) for arm in arms}
    rows = [["Annual risk" + f", {arm}" * (len(trial.arms) > 1), *_written(hazards[arm], _risk)] for arm in arms]
    control, *treated = trial.names
    rows += [
        [f"Hazard ratio, {arm}", *_written(hazards[arm] / hazards[control], _ratio)]
        for arm in treated
        if {arm, control} <= set(arms)
    ]
    names = [f"Years {start:.3g} to {end:.3g}" for start, end in pairwise(edges)] + [f"Year {year:g}" for year in years]
    note = INTERVALS + f" Ratios are against {control}." * (len(rows) > len(arms))
    return Listing(f"As fitted: {model}", [Heading(""), *(Heading(name, "s") for name in names)], rows, note)


def fitted_sentence(results: Results, model: str, arm: str) -> str:
    """A treated arm's hazard ratio, or a lone arm's annual risk, within the trial."""
    edges, control = _periods(results.trial), results.trial.names[0]
    own, other = (_hazards(results.curves(model, name), edges, np.empty(0)) for name in (arm, control))
    what = "annual risk" if arm == control else f"hazard ratio of {arm} to {control}"
    values = _written(own, _risk) if arm == control else _written(own / other, _ratio)
    parts = [
        f"{value} in years {start:.3g} to {end:.3g}"
        for value, (start, end) in zip(values, pairwise(edges), strict=True)
    ]
    is_published = any(results.trial.arm(name).origin == "published" for name in (arm, control))
    source = "From a published ratio, and not observed here" if is_published else "As fitted"
    return f"{source}, the {what} is {', and '.join(parts)}."
