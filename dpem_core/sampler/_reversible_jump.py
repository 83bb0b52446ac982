"""Reversible jump with random-walk Metropolis, as a comparator and a check on the PDMP.

It uses no gradient, metric or sticking. To be a fair comparator its moves are local, its proposals are scaled by the
events that inform them, and σ has a centred and a non-centred move.
"""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import Record, inner, kernel
from dpem_core.sampler._causes import draw_causes
from dpem_core.sampler._keep import keep
from dpem_core.sampler._moves import accept, relocate_knots, sigma_cost, tune_sigma_scale, update_sigma_centred
from dpem_core.sampler._potential import first_precision, local_potential, potential
from dpem_core.sampler._segments import end_of, expected_knots, has_room, merge, own_weight, pick, segment_at, split
from dpem_core.sampler._state import Chain, Deaths, Kept, Target

_ROUNDS_A_SWEEP = 2
_JUMPS_A_ROUND = 10
_WALK_SCALE = 2.4  # optimal for a one-dimensional normal target


@inner
def _split_proposal(segments: Records, index: int, sigma: float, prior: Record) -> tuple[float, float]:
    """For the knot at `index`: the later segment's share of the pair's length, and the sd of a proposed step."""
    start, end = segments[index - 1].time, end_of(segments, index, prior)
    before = own_weight(segments, index - 1)
    after = own_weight(segments, index)
    information = before * after / (before + after) if before + after > 0 else 0.0
    return (end - segments[index].time) / (end - start), 1 / math.sqrt(1 / (sigma * sigma) + information)


@inner
def _log_birth_factor(step: float, sd: float, sigma: float, knots: int, prior: Record) -> float:
    """The part of the ratio for going from `knots` to one more that U leaves out."""
    return math.log(expected_knots(prior, knots) * sd / ((knots + 1) * sigma)) + 0.5 * (step / sd) ** 2


@inner
def _birth(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    """Split a segment, keeping its mean level."""
    segments, state, prior = chain.segments, chain.state[0], target.prior[0]
    time = rng.random() * prior.follow_up
    index = segment_at(segments, pick(prior.processes, rng), time)
    if not has_room(chain):
        return
    level, knots = segments[index].level, state.size - prior.processes
    old = local_potential(chain, target, index, index)
    split(chain, target, index, time)
    share, sd = _split_proposal(segments, index + 1, state.sigma, prior)
    step = sd * rng.standard_normal()
    segments[index].level, segments[index + 1].level = level - share * step, level + (1 - share) * step
    new = local_potential(chain, target, index, index + 1)
    if not accept(old - new + _log_birth_factor(step, sd, state.sigma, knots, prior), rng):
        merge(chain, index + 1)
        segments[index].level = level


@inner
def _death(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    segments, state, prior = chain.segments, chain.state[0], target.prior[0]
    knots, index = state.size - prior.processes, 0
    if not knots:
        return
    while segments[index].first:
        index = pick(state.size, rng)
    before, after = segments[index - 1].level, segments[index].level
    share, sd = _split_proposal(segments, index, state.sigma, prior)
    old = local_potential(chain, target, index - 1, index)
    # A step of zero adds nothing to U, so the merged model can be tried with the knot still in place.
    segments[index - 1].level = segments[index].level = before + share * (after - before)
    new = local_potential(chain, target, index - 1, index)
    if accept(old - new - _log_birth_factor(after - before, sd, state.sigma, knots - 1, prior), rng):
        merge(chain, index)
    else:
        segments[index - 1].level, segments[index].level = before, after


@inner
def _shift(chain: Chain, target: Target, low: int, high: int, rng: np.random.Generator) -> None:
    """Random-walk Metropolis on the levels low..high of one process, together."""
    segments, step_precision = chain.segments, 1 / chain.state[0].sigma ** 2
    precision = first_precision(segments[low]) if segments[low].first else step_precision
    precision += segments[low].weight + (
        0.0 if segments[high + 1].first else step_precision - segments[high + 1].weight
    )
    change = _WALK_SCALE * rng.standard_normal() / math.sqrt(precision)
    old = local_potential(chain, target, low, high)
    for index in range(low, high + 1):
        segments[index].work = segments[index].level
        segments[index].level += change
    if not accept(old - local_potential(chain, target, low, high), rng):
        for index in range(low, high + 1):
            segments[index].level = segments[index].work


@inner
def _update_levels(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    """Each level alone; then in each process the whole curve, and its part after a random knot."""
    start = 0
    for index in range(chain.state[0].size):
        _shift(chain, target, index, index, rng)
        if chain.segments[index + 1].first:
            _shift(chain, target, start, index, rng)
            _shift(chain, target, start + pick(index + 1 - start, rng), index, rng)
            start = index + 1


@inner
def _update_sigma_non_centred(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    """Scale σ and every step together, about each process's mean level."""
    segments, state, prior = chain.segments, chain.state[0], target.prior[0]
    old = potential(chain, target) + sigma_cost(state, prior)
    old_sigma = state.sigma
    log_factor = state.sigma_scale * rng.standard_normal()
    factor = math.exp(log_factor)
    start = 0
    mean = 0.0
    for index in range(state.size):
        segments[index].work = segments[index].level
        mean += segments[index].level * (end_of(segments, index, prior) - segments[index].time) / prior.follow_up
        if segments[index + 1].first:
            for member in range(start, index + 1):
                segments[member].level = mean + factor * (segments[member].level - mean)
            start, mean = index + 1, 0.0
    state.sigma *= factor
    new = potential(chain, target) + sigma_cost(state, prior)
    accepted = accept(old - new + (state.size - prior.processes) * log_factor, rng)
    if not accepted:
        state.sigma = old_sigma
        for index in range(state.size):
            segments[index].level = segments[index].work
    tune_sigma_scale(state, accepted)


@inner
def _round(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    for _ in range(_JUMPS_A_ROUND):
        if rng.random() < 0.5:
            _birth(chain, target, rng)
        else:
            _death(chain, target, rng)
    _update_levels(chain, target, rng)
    relocate_knots(chain, target, rng)
    if target.prior[0].sigma_rate:
        update_sigma_centred(chain, target.prior[0], rng)
        _update_sigma_non_centred(chain, target, rng)


@kernel
def run(chain: Chain, target: Target, deaths: Deaths, kept: Kept, sweeps_a_draw: int, rng: np.random.Generator) -> None:
    for number in range(len(kept.draws)):
        for _ in range(sweeps_a_draw * _ROUNDS_A_SWEEP):
            draw_causes(chain, target.risk, deaths, rng)
            _round(chain, target, rng)
        keep(chain, target, kept, number, rng)
