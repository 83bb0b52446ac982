"""The potential U, minus the log posterior of the levels given the knots and σ, and its gradient.

U leaves out each step's constant 1/(σ√(2π)). A skew-symmetric step of zero then adds nothing, so U is continuous where
a knot enters or leaves.
"""

import math

from dpem_core._arrays import Floats, Records
from dpem_core._compile import Record, inner
from dpem_core.model._dpem import FIRST_EFFECT_SD, FIRST_LEVEL_SD
from dpem_core.model._drift_kernel import drift, drift_slope
from dpem_core.sampler._counts import counts_potential
from dpem_core.sampler._segments import own_events
from dpem_core.sampler._state import Chain, RiskSets, Target


@inner
def first_precision(segment: Record) -> float:
    return 1 / FIRST_EFFECT_SD**2 if segment.process else 1 / FIRST_LEVEL_SD**2


@inner
def _skew_cost(tilt: float) -> float:
    """−log(1 + tanh(tilt))."""
    if tilt == 0.0:
        return 0.0
    return math.log(0.5 + 0.5 * math.exp(-2 * abs(tilt))) + (abs(tilt) - tilt)


@inner
def drift_cost(segments: Records, index: int, sigma: float, prior: Record) -> float:
    """What the drift adds to the potential of the step into a segment."""
    before = segments[index - 1].level
    step = segments[index].level - before
    pull = drift(segments[index], before)
    return pull * (0.5 * pull * sigma * sigma - step) if prior.euler_maruyama else _skew_cost(pull * step)


@inner
def prior_potential(segments: Records, low: int, high: int, sigma: float, prior: Record) -> float:
    """The prior's terms for the steps into segments low..high."""
    total, precision = 0.0, 1 / (sigma * sigma)
    for index in range(low, high + 1):
        segment = segments[index]
        if segment.first:
            total += 0.5 * first_precision(segment) * segment.level * segment.level
        else:
            step = segment.level - segments[index - 1].level
            total += 0.5 * precision * step * step + drift_cost(segments, index, sigma, prior)
    return total


@inner
def _scale_rates(work: Floats, risk: RiskSets, process: int, change: float) -> None:
    """Multiply each group's hazard, in work[0], by exp(its covariate · change)."""
    for code in range(work.shape[1]):
        if math.isnan(risk.distinct[process, code]):
            break
        work[2, code] = math.exp(risk.distinct[process, code] * change)
    rates, factors, codes = work[0], work[2], risk.codes[process]
    for group in range(len(rates)):
        rates[group] *= factors[codes[group]]


@inner
def _accumulate(work: Floats, exposure: Floats, start: int, end: int) -> None:
    """Add to work[1] each group's expected events between the starts of two segments."""
    rates, expected, from_start, from_end = work[0], work[1], exposure[start], exposure[end]
    for group in range(len(rates)):
        expected[group] += rates[group] * (from_start[group] - from_end[group])


@inner
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inner
def _expected_with_covariates(chain: Chain, risk: RiskSets) -> float:
    """Expected events, by one pass over the knots of all processes in time order; derivatives go to `gradient`."""
    segments, work, cursor, size = chain.segments, chain.group_work, chain.cursor, chain.state[0].size
    for group in range(work.shape[1]):
        work[0, group], work[1, group] = 1.0, 0.0
    for index in range(size):
        if segments[index].first:
            cursor[segments[index].process] = index
            segments[index].gradient = 0.0
            _scale_rates(work, risk, segments[index].process, segments[index].level)
    previous = 0
    while True:
        knot = size  # the sentinel, which has no exposure after it
        for process in range(len(cursor)):
            following = cursor[process] + 1
            if not segments[following].first and (knot == size or segments[following].time < segments[knot].time):
                knot = following
        _accumulate(work, chain.exposure, previous, knot)
        if knot == size:
            break
        process = segments[knot].process
        so_far = _dot(risk.values[process], work[1])
        segments[knot - 1].gradient += so_far
        segments[knot].gradient = -so_far
        _scale_rates(work, risk, process, segments[knot].level - segments[knot - 1].level)
        cursor[process] = previous = knot
    for process in range(len(cursor)):
        segments[cursor[process]].gradient += _dot(risk.values[process], work[1])
    return _dot(risk.values[0], work[1])


@inner
def data_potential(chain: Chain, risk: RiskSets, low: int, high: int) -> float:
    """Minus the log likelihood of at least segments low..high. Its derivatives are left in `gradient`."""
    segments, total = chain.segments, 0.0
    if len(chain.cursor) > 1:
        total = _expected_with_covariates(chain, risk)
        low = 0
        high = chain.state[0].size - 1
    else:
        for index in range(low, high + 1):
            exposure = chain.exposure[index, 0] - chain.exposure[index + 1, 0]
            segments[index].gradient = exposure * math.exp(segments[index].level) if exposure else 0.0
            total += segments[index].gradient
    for index in range(low, high + 1):
        events = own_events(segments, index)
        total -= events * segments[index].level
        segments[index].gradient -= events
    if len(risk.counts):
        total += counts_potential(chain, risk, low, high)
    return total


@inner
def local_potential(chain: Chain, target: Target, low: int, high: int) -> float:
    """Every term of U that depends on segments low..high."""
    state = chain.state[0]
    steps = prior_potential(
        chain.segments, low, high + (not chain.segments[high + 1].first), state.sigma, target.prior[0]
    )
    return steps + data_potential(chain, target.risk, low, high)


@inner
def potential(chain: Chain, target: Target) -> float:
    return local_potential(chain, target, 0, chain.state[0].size - 1)


@inner
def add_gaussian_gradient(segments: Records, state: Record) -> float:
    """Add the gradient of the prior without its drift, and return that part of U."""
    total, precision = 0.0, 1 / (state.sigma * state.sigma)
    for index in range(state.size):
        segment = segments[index]
        step = segment.level if segment.first else segment.level - segments[index - 1].level
        slope = step * (first_precision(segment) if segment.first else precision)
        segment.gradient += slope
        if not segment.first:
            segments[index - 1].gradient -= slope
        total += 0.5 * slope * step
    return total


@inner
def add_drift_gradient(segments: Records, state: Record, prior: Record) -> None:
    for index in range(state.size):
        segment = segments[index]
        if segment.first:
            continue
        before = segments[index - 1]
        step = segment.level - before.level
        pull = drift(segment, before.level)
        slope = drift_slope(segment, before.level, pull)
        if prior.euler_maruyama:
            segment.gradient -= pull
            before.gradient += pull + slope * (pull * state.sigma * state.sigma - step)
        elif pull or slope:
            against = 2 / (1 + math.exp(2 * pull * step))
            segment.gradient -= against * pull
            before.gradient += against * (pull - slope * step)


@inner
def compute_gradient(chain: Chain, target: Target) -> None:
    state = chain.state[0]
    data_potential(chain, target.risk, 0, state.size - 1)
    add_gaussian_gradient(chain.segments, state)
    add_drift_gradient(chain.segments, state, target.prior[0])
