"""Learning the parameters of the `past_trials` drift, by the score of its forecasts.

Mean survival alone would let the hazard fall too far in the last years, which add little to it within a trial but much
over a lifetime. So the score also takes in the hazard in each third of the later follow-up, and the arms'
hazard ratio over all of it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.corpus import Study, crps
from dpem_core._arrays import Floats
from dpem_core._endpoints import ENDPOINTS
from dpem_core.data._survival import of_arm
from dpem_core.forecast._edition_1 import Learnt, Start, features, terms
from dpem_core.outcomes._curves import Curves

# Where the search starts: no trend, and no effect kept.
_FIRST = dict.fromkeys(["early_trend", "late_trend_overall", "late_trend_progression", "maturity", "effect_kept"], 0.0)
_FIRST |= dict.fromkeys(["shared_sd", "own_sd"], 0.2)
_DRAWS, _CELLS, _THIRDS = 200, 12, 3
_SEVERAL = 5
_GAIN_WEIGHT, _HAZARD_WEIGHT, _RATIO_WEIGHT = 0.7, 7.0, 14.0  # against a score of mean survival in per cent


class Case(NamedTuple):
    """A study, laid out so that scoring it at new parameters is quick. Arrays are [arm, draw, cell]."""

    trial: str
    endpoint: str
    features: dict[str, float]
    level: Floats
    terms: Floats  # [parameter, arm, draw, cell]
    cell_years: Floats  # [arm, 1]
    lived: Floats  # [arm, draw], during follow-up
    alive: Floats  # [arm, draw], at its end
    truths: Floats  # [arm]
    log_hazards: Floats  # [arm, third], as observed
    chance: Floats  # [arm, third, draw]: the sampling error of those
    weights: Floats  # [arm, third]: their shares of the study's later events


def longest_followed(studies: Sequence[Study]) -> dict[str, float]:
    """For each endpoint, the years that five studies reach. It looks at no outcome."""
    ends = {endpoint: sorted(one.until for one in studies if one.endpoint == endpoint) for endpoint in ENDPOINTS}
    if min(map(len, ends.values())) < _SEVERAL:
        raise SystemExit(f"The corpus needs at least {_SEVERAL} studies of each endpoint.")
    return {endpoint: round(years[-_SEVERAL], 1) for endpoint, years in ends.items()}


def as_case(study: Study, curves: Sequence[Curves], start: Start, longest: dict[str, float]) -> Case:
    every = slice(0, len(start.level) // _DRAWS * _DRAWS, len(start.level) // _DRAWS)
    few = Start(start.follow_up, start.level[every], start.maturity[every], start.gaps[every])
    edges = np.linspace(start.follow_up, study.until, _CELLS + 1)
    seed = [*map(ord, study.name)]
    found = terms(few, study.endpoint, longest, (edges[:-1] + edges[1:]) / 2, seed)
    zeros = np.zeros((_DRAWS, len(curves), _CELLS))
    thirds, arms = edges[:: _CELLS // _THIRDS], [of_arm(study.late, arm) for arm in study.late.arms]
    events = np.array([np.histogram(arm.time[arm.event], thirds)[0] + 0.5 for arm in arms])
    exposure = np.diff([np.minimum.outer(thirds, arm.time).sum(axis=1) for arm in arms])
    return Case(
        study.trial,
        study.endpoint,
        features(start),
        level=(few.level[:, None, None] + zeros).swapaxes(0, 1),
        terms=np.array([(found.get(name, 0) + zeros).swapaxes(0, 1) for name in _FIRST]),
        cell_years=np.full((len(arms), 1), edges[1] - edges[0]),
        lived=np.array([one.mean_survival(start.follow_up).draws[every] for one in curves]),
        alive=np.array([one.survival(start.follow_up).draws[every] for one in curves]),
        truths=study.truths,
        log_hazards=np.log(events / exposure),
        chance=np.random.default_rng(seed).standard_normal((*events.shape, _DRAWS)) / np.sqrt(events)[..., None],
        weights=np.tile(events.sum(axis=0) / events.sum(), (len(arms), 1)),
    )


def learn(cases: Sequence[Case], longest: dict[str, float]) -> Learnt:
    level, cell_years, lived, alive, truths, log_hazards, chance, weights = (
        np.concatenate([getattr(case, name) for case in cases])
        for name in ("level", "cell_years", "lived", "alive", "truths", "log_hazards", "chance", "weights")
    )
    all_terms = np.concatenate([case.terms for case in cases], axis=1)
    sizes = np.array([len(case.truths) for case in cases])
    control = np.repeat(np.cumsum(sizes) - sizes, sizes)

    def score(parameters: Floats) -> float:
        hazards = np.exp(level + np.tensordot(parameters, all_terms, 1))
        survival = np.exp(-np.cumsum(hazards, axis=2) * cell_years[..., None])
        means = lived + alive * np.sum(-np.diff(survival, prepend=1) / hazards, axis=2)
        of_means = crps(means, truths) / truths
        of_gains = crps(means - means[control], truths - truths[control]) / truths[control]
        in_thirds = np.log(hazards.reshape(len(means), _DRAWS, _THIRDS, -1).mean(axis=3)).swapaxes(1, 2)
        misses = in_thirds + chance - log_hazards[..., None]
        of_ratios = crps(np.einsum("at,atd->ad", weights, misses - misses[control]), 0)
        of_survival = 100 * (of_means.mean() + _GAIN_WEIGHT * of_gains.mean())
        return float(of_survival + _HAZARD_WEIGHT * crps(misses, 0).mean() + _RATIO_WEIGHT * of_ratios.mean())

    bounds = [(0.02, 3) if name.endswith("_sd") else (-6, 6) for name in _FIRST]
    best = optimize.minimize(score, list(_FIRST.values()), bounds=bounds, options={"eps": 1e-4, "ftol": 2e-5}).x
    return Learnt(
        parameters=dict(zip(_FIRST, best.round(3).tolist(), strict=True)),
        trials=len({case.trial for case in cases}),
        arms=len(truths),
        longest=longest,
        ranges={endpoint: _ranges([case for case in cases if case.endpoint == endpoint]) for endpoint in longest},
    )


def _ranges(cases: Sequence[Case]) -> dict[str, tuple[float, float]]:
    """Each leaves out the one most extreme study at either end."""
    ordered = {name: np.sort([case.features[name] for case in cases]).round(3) for name in cases[0].features}
    return {name: (float(values[1]), float(values[-2])) for name, values in ordered.items()}
