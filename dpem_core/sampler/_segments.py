"""Bookkeeping of knots: finding, placing, adding and removing them."""

import numpy as np

from dpem_core._arrays import Floats, Records
from dpem_core._compile import Record, inner, kernel
from dpem_core.model._drift_kernel import blend
from dpem_core.sampler._state import Chain, RiskSets, Target


@inner
def segment_at(segments: Records, process: int, time: float) -> int:
    index = 0
    while segments[index].process < process:
        index += 1
    while not segments[index + 1].first and segments[index + 1].time <= time:
        index += 1
    return index


@inner
def end_of(segments: Records, index: int, prior: Record) -> float:
    return prior.follow_up if segments[index + 1].first else segments[index + 1].time


@inner
def own_events(segments: Records, index: int) -> float:
    return segments[index].events - (0.0 if segments[index + 1].first else segments[index + 1].events)


@inner
def own_weight(segments: Records, index: int) -> float:
    return segments[index].weight - (0.0 if segments[index + 1].first else segments[index + 1].weight)


@inner
def own_pull(segments: Records, index: int) -> float:
    return segments[index].pull - (0.0 if segments[index + 1].first else segments[index + 1].pull)


@inner
def pilot_after(pilot: Floats, process: int, share_of_follow_up: float) -> tuple[float, float]:
    """The pilot's weight and pull from a time on."""
    position = share_of_follow_up * (pilot.shape[1] - 1)
    cell = int(position)
    cell -= cell == pilot.shape[1] - 1
    rest = position - cell
    weight = pilot[process, cell, 0] + rest * (pilot[process, cell + 1, 0] - pilot[process, cell, 0])
    return weight, pilot[process, cell, 1] + rest * (pilot[process, cell + 1, 1] - pilot[process, cell, 1])


@inner
def _first_after(rows: Records, low: int, high: int, time: float) -> int:
    """Binary search in low..high, written so that it compiles without a branch to mispredict."""
    width = high - low + 1
    while width > 1:
        half = width >> 1
        low += half * (rows[low + half - 1].time <= time)
        width -= half
    return low


@inner
def read_data(segment: Record, exposure: Floats, index: int, risk: RiskSets) -> None:
    segment.events = 0.0
    for group in range(exposure.shape[1]):
        found = risk.group_start[group]  # a first segment includes any event at time zero
        if not segment.first:
            found = _first_after(risk.rows, found, risk.group_start[group + 1] - 1, segment.time)
        row = risk.rows[found]
        exposure[index, group] = row.years - segment.time * row.patients
        segment.events += risk.values[segment.process, group] * row.events


@inner
def _read_drift(segment: Record, corners: Records) -> None:
    found = _first_after(corners, 1, len(corners) - 1, segment.time)
    blend(segment, corners[found - 1], corners[found], segment.time)


@inner
def place(chain: Chain, target: Target, index: int, time: float) -> None:
    """Start a segment at `time`, and look up all that depends on it."""
    segment = chain.segments[index]
    segment.time = time
    read_data(segment, chain.exposure, index, target.risk)
    _read_drift(segment, target.drifts[segment.process])
    segment.weight, segment.pull = pilot_after(target.pilot, segment.process, time / target.prior[0].follow_up)


@kernel
def place_all(chain: Chain, target: Target) -> None:
    for index in range(chain.state[0].size):
        place(chain, target, index, chain.segments[index].time)


@inner
def _copy(source: Records, source_exposure: Floats, index: int, goal: Records, exposure: Floats, to: int) -> None:
    goal[to] = source[index]
    for group in range(exposure.shape[1]):
        exposure[to, group] = source_exposure[index, group]


@inner
def has_room(chain: Chain) -> bool:
    state = chain.state[0]
    state.overflowed |= state.size + 2 > len(chain.segments)
    return not state.overflowed


@inner
def split(chain: Chain, target: Target, index: int, time: float) -> None:
    """Add a knot inside a segment. Both halves keep its level and velocity."""
    segments, state = chain.segments, chain.state[0]
    for later in range(state.size, index - 1, -1):
        _copy(segments, chain.exposure, later, segments, chain.exposure, later + 1)
    state.size += 1
    segments[index + 1].first = False
    place(chain, target, index + 1, time)


@inner
def merge(chain: Chain, index: int) -> None:
    """Remove the knot that starts a segment. The segment before it takes over."""
    segments, state = chain.segments, chain.state[0]
    for later in range(index, state.size):
        _copy(segments, chain.exposure, later + 1, segments, chain.exposure, later)
    state.size -= 1


@inner
def save(chain: Chain, low: int, high: int) -> None:
    for index in range(low, high + 1):
        _copy(chain.segments, chain.exposure, index, chain.saved_segments, chain.saved_exposure, index)


@inner
def restore(chain: Chain, low: int, high: int) -> None:
    for index in range(low, high + 1):
        _copy(chain.saved_segments, chain.saved_exposure, index, chain.segments, chain.exposure, index)


@inner
def pick(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@inner
def expected_knots(prior: Record, knots: int) -> float:
    """The prior's intensity of one more knot, over all processes. A learnt rate is integrated out."""
    rate = prior.knot_rate if prior.knot_rate else (prior.knot_shape + knots) / prior.knot_exposure
    return rate * prior.processes * prior.follow_up
