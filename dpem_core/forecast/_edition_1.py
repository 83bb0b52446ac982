"""Edition 1 of the learnt forecast, which is frozen so that released work keeps its numbers.

It is a diffusion of every arm's log hazard in log time, u = log(t / y₊), from the trial's mean hazard over the second
half of follow-up. docs/methods.md has the formula.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import counted
from dpem_core._settings import Settings
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._curves import LARGEST_HAZARD, Curves

LEARNT_FILE = Path(__file__).with_name("edition_1.json")
_REACH = 4  # times follow-up: no past trial was followed for longer
_FADE = 0.75, 1.25  # times the end of the evidence, between which the trend fades to nothing
_TURN_YEARS = 2.0  # at which the early trend is halfway to the late one
_STEP = 0.025  # of u: noise lies on a lattice of its own, so that no horizon or report time can change it
_SMALLEST = 1e-9
_STUDIES = {"overall": 67, "progression": 46}  # of each endpoint, in the corpus of edition 1


class Learnt(Settings):
    """The parameters, and what the trials behind them were like."""

    parameters: dict[str, float]
    trials: int
    arms: int
    longest: dict[str, float]  # for each endpoint, the years for which several were followed
    ranges: dict[str, dict[str, tuple[float, float]]]  # for each endpoint, of `features`


@cache
def learnt_from_past_trials() -> Learnt:
    return Learnt(**json.loads(LEARNT_FILE.read_text(encoding="utf-8")))


def evidence_ends(endpoint: str, follow_up: float, longest: Mapping[str, float] | None = None) -> float:
    """The year after which past trials say nothing. It can be within a long trial's own follow-up."""
    return min(_REACH * follow_up, (longest or learnt_from_past_trials().longest)[endpoint])


def effect_kept(drift: PastTrialsDrift) -> float:
    return learnt_from_past_trials().parameters["effect_kept"] if drift.effect_kept is None else drift.effect_kept


class Start(NamedTuple):
    """Where the trial leaves off, in each draw."""

    follow_up: float
    level: Floats  # the log of the mean hazard over the second half of follow-up
    maturity: Floats  # the log of the cumulative hazard at the end
    gaps: Floats  # [draw, arm]: each arm's log hazard ratio to the rest, over all of follow-up


def starting_point(curves: Sequence[Curves], data: SurvivalData | None = None) -> Start:
    """From each arm's curves over follow-up. Several arms count by their time at risk in `data`."""
    follow_up = float(curves[0].times[-1])
    times = np.linspace(0, follow_up, 17)
    cumulative = np.stack([one.cumulative_hazard(times).draws for one in curves], axis=1)
    exposure = np.ones((len(curves), len(times) - 1))
    if data is not None:
        exposure = np.diff([years_at_risk(of_arm(data, arm), times) for arm in data.arms])
    late = exposure[:, 8:].sum(axis=1) + _SMALLEST
    shares = late / late.sum()
    # Only the years in which every arm was followed can compare them.
    overall = np.log(np.diff(cumulative) @ exposure.min(axis=0) + _SMALLEST)
    return Start(
        follow_up,
        level=np.log((cumulative[:, :, -1] - cumulative[:, :, 8]) / (follow_up / 2) + _SMALLEST) @ shares,
        maturity=np.log(cumulative[:, :, -1] + _SMALLEST) @ shares,
        gaps=overall - (overall @ shares)[:, None],
    )


def features(start: Start) -> dict[str, float]:
    """What tells whether a trial is like the past ones."""
    return {
        "follow_up": start.follow_up,
        "share_with_event": -math.expm1(-math.exp(start.maturity.mean())),
        "late_over_mean_hazard": math.exp((start.level - start.maturity).mean()) * start.follow_up,
        "hazard_ratio": math.exp(np.ptp(start.gaps.mean(axis=0))),
    }


def terms(
    start: Start, endpoint: str, longest: Mapping[str, float], times: Floats, seed: Sequence[int]
) -> dict[str, Floats]:
    """What each parameter multiplies. They broadcast to [draw, arm, time]."""
    draws, arms = start.gaps.shape
    at = np.log(times / start.follow_up) / _STEP
    lattice = _STEP * np.arange(int(at.max()) + 2)
    below = at.astype(int)

    def accumulated(steps: Floats) -> Floats:
        totals = np.cumsum(steps, axis=0) - steps
        return np.moveaxis(totals[below], 0, -1) + np.moveaxis(steps[below], 0, -1) * (at - below)

    reach = evidence_ends(endpoint, start.follow_up, longest) / start.follow_up
    middles = lattice + _STEP / 2
    fading = _STEP * np.interp(middles, np.log(_FADE) + math.log(reach), [1, 0])
    lateness = 1 / (1 + (_TURN_YEARS / start.follow_up / np.exp(middles)) ** 2)
    shared, own = (np.random.default_rng([*seed, stream]) for stream in range(2))
    return {
        "early_trend": accumulated(fading * (1 - lateness)),
        f"late_trend_{endpoint}": accumulated(fading * lateness),
        "maturity": (start.maturity[:, None, None] + 1) * accumulated(fading),
        "effect_kept": start.gaps[:, :, None],
        "shared_sd": accumulated(math.sqrt(_STEP) * shared.standard_normal((len(lattice), draws, 1))),
        "own_sd": accumulated(math.sqrt(_STEP) * own.standard_normal((len(lattice), draws, arms))),
    }


def continue_as_past_trials(
    drift: PastTrialsDrift,
    curves: Sequence[Curves],
    start: Start,
    times: Floats,
    seed: Sequence[int],
    learnt: Learnt | None = None,
) -> list[Curves]:
    """Each arm's curves over follow-up, continued over the rest of the times."""
    learnt = learnt or learnt_from_past_trials()
    parameters = learnt.parameters | ({} if drift.effect_kept is None else {"effect_kept": drift.effect_kept})
    # A trial with fewer or more events than any past one gets the trend of the nearest.
    known = np.log(-np.log1p(-np.array(learnt.ranges[drift.endpoint]["share_with_event"])))
    centre = start.maturity.mean()
    start = start._replace(maturity=start.maturity + np.clip(centre, *known) - centre)
    later = times[times >= start.follow_up]
    log_hazards = start.level[:, None, None] + sum(
        parameters[name] * term for name, term in terms(start, drift.endpoint, learnt.longest, later, seed).items()
    )
    log_hazards = np.minimum(log_hazards, math.log(LARGEST_HAZARD)).astype(np.float32)
    hazards = np.exp(log_hazards)
    cells = (hazards[:, :, :-1] + hazards[:, :, 1:]) / 2
    return [
        Curves(times, np.hstack([own.log_hazard, log_hazards[:, arm, 1:]]), np.hstack([own.cell_hazard, cells[:, arm]]))
        for arm, own in enumerate(curves)
    ]


def steered(learnt: Curves, guide: Curves, sampled: Curves, follow_up: float) -> Curves:
    """An arm's learnt forecast, times the ratio of a registry arm's `sampled` hazard to its learnt one, the `guide`.

    So the registry sets the level and past trials the ratios between arms. Where it ends, the ratio stays.
    """
    first, last = int(np.searchsorted(learnt.times, follow_up + 1e-9)), len(sampled.times)
    log_hazard, cells = learnt.log_hazard.copy(), learnt.cell_hazard.copy()
    shift = sampled.log_hazard - guide.log_hazard[:, :last]
    log_hazard[:, first:last] += shift[:, first:]
    log_hazard[:, last:] += shift[:, -1:]
    cells[:, first - 1 : last - 1] *= (sampled.cell_hazard / guide.cell_hazard[:, : last - 1])[:, first - 1 :]
    cells[:, last - 1 :] *= np.exp(shift[:, -1:])
    return Curves(
        learnt.times,
        np.minimum(log_hazard, np.float32(math.log(LARGEST_HAZARD))),
        np.minimum(cells, np.float32(LARGEST_HAZARD)),
    )


def unlike_past_trials(endpoint: str, start: Start, data: SurvivalData) -> list[str]:
    ranges = learnt_from_past_trials().ranges[endpoint]
    wording = {
        "follow_up": ("its follow-up is {} years", ".2g"),
        "share_with_event": ("{} have had the event by its end", ".0%"),
        "late_over_mean_hazard": ("its later hazard is {} times its average", ".2g"),
        "hazard_ratio": ("its arms' hazards differ {}-fold", ".2g"),
    }
    found = []
    for name, value in features(start).items():
        (low, high), (phrase, style) = ranges[name], wording[name]
        if not low / 1.05 <= value <= high * 1.05:
            found.append(f"{phrase.format(format(value, style))} (theirs: {low:{style}} to {high:{style}})")
    if (fewest := np.bincount(data.arm, data.event * effective_weights(data)).min()) < 20:
        found.append(f"an arm has {counted(int(fewest), 'event')} (theirs had at least 20)")
    if not found:
        return []
    return [f"This trial is unlike those that the forecast was learnt from, so trust it less: {'; '.join(found)}."]


def past_trials_in_words(drift: PastTrialsDrift, follow_up: float, arms: int) -> list[str]:
    """The whole of edition 1 of the learnt forecast, for a committee."""
    trials, ends = _STUDIES[drift.endpoint], evidence_ends(drift.endpoint, follow_up)
    then = f"It then rises or falls as in {trials} past studies, until their evidence ends at about year {ends:.2g}."
    if ends <= follow_up:
        then = (
            f"It then varies as in {trials} past studies, with little or no trend, since few were followed this long."
        )
    sentences = ["The risk starts from its average over the second half of follow-up.", then]
    source = "as in those studies" if drift.effect_kept is None else "as set by the analyst"
    kept = f"About {effect_kept(drift):.0%} of the arms' difference in log hazard persists, {source}."
    return sentences + [kept] * (arms > 1)
