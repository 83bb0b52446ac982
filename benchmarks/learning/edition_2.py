"""Learning the parameters of edition 2, by the score of its forecasts.

Mean survival alone would let the hazard fall too far in the last years, which add little to it within a trial but much
over a lifetime. So the score also takes in the hazard in each third of the later follow-up, and the arms'
hazard ratio over all of it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.corpus import Study, crps
from dpem_core._arrays import Floats
from dpem_core.data._survival import of_arm, years_at_risk
from dpem_core.forecast.edition_2._departure import starting_point
from dpem_core.forecast.edition_2._formula import Terms, path
from dpem_core.forecast.edition_2._unknowns import Trial, draw_unknowns
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import Curves

_DRAWS = 200
_CELLS, _THIRDS = 9, 3
_GAIN_WEIGHT, _HAZARD_WEIGHT, _RATIO_WEIGHT = 0.7, 7.0, 14.0  # against a score of mean survival in per cent
# Where the search starts: no trend. Those that tell one kind of trial from another are shrunk toward zero.
_FIRST = dict.fromkeys(["trend", "late_trend", "decade_trend"], 0.0) | {"decade_sd": 1.0}
_SHRUNK = (
    "level",
    "own_slope",
    "late_own_slope",
    "late_progression",
    "early_cancer",
    "immunotherapy",
    "lasts_immunotherapy",
)
_FIRST |= dict.fromkeys(_SHRUNK, 0.0)
_SHRINKAGE = 0.02


class Arms(NamedTuple):
    """Laid out so that scoring them at new parameters is quick. Arrays are [arm, ...]."""

    terms: Terms
    weight: Floats
    is_control: Floats
    cell_years: Floats  # [arm, 1, cell]
    lived: Floats  # [arm, draw], until it leaves
    alive: Floats  # [arm, draw], as it leaves
    truths: Floats
    log_hazards: Floats  # [arm, third], as observed
    chance: Floats  # [arm, third, draw]: the sampling error of those
    shares: Floats  # [arm, third], of the study's later events


def as_trial(study: Study, in_trial: Sequence[Curves]) -> Trial:
    background = Background(study.population, None) if study.population else None
    return Trial(study.drift, starting_point(in_trial, study.early, background), in_trial, background)


def _thinned(curves: Curves) -> Curves:
    kept = np.linspace(0, len(curves.cell_hazard) - 1, _DRAWS).astype(int)
    return Curves(curves.times, curves.log_hazard[kept], curves.cell_hazard[kept])


def as_arms(study: Study, in_trial: Sequence[Curves], weight: float) -> Arms:
    seed, trial = [*map(ord, study.name)], as_trial(study, [_thinned(curves) for curves in in_trial])
    unknowns, leaves = draw_unknowns(trial.start, study.until, seed), trial.start.leaves
    times = np.array([np.geomspace(leaving, study.until, _CELLS + 1) for leaving in leaves])
    terms = [trial.terms(unknowns, arm, own[1:]) for arm, own in enumerate(times)]
    late = [
        (of_arm(study.late, arm), own[:: _CELLS // _THIRDS]) for arm, own in zip(study.late.arms, times, strict=True)
    ]
    events = np.array([np.histogram(arm.time[arm.event], edges)[0] + 0.5 for arm, edges in late])
    return Arms(
        _stacked([Terms._make(np.atleast_2d(term)[None] for term in one) for one in terms]),
        weight=np.full(len(leaves), weight),
        is_control=np.arange(len(leaves)) == 0,
        cell_years=np.diff(times)[:, None],
        lived=np.array([one.mean_survival(at).draws for one, at in zip(trial.in_trial, leaves, strict=True)]),
        alive=np.array([one.survival(at).draws for one, at in zip(trial.in_trial, leaves, strict=True)]),
        truths=study.truths,
        log_hazards=np.log(events / np.diff([years_at_risk(*pair) for pair in late])),
        chance=np.random.default_rng(seed).standard_normal((*events.shape, _DRAWS)) / np.sqrt(events)[..., None],
        shares=np.tile(events.sum(axis=0) / events.sum(), (len(leaves), 1)),
    )


def _stacked(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], tuple):
        return type(parts[0])(*map(_stacked, zip(*parts, strict=True)))
    shape = np.broadcast_shapes(*(part.shape[1:] for part in parts))
    return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts], dtype=np.float32)


def _forecast(arms: Arms, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Mean survival as [arm, draw], and the mean log hazard as [arm, third, draw]."""
    learnt = {name: np.float32(value) for name, value in parameters.items()}
    hazards = np.maximum(np.exp(path(arms.terms, learnt).log_hazard), arms.terms.population)
    gained = (hazards[..., 1:] + hazards[..., :-1]) / 2 * arms.cell_years
    survival = np.exp(gained - np.cumsum(gained, axis=2))
    means = arms.lived + arms.alive * np.sum(survival * -np.expm1(-gained) / gained * arms.cell_years, axis=2)
    thirds = np.kron(np.eye(_THIRDS, dtype=np.float32), np.ones((_CELLS // _THIRDS, 1), np.float32))
    return means, np.log((gained @ thirds) / (arms.cell_years @ thirds)).swapaxes(1, 2)


def _score(arms: Arms, parameters: Mapping[str, float]) -> float:
    means, log_hazards = _forecast(arms, parameters)
    control = np.maximum.accumulate(np.arange(len(means)) * (arms.is_control > 0))
    truths, misses = arms.truths, log_hazards + arms.chance - arms.log_hazards[..., None]
    of_means = crps(means, truths) / truths
    of_gains = crps(means - means[control], truths - truths[control]) / truths[control]
    of_ratios = crps(np.einsum("at,atd->ad", arms.shares, misses - misses[control]), 0)
    of_hazards = _HAZARD_WEIGHT * crps(misses, 0).mean(axis=1) + _RATIO_WEIGHT * of_ratios
    return float(np.average(100 * (of_means + _GAIN_WEIGHT * of_gains) + of_hazards, weights=arms.weight))


def learn(studies: Sequence[Arms]) -> dict[str, float]:
    arms = _stacked(studies)

    def cost(values: Floats) -> float:
        parameters = dict(zip(_FIRST, values, strict=True))
        return _score(arms, parameters) + _SHRINKAGE * sum(parameters[name] ** 2 for name in _SHRUNK)

    bounds = [(0, None) if first else (None, None) for first in _FIRST.values()]
    options = {"eps": 2e-3, "ftol": 5e-7, "maxiter": 80, "maxcor": 30}
    best = optimize.minimize(cost, list(_FIRST.values()), method="L-BFGS-B", bounds=bounds, options=options).x
    return dict(zip(_FIRST, best.round(3).tolist(), strict=True))


def jackknife(by_fold: Sequence[Mapping[str, float]]) -> dict[str, tuple[float, ...]]:
    """For each parameter, deviations whose products sum to the grouped jackknife's covariance."""
    values = np.array([[fold[name] for fold in by_fold] for name in _FIRST])
    deviations = (values - values.mean(axis=1, keepdims=True)) * np.sqrt(1 - 1 / len(by_fold))
    return {name: tuple(row) for name, row in zip(_FIRST, deviations.round(3).tolist(), strict=True)}
