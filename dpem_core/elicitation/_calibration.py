"""Finding the belief whose prediction, given the trial, has the quartiles that the experts agreed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.data._survival import SurvivalData
from dpem_core.elicitation._families import BeliefFamily, belief_families
from dpem_core.elicitation._judgements import QUARTILES, check_possible, judged_quartiles
from dpem_core.elicitation._preview import trial_draws
from dpem_core.elicitation._record import Calibration, Judgement, Match, Topic, topic_of
from dpem_core.inference._request import Request
from dpem_core.model._dpem import Dpem, for_arm, with_belief
from dpem_core.model._forecast import baseline_curves, lasting_doubt
from dpem_core.model._paths import ONE_PATIENT, trial_curves
from dpem_core.model._steps import StepDraws
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.outcomes._curves import Curves, time_grid
from dpem_core.outcomes._population import GeneralPopulation, check_covers, cumulative_hazard, floored
from dpem_core.trial._summary import TrialSummary, summarise

TOLERANCE = 0.02
_CLOSE_ENOUGH = 0.006
_ROUNDS = 5
_NOISES = 4  # one to search with, and the rest to judge the match by
_CORRELATION = -0.99, 0.5, 0.99
_NUDGE = 0.15  # wide, since a quantile of simulated paths is rough at a fine scale
# Three quartiles barely fix three parameters, so a faint pull toward moderate values picks among equal matches.
_PULL = 0.0015


def calibrate(
    consensus: Sequence[Judgement],
    data: SurvivalData,
    model: Dpem | None = None,
    *,
    seed: int = 1,
    progress: Progress | None = None,
    population: GeneralPopulation | None = None,
) -> Calibration:
    """A copy of `model` with a belief for each judged arm. A match that misses by over 0.02 explains why.

    If the model acts `after_trial`, the experts' doubt is made to last. Give the analysis's `population`, so that the
    match is of the curves with its floor.
    """
    model = model or Dpem(name="Calibrated prior")
    population = population if population and population.floor else None
    _check(consensus, summarise(data), model, population)
    judged = list(dict.fromkeys(one.arm for one in sorted(consensus, key=lambda one: one.arm != data.arms[0])))
    years = sorted({one.year for one in consensus})
    matches: dict[Topic, Match] = {}
    control = None
    for index, arm in enumerate(judged):
        share = (progress or Progress()).part(index, len(judged), arm if len(data.arms) > 1 else "")
        request = Request(time_grid(data.follow_up, years[-1], years), data.follow_up, (seed,), progress=share)
        search = _Search([one for one in consensus if one.arm == arm], data, model, request, population, control)
        found = search.best()
        model = found.model
        matches |= {topic_of(match): match for match in found.matches}
        if arm == data.arms[0]:
            control = [search.curves(model, found.draws, noise) for noise in range(_NOISES)]
    if len(data.arms) == 1:
        model = for_arm(model, data.arms[0])
    return Calibration(model=model, matches=tuple(matches[topic_of(one)] for one in consensus))


def _check(
    consensus: Sequence[Judgement], trial: TrialSummary, model: Dpem, population: GeneralPopulation | None
) -> None:
    if model.arms == "joint" or model.covariates or model.knot_rate_sweep:
        raise InputError(
            "Calibration fits each arm on its own: use a model with separate arms, no covariates and no sweep."
        )
    if model.excess or model.external:
        raise InputError("Calibration starts from the trial alone: use a model with no 'excess' or 'external'.")
    if not consensus or len(set(map(topic_of, consensus))) < len(consensus):
        raise InputError("Calibration needs one consensus judgement for each arm and year that it is to match.")
    for judgement in consensus:
        check_possible(judgement, trial)
        if population:
            check_covers(population, judgement.year)
        if judgement.against and not any(one.arm == judgement.against for one in consensus):
            raise InputError("To match a difference between arms, the control arm needs a judgement of its own.")


class _Found(NamedTuple):
    model: Dpem
    draws: StepDraws
    matches: list[Match]

    @property
    def miss(self) -> float:
        return max(match.miss for match in self.matches)


@dataclass(frozen=True)
class _Search:
    """For one arm. A drift that shapes the fit to the trial needs refits between searches over the extrapolation."""

    judgements: list[Judgement]
    data: SurvivalData
    model: Dpem
    request: Request
    population: GeneralPopulation | None
    control: list[Curves] | None  # under each noise

    @property
    def arm(self) -> str:
        return self.judgements[0].arm

    @cached_property
    def neutral(self) -> StepDraws:
        return self._refit(self._believing({"drift": RandomWalkDrift()}))

    @cached_property
    def at_end(self) -> Floats:
        """The quartiles of survival at the end of follow-up."""
        curves = trial_curves(self.neutral, ONE_PATIENT, self.request.times, self.data.follow_up)
        return np.quantile(curves.survival(self.data.follow_up).draws, QUARTILES)

    @cached_property
    def observed_until(self) -> float:
        return summarise(self.data).observed_until(self.arm)

    def best(self) -> _Found:
        years = sorted({one.year for one in self.judgements})
        tried: list[_Found] = []
        for number, family in enumerate(
            belief_families(self._needed(), self.data.follow_up, years, self.model.after_trial)
        ):
            if self.model.after_trial and any(one.against for one in self.judgements):
                family = _correlated(family)
            draws, position = self.neutral, np.array(family.ranges)[:, 1]
            for turn in range(_ROUNDS):
                if any(found.miss < (TOLERANCE * 0.7 if number else _CLOSE_ENOUGH) for found in tried):
                    break
                self.request.progress.report((number + turn / _ROUNDS) / 2, "searching")
                before, position = position, self._search(family, draws, position)
                model = self._believing(family.belief(position))
                draws = self.neutral if model.after_trial else self._refit(model)
                tried.append(_Found(model, draws, self._matches(model, draws)))
                if model.after_trial and np.allclose(before, position, atol=0.02):
                    break
        return min(tried, key=lambda found: found.miss)

    def curves(self, model: Dpem, draws: StepDraws, noise: int) -> Curves:
        self.request.progress.check()
        seed = self.request.seed[0] + noise
        doubt = lasting_doubt(model, self.data.arms, self.arm, len(draws.sigma), seed)
        request = replace(self.request, seed=(seed, self.data.arms.index(self.arm)))
        curves = baseline_curves(for_arm(model, self.arm), draws, doubt, request)
        return floored(curves, self.population, self.observed_until) if self.population else curves

    def _believing(self, belief: dict[str, Any]) -> Dpem:
        return with_belief(self.model, self.arm, **{"pace": None, "hold_by": None, "correlation": None} | belief)

    def _refit(self, model: Dpem) -> StepDraws:
        silent = Progress(cancelled=self.request.progress.cancelled)
        return trial_draws(model, self.data, self.arm, self.request.seed[0], silent)

    def _needed(self) -> float:
        """The mean hazard from the trial's end to the last median."""
        last = max(self.judgements, key=lambda one: one.year)
        median = last.quartiles[1]
        if last.against and self.control:
            median += np.median(self.control[0].survival(last.year).draws)
        return max(math.log(self.at_end[1] / max(median, 1e-3)), 1e-3) / (last.year - self.data.follow_up)

    def _quartiles(self, model: Dpem, draws: StepDraws, noise: int = 0) -> Floats:
        """As [judgement, quartile]."""
        curves, control = self.curves(model, draws, noise), self.control[noise] if self.control else None
        return np.array([judged_quartiles(topic_of(one), curves, control) for one in self.judgements])

    def _search(self, family: BeliefFamily, draws: StepDraws, start: Floats) -> Floats:
        lowest, moderate, highest = np.transpose(family.ranges)
        wanted = [one.quartiles for one in self.judgements]

        def misses(position: Floats) -> Floats:
            achieved = self._quartiles(self._believing(family.belief(position)), draws)
            return np.append(achieved - wanted, _PULL * (position - moderate))

        def slopes(position: Floats) -> Floats:
            nudges = np.where(position + _NUDGE < highest, _NUDGE, -_NUDGE)
            return np.transpose([misses(position + nudge) for nudge in np.diag(nudges)] - misses(position)) / nudges

        return scipy.optimize.least_squares(
            misses, start, slopes, (lowest, highest), max_nfev=10, xtol=0.01, ftol=0.02
        ).x

    def _matches(self, model: Dpem, draws: StepDraws) -> list[Match]:
        """Judged on fresh random numbers, so that the search cannot have fitted their noise."""
        found = np.mean([self._quartiles(model, draws, noise) for noise in range(1, _NOISES)], axis=0)
        matches = [
            Match(**topic_of(one)._asdict(), wanted=one.quartiles, achieved=tuple(achieved.tolist()))
            for one, achieved in zip(self.judgements, found, strict=True)
        ]
        return [one if one.miss <= TOLERANCE else one.replace(explanation=self._explain(one)) for one in matches]

    def _explain(self, match: Match) -> str:
        wanted, achieved, at_end = np.array(match.wanted), np.array(match.achieved), self.at_end
        evidence = f"the trial's own quartiles at its end are {at_end[0]:.0%} and {at_end[2]:.0%}"
        if self.population and not match.against:
            years = np.array([self.data.follow_up, match.year])
            most = at_end[2] * math.exp(-np.diff(cumulative_hazard(self.population, years))[0])
            if wanted[2] > most - TOLERANCE:
                return (
                    f"With the population floor, the upper quartile cannot be much above {most:.0%}: the consensus "
                    "needs fewer deaths than the general population has."
                )
        if wanted[2] > at_end[2] - TOLERANCE:
            return f"The consensus needs almost no events after the trial: {evidence}, and the curve cannot rise."
        if len(self.judgements) > 1:
            return "No smooth belief meets all of this arm's judgements at once. Check that they agree with each other."
        if np.ptp(wanted) < np.ptp(achieved) - TOLERANCE:
            return f"The consensus is more certain than the trial allows: {evidence}, and later years add to that."
        if np.ptp(wanted) > np.ptp(achieved) + TOLERANCE:
            return "The consensus is wider than any drift can make the prediction so soon after the trial."
        return "The median sits further to one side of the quartiles than any drift can put it. Revisit the quartiles."


def _correlated(family: BeliefFamily) -> BeliefFamily:
    """A difference's spread also depends on how far the arms' doubts go together."""
    return BeliefFamily(lambda x: family.belief(x[:-1]) | {"correlation": x[-1]}, [*family.ranges, _CORRELATION])
