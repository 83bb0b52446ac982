"""Continuing a process from the end of follow-up to the horizon.

The model takes skew-symmetric steps of variance e at rate pace/e: thousands for each path. Those steps have the mean
and variance of a diffusion whose drift is μ, saturated by the step size, so that diffusion is integrated instead, in
far fewer steps. Where the drift is too stiff for that, or is the user's own, the model's own steps are taken.
"""

import math

import numpy as np

from dpem_core._arrays import Floats, Records
from dpem_core._compile import Record, inner, kernel
from dpem_core._errors import FitError
from dpem_core._progress import in_threads
from dpem_core.model._drift_kernel import DRIFT, blend, drift, skew_step
from dpem_core.model._drift_table import drift_table
from dpem_core.model.drifts._base import BaseDrift
from dpem_core.model.drifts._settling import SATURATION

_RELAXATION_A_SUBSTEP = 0.3
_STIFFEST = 0.1  # relaxation in one of the model's own steps
# By either count a path has relaxed several times over within one cell, and more steps would only cost time.
_MOST_SUBSTEPS = 24
_MOST_STEPS = 80
_MOST_CUSTOM_STEPS = 2_000
_POOL = 32_749  # normal deviates for the detail within cells; prime, so that no pattern repeats across paths
_DETAIL = np.random.default_rng(0).standard_normal(2 * _POOL + _MOST_SUBSTEPS)
_DRAWS_A_BLOCK = 500  # fixed, so that the result does not depend on the number of cores


def continue_levels(
    belief: BaseDrift, start: Floats, pace: Floats, step_variance: Floats, times: Floats, seed: np.random.SeedSequence
) -> Floats:
    """Paths as [draw, time], from their `start` at the first of the times."""
    table = drift_table(belief, times)
    levels = np.empty((len(start), len(times)))
    blocks = math.ceil(len(start) / _DRAWS_A_BLOCK)
    edges = np.linspace(0, len(start), blocks + 1).astype(int)
    seeds = seed.spawn(blocks)

    def block(index: int) -> None:
        rows = slice(edges[index], edges[index + 1])
        rng = np.random.default_rng(seeds[index])
        # The noise is drawn first and dealt by position, so a path keeps its shape when the belief changes.
        rng.standard_normal(out=levels[rows])
        levels[rows, 0] = start[rows]
        _continue(
            levels[rows],
            pace[rows].copy(),
            step_variance[rows].copy(),
            table,
            _DETAIL[rng.integers(_POOL) :],
            np.zeros(1, DRIFT),
            rng,
        )

    in_threads(block, range(blocks))
    if np.isnan(levels).any():
        raise FitError("The drift failed, or was not a number, on an extrapolated path.")
    return levels


@inner
def _effective_drift(terms: Record, level: float, step_sd: float) -> float:
    pull = drift(terms, level)
    shrink = 1 / (1 + abs(pull) * step_sd)
    position = (1 - shrink) * (len(SATURATION) - 2)
    index = int(position)
    return pull * shrink * (SATURATION[index] + (position - index) * (SATURATION[index + 1] - SATURATION[index]))


@inner
def _stiffness(terms: Record) -> float:
    """|dμ/dα| where paths spend their time: for a gamma drift, into its steep upper tail."""
    return abs(terms.linear) + (1.5 * abs(terms.constant) + 1 if terms.exponential else 0.0)


@inner
def _diffuse(
    level: float, shock: float, clock: float, step_sd: float, cell: Records, terms: Record, detail: Floats
) -> float:
    """Heun's method over a cell in which the diffusion's clock runs by `clock`, on a Brownian bridge to the shock."""
    substeps = int(clock * _stiffness(cell[1]) / _RELAXATION_A_SUBSTEP) + 1
    width = clock / substeps
    if substeps > _MOST_SUBSTEPS:
        substeps = _MOST_SUBSTEPS
    noise_left = shock * math.sqrt(width * substeps)
    for done in range(substeps):
        left = substeps - done
        noise = noise_left / left
        if left > 1:
            noise += math.sqrt(width * (left - 1) / left) * detail[left - 1]
        noise_left -= noise
        blend(terms, cell[0], cell[1], cell[0].time + (done + 0.5) / substeps * (cell[1].time - cell[0].time))
        first = _effective_drift(terms, level, step_sd)
        second = _effective_drift(terms, level + first * width + noise, step_sd)
        level += 0.5 * (first + second) * width + noise
    return level


@inner
def _take_steps(
    level: float, expected: float, step_sd: float, cell: Records, terms: Record, rng: np.random.Generator
) -> float:
    gap = (cell[1].time - cell[0].time) / min(expected, _MOST_CUSTOM_STEPS if cell[0].address else _MOST_STEPS)
    time = cell[0].time + gap * rng.standard_exponential()
    while time < cell[1].time:
        blend(terms, cell[0], cell[1], time)
        pull = drift(terms, level)
        level += math.nan if math.isnan(pull) else skew_step(pull, step_sd, rng)
        time += gap * rng.standard_exponential()
    return level


@kernel
def _continue(
    levels: Floats,
    pace: Floats,
    step_variance: Floats,
    table: Records,
    pool: Floats,
    scratch: Records,
    rng: np.random.Generator,
) -> None:
    """On entry `levels` holds each path's start, then a standard normal shock for each cell."""
    for draw in range(len(levels)):
        variance = step_variance[draw]
        for index in range(1, len(table)):
            cell, level = table[index - 1 : index + 1], levels[draw, index - 1]
            clock = pace[draw] * (cell[1].time - cell[0].time)
            if cell[1].address or _stiffness(cell[1]) * variance > _STIFFEST:
                level = _take_steps(level, clock / variance, math.sqrt(variance), cell, scratch[0], rng)
            else:
                detail = pool[(draw * len(table) + index) * _MOST_SUBSTEPS % _POOL :]
                level = _diffuse(level, levels[draw, index], clock, math.sqrt(variance), cell, scratch[0], detail)
            levels[draw, index] = level
