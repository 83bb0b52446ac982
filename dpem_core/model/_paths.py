"""From draws over follow-up to whole paths, and from those to the curves of a patient or a population."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers, Records
from dpem_core._compile import inner, kernel
from dpem_core._progress import Progress, in_threads
from dpem_core.model._extrapolation import continue_levels
from dpem_core.model._steps import StepDraws, levels_at
from dpem_core.model.drifts._base import BaseDrift, lasting_shift
from dpem_core.model.drifts._settling import step_variance
from dpem_core.outcomes._curves import LARGEST_HAZARD, Curves

_GROUP_DRAWS_A_BLOCK = 16_000  # about 50 ms between looks at the cancel flag


class Paths(NamedTuple):
    in_trial: StepDraws
    times: Floats  # the whole grid
    later: Floats  # [draw, process, time], from the end of follow-up on


class Population(NamedTuple):
    """Patients to average survival over."""

    values: Floats  # [group, process]: 1 for the baseline, else the covariate
    shares: Floats


ONE_PATIENT = Population(np.ones((1, 1)), np.ones(1))


class Belief(NamedTuple):
    """What one process does after follow-up."""

    drift: BaseDrift
    pace: float | None  # or else each draw's own
    seed: np.random.SeedSequence
    doubt: Floats | None = None  # a standard normal for each draw, which sets its lasting level or slope


def extrapolate(
    draws: StepDraws, beliefs: Sequence[Belief], times: Floats, follow_up: float, by_level: bool = True
) -> Paths:
    """A refit has new draws. Noise is dealt out `by_level`, so that like draws still get like noise."""
    last = levels_at(draws, np.array([follow_up]))[:, :, 0]
    later_times = times[times >= follow_up]
    later = np.empty((*last.shape, len(later_times)))
    for process, belief in enumerate(beliefs):
        order = np.argsort(last[:, process], kind="stable") if by_level else np.arange(len(last))
        paces = draws.knot_rate * draws.sigma**2
        variances = np.minimum(draws.sigma**2, step_variance(belief.drift))
        if belief.pace is not None:
            paces = np.full_like(paces, belief.pace)
            variances = np.full_like(paces, step_variance(belief.drift))
        doubt = np.zeros(len(last)) if belief.doubt is None else belief.doubt
        # A path about a shifted centre is a shifted path about the centre.
        shift = lasting_shift(belief.drift, doubt, later_times)
        start = last[:, process] - shift[:, 0]
        later[order, process] = continue_levels(
            belief.drift, start[order], paces[order], variances[order], later_times, belief.seed
        )
        later[:, process] += shift
    return Paths(draws, times, later)


def trial_curves(draws: StepDraws, population: Population, times: Floats, follow_up: float) -> Curves:
    """Over follow-up alone."""
    return path_curves(Paths(draws, times[times <= follow_up], levels_at(draws, np.array([follow_up]))), population)


def path_curves(paths: Paths, population: Population = ONE_PATIENT, progress: Progress | None = None) -> Curves:
    draws, processes, _ = paths.later.shape
    log_hazard = np.empty((draws, len(paths.times)), np.float32)
    cell_hazard = np.empty((draws, len(paths.times) - 1), np.float32)
    size = max(1, min(_GROUP_DRAWS_A_BLOCK // len(population.shares), draws // 2))

    def block(start: int) -> None:
        if progress:
            progress.check()
        rows = slice(start, start + size)
        bounds = paths.in_trial.bounds[start : start + size + 1]
        work = _Work._make([*np.empty((4, len(population.shares))), np.empty(processes, np.int64)])
        source = _Source(paths.in_trial.steps, bounds, paths.later[rows], paths.times)
        _fill_curves(source, population, work, log_hazard[rows], cell_hazard[rows])

    in_threads(block, range(0, draws, size))
    return Curves(paths.times, log_hazard, cell_hazard)


def pointwise_loglik(draws: StepDraws, time: Floats, event: Flags, design: Floats) -> Floats:
    """Each patient's log likelihood, as [draw, patient]."""
    loglik = np.empty((len(draws.sigma), len(time)))
    order = np.lexsort((time, *design.T))
    ordered = np.ascontiguousarray(design[order])
    is_first = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    patients = _Patients(order, time[order], event[order], ordered, is_first)
    _fill_loglik(draws.steps, draws.bounds, patients, np.empty(design.shape[1], np.int64), loglik)
    return loglik


class _Patients(NamedTuple):
    """Those who share a design come together, in order of time, so that one walk along the knots serves them all."""

    column: Integers
    time: Floats
    event: Flags
    design: Floats
    is_first: Flags


class _Source(NamedTuple):
    steps: Records
    bounds: Integers
    later: Floats
    times: Floats


class _Work(NamedTuple):
    """For each group, then for each process."""

    log_hazard: Floats
    hazard: Floats
    gained: Floats  # cumulative hazard within the cell
    log_share: Floats  # among those still alive
    cursor: Integers


@inner
def _rewind(steps: Records, start: int, end: int, cursor: Integers) -> None:
    for index in range(end - 1, start - 1, -1):
        cursor[steps[index].process] = index


@inner
def _next_knot(steps: Records, end: int, cursor: Integers, before: float) -> tuple[int, float]:
    """The process with the earliest knot still to come before a time, and when; or −1 and that time."""
    found = -1
    for process in range(len(cursor)):
        index = cursor[process] + 1
        if index < end and steps[index].process == process and steps[index].time < before:
            found, before = process, steps[index].time
    return found, before


@inner
def _hazard(log_hazard: float) -> float:
    return math.exp(log_hazard) if log_hazard < math.log(LARGEST_HAZARD) else LARGEST_HAZARD


@inner
def _set_from_steps(steps: Records, values: Floats, work: _Work) -> None:
    for group in range(len(values)):
        total = 0.0
        for process in range(len(work.cursor)):
            total += values[group, process] * steps[work.cursor[process]].level
        work.log_hazard[group], work.hazard[group] = total, _hazard(total)


@inner
def _cross_trial_cell(steps: Records, end: int, values: Floats, work: _Work, time: float, until: float) -> None:
    while True:
        process, stop = _next_knot(steps, end, work.cursor, until)
        for group in range(len(values)):
            work.gained[group] += work.hazard[group] * (stop - time)
        if process < 0:
            return
        work.cursor[process] += 1
        time = stop
        _set_from_steps(steps, values, work)


@inner
def _cross_later_cell(later: Floats, column: int, values: Floats, work: _Work, width: float) -> None:
    """The cell holds the mean of the hazards at its ends."""
    for group in range(len(values)):
        total, before = 0.0, work.hazard[group]
        for process in range(len(later)):
            total += values[group, process] * later[process, column]
        work.log_hazard[group], work.hazard[group] = total, _hazard(total)
        work.gained[group] = 0.5 * (before + work.hazard[group]) * width


@inner
def _close_cell(work: _Work) -> tuple[float, float]:
    """The population's cumulative hazard within the cell, and its log hazard at the end."""
    if len(work.gained) == 1:
        gained, work.gained[0] = work.gained[0], 0.0
        return gained, work.log_hazard[0]
    largest, alive, hazard = -math.inf, 0.0, 0.0
    for group in range(len(work.gained)):
        work.log_share[group] -= work.gained[group]
        work.gained[group] = 0.0
        if work.log_share[group] > largest:
            largest = work.log_share[group]
    for group in range(len(work.gained)):
        share = math.exp(work.log_share[group] - largest)
        alive += share
        hazard += share * work.hazard[group]
    gained = -largest - math.log(alive)
    for group in range(len(work.gained)):
        work.log_share[group] += gained
    return (gained if gained > 0 else 0.0), math.log(hazard / alive + 1e-300)


@kernel
def _fill_curves(source: _Source, population: Population, work: _Work, log_hazard: Records, cells: Records) -> None:
    times, values = source.times, population.values
    trial_cells = len(times) - source.later.shape[2]
    for draw in range(len(log_hazard)):
        end = source.bounds[draw + 1]
        _rewind(source.steps, source.bounds[draw], end, work.cursor)
        _set_from_steps(source.steps, values, work)
        for group in range(len(values)):
            work.gained[group], work.log_share[group] = 0.0, math.log(population.shares[group])
        log_hazard[draw, 0] = _close_cell(work)[1]
        for cell in range(len(times) - 1):
            width = times[cell + 1] - times[cell]
            if cell < trial_cells:
                _cross_trial_cell(source.steps, end, values, work, times[cell], times[cell + 1])
            else:
                _cross_later_cell(source.later[draw], cell + 1 - trial_cells, values, work, width)
            gained, log_hazard[draw, cell + 1] = _close_cell(work)
            cells[draw, cell] = gained / width


@kernel
def _fill_loglik(steps: Records, bounds: Integers, patients: _Patients, cursor: Integers, loglik: Floats) -> None:
    time, design = patients.time, patients.design
    log_hazard, hazard, cumulative, now = 0.0, 0.0, 0.0, 0.0
    for draw in range(len(loglik)):
        for patient in range(len(time)):
            if patients.is_first[patient]:
                _rewind(steps, bounds[draw], bounds[draw + 1], cursor)
                log_hazard, cumulative, now = 0.0, 0.0, 0.0
                for process in range(len(cursor)):
                    log_hazard += design[patient, process] * steps[cursor[process]].level
                hazard = math.exp(log_hazard)
            while True:
                process, stop = _next_knot(steps, bounds[draw + 1], cursor, time[patient])
                reached = cumulative + hazard * (stop - now)
                if process < 0:
                    break
                index = cursor[process] = cursor[process] + 1
                log_hazard += design[patient, process] * (steps[index].level - steps[index - 1].level)
                hazard, cumulative, now = math.exp(log_hazard), reached, stop
            loglik[draw, patients.column[patient]] = patients.event[patient] * log_hazard - reached
