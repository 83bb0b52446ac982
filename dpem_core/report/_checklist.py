"""What is known of each model, to choose the base case by."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dpem_core._errors import years
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import is_joint, model_named
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import judged_arms, outcomes
from dpem_core.analysis._studies import Backtest
from dpem_core.analysis._warnings import warnings_of
from dpem_core.elicitation._judgements import judged_quantity
from dpem_core.elicitation._record import topic_of
from dpem_core.outcomes._population import GeneralPopulation, falls_below
from dpem_core.report._listing import Heading, Listing


def checklist(results: Results, backtest: Backtest | None) -> Listing:
    """A check that has not been made has no column."""
    behind, arms, meeting = _behind_the_best(results), judged_arms(results), results.analysis.elicitation
    outcome = results.words.outcome(of_gain=len(results.trial.arms) > 1).capitalize()
    columns: dict[Heading, Callable[[str], Any]] = {
        Heading("Model"): lambda model: model + " (base case)" * (model == results.analysis.base_case),
        **{Heading(outcome + f": {arm}" * (len(arms) > 1), ".2f"): partial(_outcome, results, arm) for arm in arms},
        Heading("Fit to the trial"): lambda model: behind.get(model, ""),
    }
    if population := results.analysis.population:
        columns[Heading("Against the population")] = partial(_against_population, results, population)
    if meeting and meeting.consensus:
        columns[Heading("Against the experts")] = partial(_against_experts, results)
    if backtest:
        columns[Heading("Back-test error")] = partial(_held_back, backtest)
    columns[Heading("Warnings", "d")] = lambda model: len(
        {text for arm in results.trial.names for text in warnings_of(results, model, arm)}
    )
    note = (
        f"Years are to {years(results.analysis.horizon)}, undiscounted, with 95% intervals. AIC and LOO each rank "
        "their own kind of model, and a few points mean little. Neither speaks of the years after the trial."
    ) + f" The back-test's error is in {results.words.mean}, averaged over the arms." * bool(backtest)
    rows = [[cell(model) for cell in columns.values()] for model in results.whole_models()]
    return Listing("A checklist for the base case", list(columns), rows, note)


def _outcome(results: Results, arm: str, model: str) -> Interval:
    return outcomes(results, model, arm)[0].plain


def _behind_the_best(results: Results) -> dict[str, str]:
    costs: dict[str, dict[str, float]] = {"AIC": {}, "LOO": {}}
    for model in results.whole_models():
        fits = [results.fit(model, arm.name) for arm in results.trial.studied]
        fits = fits[:1] if is_joint(model_named(results.analysis, model)) else fits
        if fits[0].likelihood:
            costs["AIC"][model] = sum(fit.likelihood.aic for fit in fits if fit.likelihood)
        elif fits[0].loo:
            costs["LOO"][model] = -sum(fit.loo.elpd for fit in fits if fit.loo)
    return {
        model: f"{score}: {cost - min(found.values()):.1f} behind the best"
        if cost > min(found.values())
        else f"{score}: the {'best' if len(found) > 1 else 'only one'}"
        for score, found in costs.items()
        for model, cost in found.items()
    }


def _against_population(results: Results, population: GeneralPopulation, model: str) -> str:
    if all(results.adds_population(results.fit(model, arm)) for arm in results.trial.names):
        return "Adds to it"
    found = [
        falls_below(results.curves(model, arm), population, results.trial.observed_until(arm))
        for arm in results.trial.names
    ]
    below = [year for year in found if year is not None]
    return f"Hazard below it from year {min(below):.3g}" if below else "Hazard never below it"


def _against_experts(results: Results, model: str) -> str:
    meeting, names = results.analysis.elicitation, results.trial.names
    agreed = [
        one
        for one in (meeting.consensus if meeting else ())
        if one.arm in names and one.year <= results.analysis.horizon
    ]
    outside = []
    for one in (one for one in agreed if one.against in (None, *names)):
        control = results.curves(model, one.against) if one.against else None
        value = judged_quantity(topic_of(one), results.curves(model, one.arm), control).interval().estimate
        if not one.lower <= value <= one.upper:
            outside.append(f"{'above' if value > one.upper else 'below'} their range at year {one.year:g}")
    return "No consensus" if not agreed else "; ".join(dict.fromkeys(outside)).capitalize() or "Within their range"


def _held_back(backtest: Backtest, model: str) -> str:
    if not (scores := [score for score in backtest.scores if score.model == model]):
        return "Not run"
    errors = [one.mean_survival[0] - backtest.observed_mean[one.arm][0] for one in scores if one.mean_survival]
    return f"{np.abs(errors).mean():.2f} years" if len(errors) == len(scores) else "Failed"
