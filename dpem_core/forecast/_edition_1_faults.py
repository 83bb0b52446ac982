"""Where edition 1 is known to give a wrong number. It is read from the curves, so that saved fits get it too."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._population import GeneralPopulation, hazard

_JUMP = 1.18
_OTHER_RATIO = 1.15
_UNEQUAL, _THIN = 0.8, 0.6  # as shares of the longest arm's evidence, and of follow-up
_SURVIVORS = 0.05
_ILL = 1.5  # times the population's hazard


class Case(NamedTuple):
    drift: PastTrialsDrift
    curves: Curves  # as fitted
    control: Curves | None  # if this is a treated arm of the trial
    follow_up: float
    evidence: list[float]  # for each arm, the year up to which it has enough patients
    population: GeneralPopulation | None
    has_registry: bool
    is_published: bool


def known_faults(case: Case) -> list[str]:
    faults = "; ".join(_faults(case))
    return [f"Edition 1 of the learnt forecast may mislead here: {faults}. Edition 2 mends that."] * bool(faults)


def _faults(case: Case) -> Iterator[str]:
    curves, follow_up, horizon = case.curves, case.follow_up, case.curves.times[-1]
    if horizon <= follow_up:
        return
    if case.is_published and case.drift.effect_kept != 1:
        yield "a published hazard ratio keeps all of its effect, where the trial's own keeps only a share"
    if min(case.evidence) < _UNEQUAL * max(case.evidence):
        yield "the arms were followed for different lengths of time, which it can turn into a gain or a loss"
    if max(case.evidence) < _THIN * follow_up:
        yield f"it starts from the few patients who were followed beyond year {max(case.evidence):.2g}"
    if case.has_registry:
        yield "registry counts set the hazard's level however little they weigh"
    if case.drift.endpoint == "progression" and curves.survival(horizon).interval().estimate > _SURVIVORS:
        yield "its risk of progression falls so far that the result can exceed overall survival's"
    yield from _sinks_to_population(case)
    if case.control and case.drift.effect_kept:
        yield from _keeps_another_ratio(case, case.control)
    after = curves.times[np.searchsorted(curves.times, follow_up + 1e-9)]
    before, next_day = (curves.hazard(year).interval(median=True) for year in (follow_up, after))
    change = next_day.estimate / before.estimate
    if not 1 / _JUMP < change < _JUMP and not before.lower < next_day.estimate < before.upper:
        yield f"the hazard {'rises' if change > 1 else 'drops'} by {abs(change - 1):.0%} as follow-up ends"


def _sinks_to_population(case: Case) -> Iterator[str]:
    if case.population is None:
        return
    times, (hazards, survival) = case.curves.times, case.curves.bands
    ratios = hazards.estimate / hazard(case.population, times)
    sunk = (times > case.follow_up) & (ratios <= 1) & (survival.estimate > _SURVIVORS)
    if sunk.any() and np.interp(case.follow_up, times, ratios) > _ILL:
        yield f"from year {times[np.argmax(sunk)]:.0f} these patients are as healthy as the general population"


def _keeps_another_ratio(case: Case, control: Curves) -> Iterator[str]:
    ends = min(case.evidence) * np.array([0, 2 / 3, 1])
    own, other = (one.cumulative_hazard(ends).draws for one in (case.curves, control))
    whole = np.median(own[:, 2] / other[:, 2])
    low, latest, high = np.quantile(np.diff(own)[:, 1] / np.diff(other)[:, 1], [0.05, 0.5, 0.95])
    if not low < whole < high and not 1 / _OTHER_RATIO < whole / latest < _OTHER_RATIO:
        yield f"'effect_kept' acts on the whole trial's hazard ratio of {whole:.2f}, and the latest is {latest:.2f}"
