"""Metropolis moves between stretches of the PDMP: the knots' places, and σ."""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import Record, inner
from dpem_core.sampler._metric import factorise, solve
from dpem_core.sampler._potential import local_potential, potential, prior_potential
from dpem_core.sampler._refit import refit_knot
from dpem_core.sampler._segments import end_of, own_events, own_pull, pick, place, restore, save
from dpem_core.sampler._state import Chain, Target

_SIGMA_ACCEPTANCE = 0.4
_SIGMA_TRIES = 4
# With covariates each move costs a whole likelihood, so only some knots take a turn.
_RELOCATIONS_WITH_COVARIATES = 8


@inner
def accept(log_ratio: float, rng: np.random.Generator) -> bool:
    """False for NaN, so that an overflow is a rejection."""
    return log_ratio >= 0 or log_ratio > -rng.standard_exponential()


@inner
def tuned(value: float, miss: float, sweep: int) -> float:
    """One Robbins-Monro update of a positive tuning value."""
    return value * math.exp(miss / math.sqrt(sweep + 4.0))


@inner
def _relocate(chain: Chain, target: Target, index: int, rng: np.random.Generator) -> None:
    """Move a knot between its neighbours, by less where the data place it more exactly."""
    segments = chain.segments
    segment, before = segments[index], segments[index - 1]
    end = end_of(segments, index, target.prior[0])
    weight = before.weight - (0.0 if segments[index + 1].first else segments[index + 1].weight)
    evidence = weight * (segment.level - before.level) ** 2
    if evidence < 8:
        time = before.time + rng.random() * (end - before.time)
    else:
        time = segment.time + (2 * rng.random() - 1) * (end - before.time) * 4 / evidence
    if not before.time < time < end:
        return
    old = local_potential(chain, target, index - 1, index)
    save(chain, index, index)
    place(chain, target, index, time)
    if not accept(old - local_potential(chain, target, index - 1, index), rng):
        restore(chain, index, index)


@inner
def relocate_knots(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    size, every = chain.state[0].size, target.prior[0].processes == 1
    if len(target.candidates):
        return
    for turn in range(size if every else _RELOCATIONS_WITH_COVARIATES):
        index = turn if every else pick(size, rng)
        if not chain.segments[index].first:
            _relocate(chain, target, index, rng)


@inner
def sigma_cost(state: Record, prior: Record) -> float:
    """What U leaves out of minus the log density of log σ: its prior, and the steps' constants."""
    return prior.sigma_rate * state.sigma + (state.size - prior.processes - 1) * math.log(state.sigma)


@inner
def update_sigma_centred(chain: Chain, prior: Record, rng: np.random.Generator) -> None:
    """Change σ with the levels held fixed, which needs no likelihood."""
    segments, state = chain.segments, chain.state[0]
    old_sigma = state.sigma
    old = sigma_cost(state, prior) + prior_potential(segments, 0, state.size - 1, state.sigma, prior)
    state.sigma *= math.exp(2.4 * rng.standard_normal() / math.sqrt(2.0 * (state.size - prior.processes) + 1))
    new = sigma_cost(state, prior) + prior_potential(segments, 0, state.size - 1, state.sigma, prior)
    if not accept(old - new, rng):
        state.sigma = old_sigma


@inner
def _approximate_posterior(segments: Records, state: Record) -> float:
    """Factorise the metric and put the pilot's posterior mean in `work`. Returns half the log determinant of P⁻¹."""
    factorise(segments, state)
    log_volume, volume = 0.0, 1.0
    for index in range(state.size):
        segments[index].work = own_events(segments, index) + own_pull(segments, index)
        volume *= segments[index].variance
        if not 1e-200 < volume < 1e200:
            log_volume, volume = log_volume + math.log(volume), 1.0
    solve(segments, state.size)
    return 0.5 * (log_volume + math.log(volume))


@inner
def _whiten(segments: Records, size: int) -> None:
    """Keep in `velocity` the levels' standardised distance from the mean in `work`."""
    following = 0.0
    for index in range(size - 1, -1, -1):
        segment = segments[index]
        residual = segment.level - segment.work
        segment.velocity = (residual - segment.carry * following) / math.sqrt(segment.variance)
        following = residual


@inner
def _colour(segments: Records, size: int) -> None:
    following = 0.0
    for index in range(size - 1, -1, -1):
        segment = segments[index]
        following = segment.velocity * math.sqrt(segment.variance) + segment.carry * following
        segment.level = segment.work + following


@inner
def update_sigma_whitened(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    """Change σ and carry the levels along, so that they keep their place in the approximate posterior.

    With few events this is the paper's non-centred form, and with many it is the centred one.
    """
    segments, state, prior = chain.segments, chain.state[0], target.prior[0]
    old = potential(chain, target) + sigma_cost(state, prior) - _approximate_posterior(segments, state)
    _whiten(segments, state.size)
    for _ in range(_SIGMA_TRIES):
        old_sigma = state.sigma
        for index in range(state.size):
            chain.saved_segments[index].level = segments[index].level
        state.sigma *= math.exp(state.sigma_scale * rng.standard_normal())
        new = sigma_cost(state, prior) - _approximate_posterior(segments, state)
        _colour(segments, state.size)
        new += potential(chain, target)
        accepted = accept(old - new, rng)
        if accepted:
            old = new
        else:
            state.sigma = old_sigma
            for index in range(state.size):
                segments[index].level = chain.saved_segments[index].level
        tune_sigma_scale(state, accepted)


@inner
def tune_sigma_scale(state: Record, accepted: bool) -> None:
    if state.adapting:
        state.sigma_scale = tuned(state.sigma_scale, 0.5 * (accepted - _SIGMA_ACCEPTANCE), state.adapting)


@inner
def between_stretches(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    relocate_knots(chain, target, rng)
    for _ in range(chain.state[0].refits):
        refit_knot(chain, target, rng)
    if target.prior[0].sigma_rate:
        update_sigma_centred(chain, target.prior[0], rng)
        update_sigma_whitened(chain, target, rng)
