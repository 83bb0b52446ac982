"""Draws from the prior over follow-up."""

from collections.abc import Sequence

import numpy as np

from dpem_core._arrays import Floats, Records
from dpem_core._compile import kernel
from dpem_core.model._dpem import FIRST_EFFECT_SD, FIRST_LEVEL_SD, Dpem, KnotRatePrior, SigmaPrior, mean_knot_rate
from dpem_core.model._drift_kernel import DRIFT, drift, skew_step
from dpem_core.model._drift_table import drift_table
from dpem_core.model._steps import STEP, StepDraws
from dpem_core.model.drifts._base import BaseDrift


def draw_prior(
    model: Dpem, drifts: Sequence[BaseDrift], follow_up: float, draws: int, rng: np.random.Generator
) -> StepDraws:
    """Poisson knots and skew-symmetric steps, for one process with each drift."""
    sigma = rng.exponential(1 / model.sigma.rate, draws) if isinstance(model.sigma, SigmaPrior) else model.sigma
    sigma = np.full(draws, sigma)
    knot_rate = np.full(draws, mean_knot_rate(model, follow_up))
    if isinstance(model.knot_rate, KnotRatePrior):
        knot_rate = rng.gamma(model.knot_rate.shape, 1 / model.knot_rate.rate, draws)
    sizes = 1 + rng.poisson(knot_rate[:, None] * follow_up, (draws, len(drifts)))
    path = np.repeat(np.arange(sizes.size), sizes.ravel())
    firsts = np.cumsum(sizes) - sizes.ravel()

    steps, terms = np.zeros(len(path), STEP), np.zeros(len(path), DRIFT)
    places = rng.random(len(path))
    places[firsts] = 0
    steps["process"] = path % len(drifts)
    steps["time"] = places[np.argsort(path + places)] * follow_up
    steps["level"][firsts] = rng.normal(0, np.where(steps["process"][firsts], FIRST_EFFECT_SD, FIRST_LEVEL_SD))
    for process, belief in enumerate(drifts):
        own = steps["process"] == process
        terms[own] = drift_table(belief, steps["time"][own])
    _take_steps(steps, terms, sigma[path // len(drifts)], rng)
    return StepDraws(steps, np.append(0, np.cumsum(sizes.sum(axis=1))), sigma, knot_rate)


@kernel
def _take_steps(steps: Records, terms: Records, sigma: Floats, rng: np.random.Generator) -> None:
    for index in range(len(steps)):
        if steps[index].time > 0:
            level = steps[index - 1].level
            steps[index].level = level + skew_step(drift(terms[index], level), sigma[index], rng)
