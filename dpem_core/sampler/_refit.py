"""Metropolis moves that add, drop or move a knot and redraw the levels beside it.

With many events a step is far from zero and tied to its knot's place, so that sticking and plain relocation seldom
change anything. These moves draw the levels from the pilot's approximation, which nearly integrates them out.
"""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import inner
from dpem_core.sampler._potential import first_precision, local_potential
from dpem_core.sampler._segments import (
    end_of,
    expected_knots,
    has_room,
    merge,
    own_events,
    own_pull,
    own_weight,
    pick,
    place,
    restore,
    save,
    split,
)
from dpem_core.sampler._state import Chain, Target


@inner
def _proposal_cost(
    segments: Records, low: int, high: int, sigma: float, redraw: bool, rng: np.random.Generator
) -> float:
    """Minus the log density of levels low..high given their neighbours, less ½·log 2π each. Redraws them if asked."""
    link = 1 / (sigma * sigma)
    known = first_precision(segments[low]) if segments[low].first else link
    pull = 0.0 if segments[low].first else link * segments[low - 1].level
    for index in range(low, high + 1):
        segment = segments[index]
        known += own_weight(segments, index)
        pull += own_events(segments, index) + own_pull(segments, index)
        onward = 0.0 if segments[index + 1].first else link
        segment.variance = 1 / (known + onward)
        segment.carry, segment.work = onward * segment.variance, pull * segment.variance
        known, pull = known * segment.carry, pull * segment.carry
    squares, volume = 0.0, 1.0
    for index in range(high, low - 1, -1):
        segment = segments[index]
        mean = segment.work + segment.carry * segments[index + 1].level
        if redraw:
            segment.level = mean + math.sqrt(segment.variance) * rng.standard_normal()
        squares += (segment.level - mean) ** 2 / segment.variance
        volume *= segment.variance
    return 0.5 * (squares + math.log(volume))


@inner
def _cost(chain: Chain, target: Target, low: int, high: int, redraw: bool, rng: np.random.Generator) -> float:
    """An estimate of the potential with levels low..high integrated out."""
    proposal = _proposal_cost(chain.segments, low, high, chain.state[0].sigma, redraw, rng)
    return local_potential(chain, target, low, high) - proposal


@inner
def _log_birth_factor(chain: Chain, target: Target, length: float, size: int) -> float:
    """For a knot in a segment of this length, when `size` segments become one more."""
    prior = target.prior[0]
    knots_a_year = expected_knots(prior, size - prior.processes) / (prior.processes * prior.follow_up)
    return math.log(knots_a_year * length * size / ((size + 1) * chain.state[0].sigma))


@inner
def refit_knot(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    """One move, at a segment chosen without regard to its length, since short ones are where the hazard is steep."""
    segments, size = chain.segments, chain.state[0].size
    index, kind = pick(size, rng), pick(3, rng)
    adding, dropping = kind == 0, kind == 1
    if (segments[index].first and not adding) or not has_room(chain):
        return
    low = index if adding else index - 1
    start = segments[low].time
    end = end_of(segments, index, target.prior[0])
    time = start + rng.random() * (end - start)
    knot_time = segments[index].time
    if not start < time < end:
        return
    log_ratio = _cost(chain, target, low, index, False, rng)
    save(chain, low, index)
    if adding:
        log_ratio += _log_birth_factor(chain, target, end - start, size)
        split(chain, target, index, time)
    elif dropping:
        log_ratio -= _log_birth_factor(chain, target, end - start, size - 1)
        merge(chain, index)
    else:
        place(chain, target, index, time)
    log_ratio -= _cost(chain, target, low, low if dropping else low + 1, True, rng)
    if not log_ratio > -rng.standard_exponential():
        if adding:
            merge(chain, index + 1)
        elif dropping:
            split(chain, target, low, knot_time)
        restore(chain, low, index)
