"""From a posterior over follow-up, and a belief, to each arm's curves."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from dpem_core._arrays import Floats
from dpem_core.inference._request import Request
from dpem_core.model._design import Design, process_drifts
from dpem_core.model._dpem import Dpem, own_belief
from dpem_core.model._pace import pace_to_hold
from dpem_core.model._paths import Belief, extrapolate, path_curves
from dpem_core.model._steps import StepDraws, levels_at
from dpem_core.model._uptake import effect_warnings, measure_uptake, uptake_warnings
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Uptake

_NOISE, _DOUBT = 2, 3  # purposes of random numbers


class Forecast(NamedTuple):
    curves: Curves
    uptake: Uptake | None = None
    warnings: Sequence[str] = ()
    parameters: Mapping[str, Floats] = {}
    background: Sequence[float] = ()  # as a fit has it


def lasting_doubt(model: Dpem, arms: Sequence[str], arm: str, draws: int, seed: int) -> Floats:
    """A standard normal for each draw. Arms that share a belief share it."""

    def of(name: str) -> Floats:
        first = next(index for index, other in enumerate(arms) if drifts[other] == drifts[name])
        return _normals(np.random.default_rng([seed, _DOUBT, first]), draws)

    drifts = {name: own_belief(model, name).drift for name in arms}
    correlation = own_belief(model, arm).correlation
    if correlation is None or arm == arms[0]:
        return of(arm)
    own = _normals(np.random.default_rng([seed, _DOUBT, arms.index(arm)]), draws)
    return correlation * of(arms[0]) + math.sqrt(1 - correlation**2) * own


def _normals(rng: np.random.Generator, draws: int) -> Floats:
    """Even quantiles, shuffled, so that they add next to no simulation error of their own."""
    return rng.permutation(special.ndtri((np.arange(draws) + 0.5) / draws))


def forecast(model: Dpem, design: Design, draws: StepDraws, doubt: Floats, request: Request) -> list[Forecast]:
    """For the arms that were fitted together, under a model with one belief."""
    arms, processes = design.arm_values.shape
    drifts = process_drifts(model, arms, processes)
    doubts = [doubt, *(_normals(request.rng(_DOUBT + process), len(doubt)) for process in range(1, processes))]
    paces = _paces(model, design, draws, doubts, request.follow_up)
    beliefs = list(map(Belief, drifts, paces, request.seeds(_NOISE, processes), doubts))
    paths = extrapolate(draws, beliefs, request.times, request.follow_up)

    times = request.times[request.times >= request.follow_up]
    uptake = measure_uptake(model.drift, times, paths.later[:, 0])
    warnings = uptake_warnings(uptake, times[-1])
    log_ratios = (design.arm_values - design.arm_values[0]) @ paths.later
    return [
        Forecast(
            path_curves(paths, population, request.progress),
            uptake,
            warnings + (effect_warnings(model, times, log_ratios[:, arm]) if arm else []),
        )
        for arm, population in enumerate(design.populations)
    ]


def _paces(model: Dpem, design: Design, draws: StepDraws, doubts: list[Floats], follow_up: float) -> list[float | None]:
    """With `hold_by`, the hazard and a stated treatment effect each get a pace, and all else keeps the model's."""
    paces = [model.pace] * len(doubts)
    if not model.hold_by:
        return paces
    last = levels_at(draws, np.array([follow_up]))[:, :, 0]
    paces[0] = _baseline_pace(model, last[:, 0], doubts[0], follow_up)
    if model.effect_drift:
        log_ratios = last @ (design.arm_values[1:] - design.arm_values[0]).T
        found = [pace_to_hold(model.effect_drift, one, doubts[1], follow_up, model.hold_by) for one in log_ratios.T]
        for process in np.flatnonzero(design.arm_values.any(axis=0))[1:]:
            paces[process] = max(filter(None, found), default=model.pace)
    return paces


def baseline_curves(model: Dpem, draws: StepDraws, doubt: Floats, request: Request, by_level: bool = True) -> Curves:
    """For draws of one process, with nothing measured on the way."""
    pace = _baseline_pace(model, levels_at(draws, np.array([request.follow_up]))[:, 0, 0], doubt, request.follow_up)
    belief = Belief(model.drift, pace, request.seeds(_NOISE, 1)[0], doubt)
    return path_curves(extrapolate(draws, [belief], request.times, request.follow_up, by_level))


def _baseline_pace(model: Dpem, last: Floats, doubt: Floats, follow_up: float) -> float | None:
    return (model.hold_by and pace_to_hold(model.drift, last, doubt, follow_up, model.hold_by)) or model.pace
