"""The exact scheme: bounce times by line search, with no discretisation.

Without its drift U is convex along any line. The drift's part is not (for the log-normal drift it holds a product of
two levels), so its slope is bounded over a window, the search runs on the convex part plus that bound, and the time
found is thinned. The bound needs a drift that is linear in the level.
"""

import math

import numpy as np

from dpem_core._arrays import Records
from dpem_core._compile import inner, kernel
from dpem_core.model._drift_kernel import drift
from dpem_core.sampler._causes import draw_causes
from dpem_core.sampler._dynamics import bounce, climb_rate, move, next_stick, stick, unstick, unstick_bound
from dpem_core.sampler._keep import keep
from dpem_core.sampler._metric import draw_velocity, factorise
from dpem_core.sampler._moves import between_stretches
from dpem_core.sampler._potential import add_drift_gradient, add_gaussian_gradient, data_potential
from dpem_core.sampler._state import Chain, Deaths, Kept, Target

_LONGEST_WINDOW = 1.0
_TOLERANCE = 1e-8
_MOST_ITERATIONS = 200


@inner
def drift_slope_bound(segments: Records, size: int, window: float) -> float:
    """An upper bound on the slope of Σ −log(1 + tanh(tilt)), where each tilt is quadratic in time."""
    bound = 0.0
    for index in range(size):
        segment = segments[index]
        if segment.first:
            continue
        before = segments[index - 1]
        step = segment.level - before.level
        speed = segment.velocity - before.velocity
        pull = drift(segment, before.level)
        pull_speed = segment.linear * before.velocity
        tilt = pull * step
        rise = pull * speed + pull_speed * step
        bend = pull_speed * speed
        last_tilt = tilt + window * (rise + window * bend)
        bulge = abs(bend) * window * window / 4
        steepest_fall = -min(rise, rise + 2 * bend * window)
        worst_tilt = min(tilt, last_tilt) - bulge if steepest_fall > 0 else max(tilt, last_tilt) + bulge
        bound += steepest_fall * 2 / (1 + math.exp(2 * worst_tilt))
    return bound


@inner
def _convex_part(chain: Chain, target: Target, time: float, bound: float) -> tuple[float, float]:
    """Go to `time` along the line from the saved levels, and return the height and slope that the search runs on."""
    segments, state = chain.segments, chain.state[0]
    for index in range(state.size):
        segments[index].level = chain.saved_segments[index].level + time * segments[index].velocity
    height = data_potential(chain, target.risk, 0, state.size - 1) + add_gaussian_gradient(segments, state)
    return height + bound * time, climb_rate(segments, state.size) + bound


@inner
def _lowest_height(chain: Chain, target: Target, high: float, high_slope: float, bound: float) -> float:
    """The minimum over a window whose far end slopes upward, by false position with Illinois halving."""
    low = 0.0
    height, low_slope = _convex_part(chain, target, low, bound)
    slope = low_slope
    for _ in range(_MOST_ITERATIONS if low_slope < 0 else 0):
        time = low - low_slope * (high - low) / (high_slope - low_slope)
        previous = slope
        height, slope = _convex_part(chain, target, time, bound)
        if abs(slope) * (high - low) < _TOLERANCE:
            break
        damping = 0.5 if slope * previous > 0 else 1.0
        if slope < 0:
            low = time
            low_slope = slope
            high_slope = high_slope * damping
        else:
            high = time
            high_slope = slope
            low_slope = low_slope * damping
    return height


@inner
def _line_search(chain: Chain, target: Target, window: float, bound: float, rng: np.random.Generator) -> float:
    """When the convex part has risen by an exponential amount, or infinity if that is beyond the window."""
    time = window
    height, slope = _convex_part(chain, target, time, bound)
    if slope <= 0:
        return math.inf
    goal = _lowest_height(chain, target, window, slope, bound) + rng.standard_exponential()
    if height <= goal:
        return math.inf
    for _ in range(_MOST_ITERATIONS):  # Newton's method, which convexity keeps to the right of the root
        if height - goal < _TOLERANCE:
            break
        time -= (height - goal) / slope
        height, slope = _convex_part(chain, target, time, bound)
    return time


@inner
def _next_event(chain: Chain, target: Target, longest: float, rng: np.random.Generator) -> float:
    """Run to the next event of any kind, or for `longest`. Returns the time taken."""
    segments, state = chain.segments, chain.state[0]
    window, sticking = next_stick(segments, state.size, longest)
    # The bound may not depend on the offer, which is drawn afresh after a thinned time and so must stay memoryless.
    bound = drift_slope_bound(segments, state.size, window)
    offer = rng.standard_exponential() / unstick_bound(state, target)
    offered, window = offer < window, min(offer, window)
    for index in range(state.size):
        chain.saved_segments[index].level = segments[index].level
    time = _line_search(chain, target, window, bound, rng)
    if time < window:
        proposed_rate = _convex_part(chain, target, time, bound)[1]
        add_drift_gradient(segments, state, target.prior[0])
        climb = climb_rate(segments, state.size)
        if rng.random() * proposed_rate < climb:
            bounce(segments, state.size, climb, rng)
        return time
    for index in range(state.size):
        segments[index].level = chain.saved_segments[index].level
    move(segments, state.size, window)
    if offered:
        unstick(chain, target, rng)
    elif sticking >= 0:
        stick(chain, target.prior[0], sticking)
    return window


@inner
def _stretch(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    state = chain.state[0]
    factorise(chain.segments, state)
    draw_velocity(chain.segments, state.size, rng)
    left = state.stretch
    while left > 0:
        left -= _next_event(chain, target, min(left, _LONGEST_WINDOW), rng)


@kernel
def run(chain: Chain, target: Target, deaths: Deaths, kept: Kept, sweeps_a_draw: int, rng: np.random.Generator) -> None:
    for number in range(len(kept.draws)):
        for _ in range(sweeps_a_draw):
            draw_causes(chain, target.risk, deaths, rng)
            _stretch(chain, target, rng)
            between_stretches(chain, target, rng)
        keep(chain, target, kept, number, rng)
