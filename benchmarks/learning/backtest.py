"""Fitting models to a study's early cut, with the population as their floor, and scoring them on its later one."""

from collections.abc import Sequence

import numpy as np

import dpem_core as dpem
from benchmarks.corpus import Study, scores
from benchmarks.learning.edition_2 import as_trial
from dpem_core.analysis._results import Results
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.forecast.edition_2._curves import forecast_arms
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.forecast.edition_2._learnt import Learnt
from dpem_core.forecast.edition_2._update import late_evidence
from dpem_core.inference._rounded_times import unrounded
from dpem_core.outcomes._curves import Curves, Quantity, time_grid
from dpem_core.outcomes._population import birthdays, floored
from dpem_core.trial._summary import summarise

EDITION_2, _WALK = "DPEM, edition 2", "DPEM, random walk"
_HORIZON = 40  # for every study, so that no model learns how long its later follow-up is
_USUAL = {False: "Best AIC, with the floor", True: "Best AIC, excess hazard"}

Scores = list[dict[str, float]]


def fit_study(study: Study, with_others: bool) -> tuple[list[Curves], dict[str, Scores]]:
    """Each arm's curves under the random walk, which edition 2 starts from; and the other models' scores."""
    first = dpem.Dpem(name="DPEM, edition 1", drift={"kind": "past_trials", "endpoint": study.endpoint})
    alone = [dpem.Dpem(name=_WALK), *[first, dpem.Piecewise()] * with_others]
    families = {excess: [dpem.Parametric(kind=kind, excess=excess) for kind in FAMILY_LABELS] for excess in _USUAL}
    models = [*alone, *[*families[False], *families[True]] * with_others]
    analysis = dpem.Analysis(horizon=_HORIZON, models=models, population=study.population)
    results, arms = run_analysis(analysis, study.early, effort=Effort(with_loo=False)), study.early.arms
    candidates = {model.name: [model.name] for model in alone}
    candidates |= {_USUAL[excess]: [model.name for model in families[excess]] for excess in _USUAL if with_others}
    found = {
        name: scores(study, [_best_mean(results, among, arm, study.until) for arm in arms])
        for name, among in candidates.items()
    }
    walks = [fit.curves.until(study.early.follow_up) for fit in results.fits if fit.model == _WALK and fit.curves]
    return [Curves(one.times, one.log_hazard.copy(), one.cell_hazard.copy()) for one in walks], found


def _best_mean(results: Results, among: Sequence[str], arm: str, until: float) -> Quantity | None:
    fits = [fit for fit in results.working() if fit.model in among and fit.arm == arm]
    best = min(fits, key=lambda fit: fit.likelihood.aic if fit.likelihood else 0, default=None)
    return results.curves(best.model, arm).mean_survival(until) if best else None


def edition_2_scores(study: Study, in_trial: Sequence[Curves], learnt: Learnt) -> Scores:
    """As the product forecasts, but with these parameters."""
    assert study.population is not None
    data, corners = study.early, np.array([*departures(study.early), *birthdays(study.population, _HORIZON - 1e-6)])
    trial = as_trial(study, [curves.refined(corners) for curves in in_trial])
    grid = time_grid(data.follow_up, _HORIZON, corners)
    evidence = late_evidence(trial, unrounded(data, flexible=True), [], adjusted=False)
    arms = zip(forecast_arms(trial, evidence, grid, [1], learnt), data.arms, strict=True)
    whole = [floored(curves, study.population, summarise(data).observed_until(arm)) for (curves, _), arm in arms]
    return scores(study, [curves.mean_survival(study.until) for curves in whole])
