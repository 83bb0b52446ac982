"""Registry counts in the potential: survivors ~ Binomial(at risk, exp(−cumulative hazard in the interval))."""

import math

from dpem_core._arrays import Floats, Integers, Records
from dpem_core._compile import Record, inner
from dpem_core.sampler._state import Chain, RiskSets


@inner
def _seek(segments: Records, cursor: Integers, time: float) -> bool:
    """Put each process's cursor on the segment that holds a time. Returns whether any moved."""
    moved = False
    for process in range(len(cursor)):
        index = cursor[process]
        while segments[index].time > time:
            index -= 1
        while not segments[index + 1].first and segments[index + 1].time <= time:
            index += 1
        moved |= index != cursor[process]
        cursor[process] = index
    return moved


@inner
def hazard_at_cursor(segments: Records, cursor: Integers, values: Floats, group: int) -> float:
    total = 0.0
    for process in range(len(cursor)):
        total += values[process, group] * segments[cursor[process]].level
    return math.exp(total)


@inner
def _cross(segments: Records, cursor: Integers, values: Floats, count: Record, hazard: float) -> tuple[float, float]:
    """The cumulative hazard in an interval, with each segment's part left in `within`; and the hazard at its end."""
    for process in range(len(cursor)):
        segments[cursor[process]].within = 0.0
    cumulative, now = 0.0, count.start
    while True:
        changing, until = -1, count.stop
        for process in range(len(cursor)):
            following = segments[cursor[process] + 1]
            if not following.first and following.time < until:
                changing, until = process, following.time
        piece = hazard * (until - now)
        cumulative += piece
        for process in range(len(cursor)):
            segments[cursor[process]].within += piece
        if changing < 0:
            return cumulative, hazard
        cursor[changing] += 1
        segments[cursor[changing]].within = 0.0
        now, hazard = until, hazard_at_cursor(segments, cursor, values, count.group)


@inner
def counts_potential(chain: Chain, risk: RiskSets, low: int, high: int) -> float:
    """For the intervals that segments low..high reach into. Derivatives are added to `gradient`.

    With several processes those are all of the segments, and each cursor must be somewhere in its own process.
    """
    segments, cursor = chain.segments, chain.cursor
    if len(cursor) == 1:
        cursor[0] = low
    since = segments[low].time
    until = math.inf if segments[high + 1].first else segments[high + 1].time
    total, hazard, group = 0.0, 0.0, -1
    for number in range(len(risk.counts)):
        count = risk.counts[number]
        if count.stop <= since or count.start >= until:
            continue
        if _seek(segments, cursor, count.start) or count.group != group:
            hazard, group = hazard_at_cursor(segments, cursor, risk.values, count.group), count.group
        cumulative, hazard = _cross(segments, cursor, risk.values, count, hazard)
        total += count.survivors * cumulative
        slope = count.survivors
        if count.deaths:
            dying = -math.expm1(-cumulative - count.background)
            total -= count.deaths * math.log(dying)
            slope -= count.deaths * (1 - dying) / dying
        for process in range(len(cursor)):
            index = cursor[process] + 1
            while index > cursor[process] or segments[index].time > count.start:
                index -= 1
                segments[index].gradient += risk.values[process, group] * slope * segments[index].within
    return total
