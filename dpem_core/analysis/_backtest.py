"""Cutting the data early, and scoring each model against the follow-up that was held back."""

from dataclasses import replace

import numpy as np

from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.analysis._studies import Backtest, Score, basis_of
from dpem_core.data._rounding import find_rounding
from dpem_core.data._survival import SurvivalData, cut_at, effective_weights, entry_times, of_arm
from dpem_core.inference._rounded_times import unrounded
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._treatment_effect import TreatmentEffect
from dpem_core.trial._kaplan_meier import kaplan_meier

_POINTS = 120
_FEWEST_AT_RISK = 10  # in every arm, for the Kaplan-Meier curve to be worth comparing with


def backtest(analysis: Analysis, data: SurvivalData, cut: float, *, progress: Progress | None = None) -> Backtest:
    """Fit every model to the data as they stood at `cut` years, and score it on the rest."""
    held_back = unrounded(data, flexible=False)
    by_arm = {name: of_arm(held_back, name) for name in data.arms}
    until = min(
        analysis.horizon,
        *(np.sort(part.time)[-min(_FEWEST_AT_RISK, len(part.time) // 4 + 1)] for part in by_arm.values()),
    )
    until = float(np.floor(until * 200) / 200)  # rounded, so that it is no patient's own time
    if not 0 < cut < until:
        raise InputError(f"Cut between 0 and {until:.3g} years: after that too few patients are left to test against.")
    if not np.any(data.event & (data.time > cut) & (data.time <= until)):
        raise InputError(
            f"No event happens between {cut:g} and {until:.3g} years, so there is nothing to test against."
        )
    grid = find_rounding(data).grid  # the early years alone might suggest another direction
    early = replace(cut_at(data, cut), rounding=grid.direction if grid else data.rounding)
    results = run_analysis(_without_comparators(analysis, data), early, progress, Effort(with_loo=False))
    times, scores = np.linspace(0, until, _POINTS + 1), []
    for fit in results.fits:
        if error := results.error(fit):
            scores.append(Score(model=fit.model, arm=fit.arm, error=error))
            continue
        curves = results.curves(fit.model, fit.arm)
        scores.append(
            Score(
                model=fit.model,
                arm=fit.arm,
                log_score=held_back_log_score(curves, cut_at(by_arm[fit.arm], until), cut),
                mean_survival=curves.mean_survival(until).interval(),
                survival=curves.survival(times).interval().estimate.tolist(),
            )
        )
    observed = {name: kaplan_meier(part) for name, part in by_arm.items()}
    return Backtest(
        basis=basis_of(analysis),
        checksum=cut_at(data, analysis.data.cut or data.follow_up).checksum,
        cut=cut,
        until=until,
        times=times.tolist(),
        observed_survival={name: curve.at(times).tolist() for name, curve in observed.items()},
        observed_mean={name: curve.mean_survival(until) for name, curve in observed.items()},
        scores=tuple(scores),
    )


def _without_comparators(analysis: Analysis, data: SurvivalData) -> Analysis:
    """They have no patients to be scored on. An effect that waned to one of them, or from one, then stays."""
    lost = len(data.arms) == 1 or any(one.control for one in analysis.comparators)
    scenario = TreatmentEffect() if lost and analysis.comparators else analysis.treatment_effect
    return analysis.replace(comparators=(), scenarios=(), treatment_effect=scenario)


def held_back_log_score(curves: Curves, data: SurvivalData, cut: float) -> float:
    """The log predictive density of what happened to those still at risk at the cut, with the draws averaged."""
    times = np.linspace(cut, data.follow_up, _POINTS + 1)
    cumulative = curves.cumulative_hazard(times).draws
    log_alive = np.log(np.maximum(np.exp(cumulative[:, :1] - cumulative).mean(axis=0), 1e-300))
    log_hazard = np.log(np.maximum(-np.diff(log_alive) / np.diff(times), 1e-12))
    lived = np.interp(data.time, times, log_alive) - np.interp(entry_times(data), times, log_alive)
    died = (data.event & (data.time > cut)) * log_hazard[np.searchsorted(times, data.time) - 1]
    return float(effective_weights(data) @ (lived + died))
