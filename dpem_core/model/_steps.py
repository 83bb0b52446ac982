"""Draws of step functions over follow-up: the levels of every process between its knots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats, Integers, Records
from dpem_core._compile import kernel

STEP = np.dtype([("process", "i8"), ("time", "f8"), ("level", "f8")])


class StepDraws(NamedTuple):
    """Draw i is steps[bounds[i]:bounds[i + 1]], in order of process and then of starting time."""

    steps: Records
    bounds: Integers
    sigma: Floats
    knot_rate: Floats


def concatenate(parts: Sequence[StepDraws]) -> StepDraws:
    sizes = np.concatenate([[0], *(np.diff(part.bounds) for part in parts)])
    return StepDraws(
        np.concatenate([part.steps for part in parts]),
        np.cumsum(sizes),
        np.concatenate([part.sigma for part in parts]),
        np.concatenate([part.knot_rate for part in parts]),
    )


def thinned(draws: StepDraws, every: int) -> StepDraws:
    sizes = np.diff(draws.bounds)
    kept = np.repeat(np.arange(len(sizes)) % every == 0, sizes)
    bounds = np.append(0, np.cumsum(sizes[::every]))
    return StepDraws(draws.steps[kept], bounds, draws.sigma[::every], draws.knot_rate[::every])


def baseline_knots(draws: StepDraws) -> Floats:
    return np.add.reduceat((draws.steps["process"] == 0).astype(float), draws.bounds[:-1]) - 1


def levels_at(draws: StepDraws, times: Floats) -> Floats:
    """Levels as [draw, process, time], for times in increasing order."""
    levels = np.empty((len(draws.sigma), draws.steps["process"][draws.bounds[1] - 1] + 1, len(times)))
    _fill_levels(draws.steps, draws.bounds, np.array(times, dtype=float), levels)
    return levels


@kernel
def _fill_levels(steps: Records, bounds: Integers, times: Floats, levels: Floats) -> None:
    for draw in range(len(bounds) - 1):
        column = 0
        for index in range(bounds[draw], bounds[draw + 1]):
            step = steps[index]
            last = index + 1 == bounds[draw + 1] or steps[index + 1].process != step.process
            while column < len(times) and (last or times[column] <= steps[index + 1].time):
                levels[draw, step.process, column] = step.level
                column += 1
            if last:
                column = 0
