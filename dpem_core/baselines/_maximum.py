"""Finding the maximum of a likelihood, and its curvature there."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from dpem_core._arrays import Floats
from dpem_core._progress import Progress
from dpem_core.baselines._costs import Patients, costs_function
from dpem_core.baselines._family import Family

_SEARCH_PATIENTS = 5_000

Cost = Callable[[Floats], float]


class Maximum(NamedTuple):
    estimates: Floats
    root: Floats  # a square root of the inverse of the curvature


def maximise(family: Family, patients: Patients, progress: Progress, penalty: Cost | None = None) -> Maximum | None:
    """Each start is searched on a few thousand patients. Newton's method then finishes the best on all of them."""

    def cost_for(some: Patients) -> Cost:
        costs = costs_function(family, some, progress)
        return lambda parameters: float(costs(parameters)) + (penalty(parameters) if penalty else 0)

    order = np.lexsort((patients.time, patients.event))
    few = patients.take(order[:: max(1, min(len(order) // _SEARCH_PATIENTS, patients.event.sum() // 1_000))])
    rough, cost = cost_for(few), cost_for(patients)
    scales = family.scales(few.time, few.event)
    starts = family.starts(math.log(patients.events / (patients.weight @ (patients.time - patients.entry))))
    found = [_search(rough, np.array(start, float), scales / math.sqrt(few.events)) for start in starts]
    for estimates in sorted(found, key=rough):
        if finished := _newton(cost, estimates, scales / math.sqrt(patients.events)):
            return finished
    return None


def _search(cost: Cost, start: Floats, scales: Floats) -> Floats:
    found = scipy.optimize.minimize(
        lambda step: cost(start + scales @ step),
        np.zeros(len(start)),
        options={"gtol": 1e-3, "eps": 1e-6, "maxiter": 150},
    )
    return start + scales @ found.x


def _newton(cost: Cost, estimates: Floats, root: Floats) -> Maximum | None:
    """Differences are taken in standard errors, renewed at each step, so that they suit any scale of parameter."""
    first_root = root
    for iteration in range(25):
        value, slope, curvature = _derivatives(cost, estimates, root)
        sizes, directions = np.linalg.eigh(curvature)
        if not 0 < sizes[0] <= sizes[-1] < 1e50:
            return None
        # Not by elimination, which refuses a curvature that is all but flat one way, as it is with nobody cured.
        downhill = -directions @ (directions.T @ slope / sizes)
        step = root @ downhill
        root = root @ directions / np.sqrt(sizes) @ directions.T
        if iteration and -slope @ downhill < 1e-7:
            # Along a ridge that only flattens, the standard error is beyond all reason.
            return Maximum(estimates, root) if np.abs(np.linalg.solve(first_root, root)).max() < 1e3 else None
        estimates = estimates + next((step / 2**k for k in range(12) if cost(estimates + step / 2**k) <= value), 0)
    return None


def _derivatives(cost: Cost, at: Floats, directions: Floats, nudge: float = 2e-3) -> tuple[float, Floats, Floats]:
    steps, value = directions.T * nudge, cost(at)
    up, down = (np.array([cost(at + sign * step) for step in steps]) for sign in (1, -1))
    bends = up + down - 2 * value
    curvature = np.diag(bends)
    for i, j in combinations(range(len(at)), 2):
        both = cost(at + steps[i] + steps[j]) + cost(at - steps[i] - steps[j]) - 2 * value
        curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
    return value, (up - down) / (2 * nudge), curvature / nudge**2
