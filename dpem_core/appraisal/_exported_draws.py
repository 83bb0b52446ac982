"""Which draws a workbook holds. An economic model hands its results back by their numbers."""

from functools import lru_cache

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core.appraisal._appraisal import Appraisal

DRAWS = 1_000
_SUBSETS_TRIED = 1_500


def representative(values: Floats, seed: int) -> Integers:
    """Of many random subsets of the draws, the one whose means are nearest those of all. `values` is [what, draw]."""
    subsets = _subsets(seed, values.shape[1], min(DRAWS, values.shape[1]))
    misses = [np.abs((row - row.mean()).take(subsets).sum(axis=1)) for row in values]
    return subsets[np.argmin(np.max(misses, axis=0))].copy()


@lru_cache(maxsize=2)
def _subsets(seed: int, count: int, size: int) -> Integers:
    rng = np.random.default_rng(seed)
    return np.array([rng.choice(count, size, replace=False) for _ in range(_SUBSETS_TRIED)])


def exported_draws(appraisal: Appraisal) -> Integers:
    """In order, and counted from 1: draw `n` of any quantity is its `draws[n - 1]`.

    They follow from the seed and the undiscounted years in each state, so no cycle length or discount rate moves them.
    """
    states = tuple(appraisal.states(arm) for arm in appraisal.arms)

    def compute() -> Integers:
        years = np.array([[one.years(state).draws for state in one.names] for one in states])
        gains = years[1:] - years[0]
        return np.sort(representative(np.concatenate([*years, *gains]), appraisal.analysis.seed)) + 1

    return appraisal.remembered(("exported", states), compute)
