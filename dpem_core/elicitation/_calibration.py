"""Finding the drift and pace whose prediction, given the trial, has the quartiles that the experts agreed."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.data._survival import SurvivalData
from dpem_core.elicitation._judgements import QUARTILES, check_possible
from dpem_core.elicitation._preview import trial_draws
from dpem_core.elicitation._record import Calibration, Judgement, Match
from dpem_core.model._dpem import ArmBelief, Dpem
from dpem_core.model._drifts import Drift, GompertzDrift, LognormalDrift, RandomWalkDrift
from dpem_core.model._paths import extrapolate, path_curves
from dpem_core.model._steps import StepDraws
from dpem_core.outcomes._curves import time_grid
from dpem_core.outcomes._population import GeneralPopulation, check_covers, cumulative_hazard, floored
from dpem_core.trial._summary import summarise

TOLERANCE = 0.02
_CLOSE_ENOUGH = 0.006
_ROUNDS = 5
_LOG_PACES = math.log(1e-3), math.log(5)
# Three quartiles barely fix three parameters, so a faint pull toward moderate values picks among equal matches.
_PULL = 0.0015


class _Family(NamedTuple):
    """Parameters are the drift's, then the log of the pace."""

    drift: Callable[[Floats], Drift]
    moderate: list[float]
    lower: list[float]
    upper: list[float]


class _Floor(NamedTuple):
    population: GeneralPopulation
    observed_until: float


def _families(hazard: float) -> list[_Family]:
    level = float(np.clip(math.log(hazard), -6.5, 1))
    return [
        _Family(
            lambda x: LognormalDrift(median=math.exp(x[0]), sd=math.exp(x[1])),
            [level, math.log(0.6), math.log(0.3)],
            [-7, math.log(0.23), _LOG_PACES[0]],
            [1.1, math.log(2.5), _LOG_PACES[1]],
        ),
        _Family(lambda x: GompertzDrift(psi=x[0]), [0, math.log(0.1)], [-6, _LOG_PACES[0]], [6, _LOG_PACES[1]]),
    ]


def calibrate(
    consensus: Sequence[Judgement],
    data: SurvivalData,
    model: Dpem | None = None,
    *,
    seed: int = 1,
    progress: Progress | None = None,
    population: GeneralPopulation | None = None,
) -> Calibration:
    """A copy of `model` with a drift and pace for each judged arm. A match that misses by over 0.02 explains why.

    Give the analysis's `population`, so that the match is of the curves with its floor.
    """
    model, trial = model or Dpem(name="Calibrated prior"), summarise(data)
    if model.arms == "joint" or model.covariates or model.knot_rate_sweep:
        raise InputError(
            "Calibration fits each arm on its own: use a model with separate arms, no covariates and no sweep."
        )
    if not consensus or len({judgement.arm for judgement in consensus}) < len(consensus):
        raise InputError("Calibration needs one consensus judgement for each arm that it is to match.")
    for judgement in consensus:
        check_possible(judgement, trial)
        if population and population.floor:
            check_covers(population, judgement.year)
    beliefs = {own.name: own for own in model.arm_beliefs}
    matches = []
    for index, judgement in enumerate(consensus):
        share = (progress or Progress()).part(index, len(consensus), judgement.arm if len(data.arms) > 1 else "")
        floor = _Floor(population, trial.observed_until(judgement.arm)) if population and population.floor else None
        beliefs[judgement.arm], match = _Search(judgement, data, model, seed, share, floor).best()
        matches.append(match)
    if len(data.arms) == 1:
        [own] = beliefs.values()
        return Calibration(model=model.replace(drift=own.drift, pace=own.pace, arm_beliefs=()), matches=tuple(matches))
    return Calibration(model=model.replace(arm_beliefs=tuple(beliefs.values())), matches=tuple(matches))


class _Search:
    """The drift shapes the fit to the trial too, so refits alternate with searches over the extrapolation alone."""

    def __init__(
        self, judgement: Judgement, data: SurvivalData, model: Dpem, seed: int, progress: Progress, floor: _Floor | None
    ) -> None:
        self.floor = floor
        self.judgement, self.data, self.model, self.seed, self.progress = judgement, data, model, seed, progress
        self.times = time_grid(data.follow_up, judgement.year)
        self.wanted = np.array(judgement.quartiles)

    def best(self) -> tuple[ArmBelief, Match]:
        neutral = self._refit(RandomWalkDrift())
        at_end = self._quartiles(neutral, RandomWalkDrift(), 1e-6, self.data.follow_up)
        needed = max(math.log(at_end[1] / self.wanted[1]), 1e-3) / (self.judgement.year - self.data.follow_up)
        tried: list[tuple[ArmBelief, Match]] = []
        for number, family in enumerate(_families(needed)):
            draws, position = neutral, np.array(family.moderate)
            for turn in range(_ROUNDS):
                if any(match.miss < (TOLERANCE * 0.7 if number else _CLOSE_ENOUGH) for _, match in tried):
                    break
                self.progress.report((number + turn / _ROUNDS) / 2, "searching")
                position = self._search(family, draws, position)
                belief = ArmBelief(name=self.judgement.arm, drift=family.drift(position), pace=math.exp(position[-1]))
                draws = self._refit(belief.drift)
                tried.append((belief, self._match(belief, draws, at_end)))
        return min(tried, key=lambda pair: pair[1].miss)

    def _refit(self, drift: Drift) -> StepDraws:
        silent = Progress(cancelled=self.progress.cancelled)
        return trial_draws(
            self.model.replace(drift=drift, arm_beliefs=()), self.data, self.judgement.arm, self.seed, silent
        )

    def _quartiles(self, draws: StepDraws, drift: Drift, pace: float | None, year: float, noise: int = 0) -> Floats:
        self.progress.check()
        seeds = [np.random.SeedSequence([self.seed, noise])]
        curves = path_curves(extrapolate(draws, [drift], pace, self.times, self.data.follow_up, seeds))
        if self.floor:
            curves = floored(curves, *self.floor)
        return np.quantile(curves.survival(year).draws, QUARTILES)

    def _search(self, family: _Family, draws: StepDraws, start: Floats) -> Floats:
        def misses(position: Floats) -> Floats:
            achieved = self._quartiles(draws, family.drift(position), math.exp(position[-1]), self.judgement.year)
            return np.append(achieved - self.wanted, _PULL * (position - family.moderate))

        def slopes(position: Floats) -> Floats:
            # Wide differences, since a quantile of simulated paths is rough at a fine scale.
            return optimize.approx_fprime(position, misses, 0.15)

        return optimize.least_squares(
            misses, start, slopes, (family.lower, family.upper), max_nfev=10, xtol=0.01, ftol=0.02
        ).x

    def _match(self, belief: ArmBelief, draws: StepDraws, at_end: Floats) -> Match:
        """Judged on fresh random numbers, so that the search cannot have fitted their noise."""
        year = self.judgement.year
        achieved = np.mean(
            [self._quartiles(draws, belief.drift, belief.pace, year, noise) for noise in (1, 2, 3)], axis=0
        )
        match = Match(arm=belief.name, year=year, wanted=self.judgement.quartiles, achieved=tuple(achieved.tolist()))
        return match if match.miss <= TOLERANCE else match.replace(explanation=self._explain(achieved, at_end))

    def _explain(self, achieved: Floats, at_end: Floats) -> str:
        evidence = f"the trial's own quartiles at its end are {at_end[0]:.0%} and {at_end[2]:.0%}"
        if self.floor:
            years = np.array([self.data.follow_up, self.judgement.year])
            most = at_end[2] * math.exp(-np.diff(cumulative_hazard(self.floor.population, years))[0])
            if self.wanted[2] > most - TOLERANCE:
                return (
                    f"With the population floor, the upper quartile cannot be much above {most:.0%}: the consensus "
                    "needs fewer deaths than the general population has."
                )
        if self.wanted[2] > at_end[2] - TOLERANCE:
            return f"The consensus needs almost no events after the trial: {evidence}, and survival cannot rise."
        if np.ptp(self.wanted) < np.ptp(achieved) - TOLERANCE:
            return f"The consensus is more certain than the trial allows: {evidence}, and later years add to that."
        if np.ptp(self.wanted) > np.ptp(achieved) + TOLERANCE:
            return "The consensus is wider than any drift can make the prediction so soon after the trial."
        return "The median sits further to one side of the quartiles than any drift can put it. Revisit the quartiles."
