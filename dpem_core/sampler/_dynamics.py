"""The events of the PDMP: forward event-chain bounces, and knots that stick and unstick."""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import Record, inner
from dpem_core.sampler._metric import factorise, solve, step_sd
from dpem_core.sampler._potential import drift_cost
from dpem_core.sampler._segments import expected_knots, has_room, merge, pick, pilot_after, segment_at, split
from dpem_core.sampler._state import Chain, Target

_TURN_CHANCE = 0.1  # that a bounce also redraws the direction orthogonal to the gradient
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
# The mean of |one component| of a unit vector in d + 1 dimensions.
_MEAN_SPEED = np.exp([math.lgamma((d + 1) / 2) - math.lgamma(d / 2 + 1) for d in range(1024)]) / math.sqrt(math.pi)


@inner
def move(segments: Records, size: int, duration: float) -> None:
    for index in range(size):
        segments[index].level += duration * segments[index].velocity


@inner
def climb_rate(segments: Records, size: int) -> float:
    """⟨v, ∇U⟩."""
    total = 0.0
    for index in range(size):
        total += segments[index].velocity * segments[index].gradient
    return total


@inner
def _combine(segments: Records, size: int, of_velocity: float, of_work: float) -> None:
    for index in range(size):
        segments[index].velocity = of_velocity * segments[index].velocity + of_work * segments[index].work


@inner
def _crossing_speed(other_dimensions: int, rng: np.random.Generator) -> float:
    """The normal component of a unit velocity that is seen crossing a plane."""
    return math.sqrt(1 - math.exp(-2 * rng.standard_exponential() / other_dimensions))


@inner
def _turn(segments: Records, size: int, gradient_norm: float, rng: np.random.Generator) -> None:
    """Redraw a unit velocity orthogonal to the gradient, at no more than a right angle to the old one."""
    following, old_following, squared_norm, agreement = 0.0, 0.0, 0.0, 0.0
    for index in range(size - 1, -1, -1):
        segment, noise = segments[index], rng.standard_normal()
        sd, old = math.sqrt(segment.variance), segment.velocity
        agreement += noise * (old - segment.carry * old_following) / sd
        squared_norm += noise * noise
        following = segment.velocity = noise * sd + segment.carry * following
        old_following = old
    along = climb_rate(segments, size) / gradient_norm
    scale = math.copysign(1 / math.sqrt(squared_norm - along * along), agreement)
    _combine(segments, size, scale, -scale * along / gradient_norm)


@inner
def bounce(segments: Records, size: int, climb: float, rng: np.random.Generator) -> float:
    """Send the velocity downhill, by the forward event-chain kernel. Returns how fast U then falls."""
    for index in range(size):
        segments[index].work = segments[index].gradient
    gradient_norm = math.sqrt(solve(segments, size))
    if size == 1:
        segments[0].velocity = -segments[0].velocity
        return climb
    along = climb / gradient_norm
    across = math.sqrt(1 - along * along)
    _combine(segments, size, 1 / across, -along / (across * gradient_norm))
    if rng.random() < _TURN_CHANCE:
        _turn(segments, size, gradient_norm, rng)
    downhill = _crossing_speed(size - 1, rng)
    _combine(segments, size, math.sqrt(1 - downhill * downhill), -downhill / gradient_norm)
    return downhill * gradient_norm


@inner
def next_stick(segments: Records, size: int, within: float) -> tuple[float, int]:
    """When a step first reaches zero, and its segment; or `within` and −1."""
    found = -1
    for index in range(1, size):
        step = segments[index].level - segments[index - 1].level
        speed = segments[index].velocity - segments[index - 1].velocity
        if step * (step + within * speed) < 0 and not segments[index].first:
            within, found = -step / speed, index
    return within, found


@inner
def _normal_to_step(segments: Records, size: int, index: int) -> float:
    """Put in `work` the direction normal to the plane where a step is zero, and return its length."""
    for other in range(size):
        segments[other].work = 0.0
    segments[index].work, segments[index - 1].work = 1.0, -1.0
    return math.sqrt(solve(segments, size))


@inner
def stick(chain: Chain, prior: Record, index: int) -> float:
    """Drop a knot whose step has reached zero. Returns the jump in U, which only Euler-Maruyama has."""
    segments, state = chain.segments, chain.state[0]
    jump = -drift_cost(segments, index, state.sigma, prior) if prior.euler_maruyama else 0.0
    length = _normal_to_step(segments, state.size, index)
    along = (segments[index].velocity - segments[index - 1].velocity) / length
    across = math.sqrt(1 - along * along)
    _combine(segments, state.size, 1 / across, -along / (across * length))
    merge(chain, index)
    factorise(segments, state)
    return jump


@inner
def unstick_bound(state: Record, target: Target) -> float:
    """The rate at which knots offer to return. With ω = ½ a fixed candidate has prior odds of 1."""
    prior, size = target.prior[0], state.size
    if len(target.candidates):
        odds = float(len(target.candidates) * prior.processes)
    else:
        odds = expected_knots(prior, size - prior.processes)
    speed = _MEAN_SPEED[size] if size < len(_MEAN_SPEED) else math.sqrt(2 / (math.pi * (size + 0.5)))
    return odds * _DENSITY_AT_ZERO * speed


@inner
def unstick(chain: Chain, target: Target, rng: np.random.Generator) -> float:
    """Offer a knot at a random place. Returns the jump in U, which only Euler-Maruyama has.

    Where the data pin a step down, a unit of whitened distance moves it less than σ, and offers are thinned by that.
    """
    segments, state, prior = chain.segments, chain.state[0], target.prior[0]
    process = pick(prior.processes, rng)
    fixed = len(target.candidates)
    time = target.candidates[pick(fixed, rng)] if fixed else rng.random() * prior.follow_up
    index = segment_at(segments, process, time)
    weight_after = pilot_after(target.pilot, process, time / prior.follow_up)[0]
    wanted = rng.random() * state.sigma < step_sd(segments, index, weight_after, state.sigma)
    if not wanted or segments[index].time == time or not has_room(chain):
        return 0.0
    split(chain, target, index, time)
    jump = drift_cost(segments, index + 1, state.sigma, prior) if prior.euler_maruyama else 0.0
    if jump and rng.standard_exponential() < jump:
        merge(chain, index + 1)
        return 0.0
    factorise(segments, state)
    length = _normal_to_step(segments, state.size, index + 1)
    along = math.copysign(_crossing_speed(state.size - 1, rng), rng.random() - 0.5)
    _combine(segments, state.size, math.sqrt(1 - along * along), along / length)
    return jump


@inner
def glide(chain: Chain, target: Target, duration: float, rng: np.random.Generator) -> float:
    """Move in straight lines while knots stick and unstick. Returns the sum of the jumps in U."""
    segments, state, jumps = chain.segments, chain.state[0], 0.0
    while True:
        offer = rng.standard_exponential() / unstick_bound(state, target)
        wait, index = next_stick(segments, state.size, offer if offer < duration else duration)
        move(segments, state.size, wait)
        if index >= 0:
            jumps += stick(chain, target.prior[0], index)
        elif offer < duration:
            jumps += unstick(chain, target, rng)
        else:
            return jumps
        duration -= wait
