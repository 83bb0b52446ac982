"""What is unknown in each draw, and the terms of the formula that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from dpem_core._arrays import Floats
from dpem_core.forecast.edition_2._departure import Start, excess
from dpem_core.forecast.edition_2._formula import Terms
from dpem_core.model.drifts._past_trials import SETTINGS, PastTrialsDrift
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import Curves

_STEP = 0.05  # of log time: noise lies on a lattice of its own, so that no horizon or report time can change it
_TURN_YEARS = 2.0  # at which half of the late trend acts
_SLOPES = -1.5, 1.5  # beyond these, a trial gets the trend of the nearest past one
REACH = 4  # times follow-up: with no population beneath it, the hazard falls for no longer


class Unknowns(NamedTuple):
    """Each is [draw, column], and near to normal, so that later evidence can update it."""

    level: Floats
    gaps: Floats
    doubts: Floats  # about the lasting ratio, the trend and the waning
    shared_steps: Floats
    own_steps: Floats  # each step's arms, side by side
    learnt: Floats  # the parameters, in a forecast that draws them


def draw_unknowns(start: Start, until: float, seed: Sequence[int]) -> Unknowns:
    draws, arms = start.gaps.shape
    steps = int(math.log(max(until / min(start.leaves), 1)) / _STEP) + 2
    for_doubts, shared, own = (np.random.default_rng([*seed, stream]) for stream in range(3))
    even = special.ndtri((np.arange(draws) + 0.5) / draws)
    return Unknowns(
        start.level[:, None],
        start.gaps,
        np.column_stack([for_doubts.permutation(even) for _ in range(3)]),
        shared.standard_normal((steps, draws)).T,
        own.standard_normal((steps * arms, draws)).T,
        np.empty((draws, 0)),
    )


def with_more_noise(unknowns: Unknowns, by: float, start: Start, until: float) -> Unknowns:
    """Up to that year."""

    def multiples(steps: int, since: Floats) -> Floats:
        within = np.arange(steps)[:, None] * _STEP < np.log(until / since)
        return np.where(within, by, 1.0).ravel()

    steps, leaves = unknowns.shared_steps.shape[1], np.array(start.leaves)
    return unknowns._replace(
        shared_steps=unknowns.shared_steps * multiples(steps, leaves.max(keepdims=True)),
        own_steps=unknowns.own_steps * multiples(steps, leaves),
    )


@dataclass(frozen=True, eq=False)
class Trial:
    """What is known, once the trial has been fitted."""

    drift: PastTrialsDrift
    start: Start
    in_trial: Sequence[Curves]
    background: Background | None

    def terms(self, unknowns: Unknowns, arm: int, later: Floats) -> Terms:
        """At the time that the arm leaves, and then at these."""
        start, drift = self.start, self.drift
        leaves, end, arms = start.leaves[arm], max(start.leaves), len(start.leaves)
        times = np.append(leaves, later)
        population = self.background.hazard(times) if self.background else np.zeros(len(times))
        after = np.maximum(times, end)
        trending = after if self.background else np.minimum(after, REACH * end)
        since_leaving, since_trial = np.log(times / leaves), np.log(after / end)
        ratio_doubt, trend_doubt, waning_doubt = unknowns.doubts.T[:, :, None]
        settings = self._settings()
        return Terms(
            progression=np.array(float(drift.endpoint == "progression")),
            early_cancer=settings["early_cancer"],
            other=settings["other"],
            immunotherapy=np.array(float(drift.immunotherapy)),
            level=unknowns.level,
            slope=np.array(np.clip(start.slope, *_SLOPES)),
            gap=unknowns.gaps[:, [arm]],
            first_population=np.array(start.population),
            own_hazard=np.log(self.in_trial[arm].hazard([leaves]).draws),
            population=population,
            since_leaving=since_leaving,
            trending=np.log(trending / start.middle),
            trending_late=np.log((trending**2 + _TURN_YEARS**2) / (start.middle**2 + _TURN_YEARS**2)) / 2,
            years=trending - end,
            followed=self._followed(times, population),
            ratio_doubt=ratio_doubt,
            trend_doubt=trend_doubt,
            waning_doubt=waning_doubt,
            shared_noise=_brownian(unknowns.shared_steps, since_trial),
            own_noise=_brownian(unknowns.own_steps[:, arm::arms], since_leaving),
        )

    def _settings(self) -> dict[str, Floats]:
        """With none stated, the draws take each in turn."""
        turns = np.arange(len(self.start.level))[:, None] % len(SETTINGS)
        stated = self.drift.setting
        return {name: np.array(name == stated if stated else turns == at, float) for at, name in enumerate(SETTINGS)}

    def _followed(self, times: Floats, population: Floats) -> Floats:
        start = self.start
        if not (during := times < max(start.leaves)).any():
            return np.zeros(1)
        followed = np.zeros((len(start.level), len(times)))
        levels = [np.log(excess(one.hazard(times[during]).draws, population[during])) for one in self.in_trial]
        followed[:, during] = np.exp(np.tensordot(start.shares, levels, 1))
        return followed


def _brownian(steps: Floats, log_times: Floats) -> Floats:
    """As [draw, time]."""
    return steps @ (math.sqrt(_STEP) * np.clip(log_times / _STEP - np.arange(steps.shape[1])[:, None], 0, 1))
