"""Draws of a likelihood model's parameters: from the normal approximation, unless the likelihood rules that out."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from dpem_core._arrays import Flags, Floats

DRAWS = 2_000
_CHECKED = 100
_RULED_OUT, _MOST_RULED_OUT = 0.001, 0.25  # a level of the likelihood-ratio test, and the share that may fail it
_WALKERS, _WARM_UP, _THIN = 100, 200, 10
_PRIOR_SD = 3.0  # in the family's own scales: enough to keep a walk off an endless plateau, and no more

Costs = Callable[[Floats], Floats]  # minus the log likelihood, for parameters [parameter, draw]


def approximation_fails(costs: Costs, estimates: Floats, draws: Floats) -> bool:
    return bool(np.mean(_ruled_out(costs, estimates, draws[:, :_CHECKED])) > _MOST_RULED_OUT)


def likelihood_draws(
    costs: Costs, estimates: Floats, normal: Floats, scales: Floats, rng: np.random.Generator
) -> Floats:
    """By differential-evolution Metropolis (ter Braak 2006), from those normal draws that are not ruled out."""

    def target(parameters: Floats) -> Floats:
        distance = np.linalg.solve(scales, parameters - estimates[:, None]) / _PRIOR_SD
        return costs(parameters) + 0.5 * np.sum(distance**2, axis=0)

    walkers = normal[:, :_WALKERS].copy()
    for _ in range(30):
        far = _ruled_out(costs, estimates, walkers)
        walkers[:, far] = (walkers[:, far] + estimates[:, None]) / 2
    heights, kept = target(walkers), []
    halves = np.arange(_WALKERS).reshape(2, -1)
    for turn in range(_WARM_UP + DRAWS // _WALKERS * _THIN):
        for moving, others in (halves, halves[::-1]):
            first, second = rng.choice(others, (2, len(moving)))
            # Lengths vary widely, since a curved ridge allows long moves in some places only.
            length = 2.38 / math.sqrt(2 * len(estimates)) * np.exp(rng.uniform(-2.5, 0.3, len(moving)))
            proposed = walkers[:, moving] + length * (walkers[:, first] - walkers[:, second])
            new = target(proposed)
            accepted = new - heights[moving] < rng.standard_exponential(len(moving))
            walkers[:, moving[accepted]] = proposed[:, accepted]
            heights[moving[accepted]] = new[accepted]
        if turn >= _WARM_UP and turn % _THIN == 0:
            kept.append(walkers.copy())
    return np.hstack(kept)


def _ruled_out(costs: Costs, estimates: Floats, draws: Floats) -> Flags:
    return 2 * (costs(draws) - costs(estimates[:, None])) > special.chdtri(len(estimates), _RULED_OUT)
