"""Patients from a published curve, after Guyot et al. (2012) and Liu, Zhou and Lee (2021).

Between two printed numbers at risk, censoring is spread evenly, and each drop of the curve takes the events that bring
the running Kaplan-Meier estimate nearest to it. How many are censored follows from the numbers at risk.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core.data._published import PublishedArm
from dpem_core.figures._published_checks import check_published, is_sampled, printed_counts

_TRACING_ERROR = 0.004  # of the time axis
_SKEWS = np.geomspace(0.2, 5, 33)  # of censoring within each interval: from late to early
_FINER_SKEWS = 4_096
_MOST_LEVELS = 10_000  # that a line between two points is cut into


class _State(NamedTuple):
    """Times are held in an array for each interval."""

    at_risk: int
    survival: float
    events: tuple[Floats, ...] = ()
    censored: tuple[Floats, ...] = ()

    @property
    def event_count(self) -> int:
        return sum(map(len, self.events))


class _Drops(NamedTuple):
    times: Floats
    survival: Floats


def rebuild_patients(arm: PublishedArm, keep_ties: bool = False) -> tuple[Floats, Flags]:
    """Times, in the curve's unit, and events."""
    found, edges = _rebuilt(arm)
    events = np.concatenate(found.events)
    events = events if keep_ties else _without_ties(events, np.array(edges))
    time = np.concatenate([events, *found.censored, np.full(found.at_risk, edges[-1])])
    order = np.argsort(time, kind="stable")
    return time[order], (np.arange(len(time)) < len(events))[order]


@lru_cache(4)  # an arm is rebuilt again to be checked
def _rebuilt(arm: PublishedArm) -> tuple[_State, list[float]]:
    check_published(arm)
    rebuilder = _Rebuilder(arm)
    return rebuilder.matching(arm.events) if arm.events is not None else rebuilder.run(), rebuilder.edges


class _Rebuilder:
    def __init__(self, arm: PublishedArm) -> None:
        printed = printed_counts(arm)
        end = max(arm.times[-1], *(time for time, count in printed.items() if count))
        # Nobody is followed past the curve's end, so a later number at risk says only that nobody is left.
        self._empties = any(time > end for time in printed)
        self._counts = [count for time, count in sorted(printed.items()) if time <= end]
        self.edges = [*sorted(time for time in printed if time <= end), end]
        self._drops = _drops(arm, self._counts[0])
        self._starts: dict[float, tuple[_State, float]] = {}
        self._room: dict[float, int] = {}

    def run(self, last_censored: int | None = None, skew: float = 1.0) -> _State:
        state, rate = self._before_last(skew)
        last = len(self._counts) - 1
        if last_censored is None:  # as many a year as just before; or all, if the next number printed is zero
            if self._empties:
                return self._down_to(state, last, min(state.at_risk, 1), skew, final=True)
            last_censored = round(rate * (self.edges[-1] - self.edges[-2]))
        if (after := self._through(state, last, last_censored, skew, 0)).at_risk > 0:
            return after
        if skew not in self._room:  # the most that leave somebody to reach the curve's end
            self._room[skew] = _most(lambda gone: self._through(state, last, gone, skew, 0).at_risk > 0, last_censored)
        return self._through(state, last, min(self._room[skew], last_censored), skew, 0)

    def _before_last(self, skew: float) -> tuple[_State, float]:
        """At the last number at risk; and the rate of censoring just before it."""
        if skew not in self._starts:
            state, rate = _State(self._counts[0], 1.0), 0.0
            for number, left in enumerate(self._counts[1:]):
                state = self._down_to(state, number, left, skew)
                rate = len(state.censored[-1]) / (self.edges[number + 1] - self.edges[number])
            self._starts[skew] = state, rate
        return self._starts[skew]

    def matching(self, events: int) -> _State:
        """With that many events, if the censoring after the last number at risk, or its timing, can give it."""
        tried = [self.run()]
        most = _most(lambda censored: self.run(censored).event_count >= events, self._counts[-1])
        tried += [self.run(most), self.run(most + 1)]
        if events not in [one.event_count for one in tried]:
            last = 0 if tried[1].event_count < events else self._counts[-1]
            place = _most(lambda at: self.run(last, _SKEWS[at]).event_count >= events, len(_SKEWS) - 2)
            tried += [self.run(last, skew) for skew in _SKEWS[place : place + 2]]
            if tried[-2].event_count > events > tried[-1].event_count:  # among many patients one step is many events
                finer = np.geomspace(_SKEWS[place], _SKEWS[place + 1], _FINER_SKEWS)
                place = _most(lambda at: self.run(last, finer[at]).event_count >= events, len(finer) - 2)
                tried += [self.run(last, skew) for skew in finer[place : place + 2]]
        return min(tried, key=lambda one: abs(one.event_count - events))

    def _down_to(self, state: _State, number: int, left: int, skew: float, final: bool = False) -> _State:
        """Through an interval, so that exactly `left` are at risk after it."""

        def is_possible(censored: int) -> bool:
            return self._through(state, number, censored, skew, 0).at_risk >= left + (final and not left)

        after = self._through(state, number, _most(is_possible, state.at_risk - left), skew, left)
        # Any who are still to go are censored after the last event, where they cannot move the curve.
        start, stop = max([self.edges[number], *after.events[-1][-1:]]), self.edges[number + 1]
        late = np.linspace(start, stop, max(after.at_risk - left, 0) + 2)[1:-1]
        censored = *state.censored, np.append(after.censored[-1], late)
        return after._replace(at_risk=after.at_risk - len(late), censored=censored)

    def _through(self, state: _State, number: int, censored: int, skew: float, fewest: int) -> _State:
        """Events that would leave under `fewest` wait for the next interval."""
        start, stop = self.edges[number : number + 2]
        leaving = start + (stop - start) * (np.arange(1, censored + 1) / (censored + 1)) ** skew
        first, last = np.searchsorted(self._drops.times, [start, stop])
        last += number == len(self._counts) - 1 and stop in self._drops.times
        first = max(first - 1, 0)  # the last drop before, for whatever it could not take
        times, levels = (part[first:last] for part in self._drops)
        at_risk, survival, gone, counts = state.at_risk, state.survival, 0, list[int]()
        for reached, level in zip(np.searchsorted(leaving, times).tolist(), levels.tolist(), strict=True):
            at_risk, gone = at_risk - (reached - gone), reached
            if at_risk <= 0 or not survival:
                break
            room = at_risk - (fewest and fewest + censored - gone)
            counts.append(count := max(min(round(at_risk * (1 - level / survival)), room), 0))
            at_risk, survival = at_risk - count, survival * (1 - count / at_risk)
        events = np.repeat(np.maximum(times[: len(counts)], start), counts)
        return _State(at_risk - (censored - gone), survival, (*state.events, events), (*state.censored, leaving))


def _most(holds: Callable[[int], bool], limit: int) -> int:
    """The largest number up to the limit for which something holds, or zero."""
    return max(bisect_left(range(limit + 1), True, key=lambda number: not holds(number)) - 1, 0)


def _drops(arm: PublishedArm, patients: int) -> _Drops:
    times, survival = np.append(0, arm.times), np.append(1, arm.survival)
    falls = -np.diff(survival)
    if is_sampled(arm):
        step = max(0.5 / patients, 1 / _MOST_LEVELS)
        levels = np.arange(1 - step, survival[-1], -step)
        return _Drops(np.interp(-levels, -survival, times), levels)
    return _Drops(times[1:][falls > 0], survival[1:][falls > 0])


def _without_ties(events: Floats, edges: Floats) -> Floats:
    """Each drop's events are spread evenly about it, no further than its neighbours, and within its interval."""
    if not len(events):
        return events
    blur = _TRACING_ERROR * edges[-1]
    interval = np.minimum(np.searchsorted(edges, events, side="right"), len(edges) - 1)
    # A drop is often traced as several, a hair apart.
    slots = np.column_stack([interval, np.floor(events / (blur / 4))])
    _, firsts, drop, counts = np.unique(slots, axis=0, return_index=True, return_inverse=True, return_counts=True)
    centre = np.bincount(drop, events) / counts
    padded = np.concatenate([[-np.inf], events, [np.inf]])
    before = centre - padded[np.maximum(firsts + 1 - counts, 0)]
    after = padded[np.minimum(firsts + 2 * counts, len(padded) - 1)] - centre
    reach = np.clip(np.minimum(before, after), blur / 4, np.minimum(counts * blur, edges[-1] / 10)) / 2
    low = np.maximum(centre - reach, edges[interval[firsts] - 1])
    high = np.minimum(centre + reach, edges[interval[firsts]])
    places = (np.arange(len(events)) - firsts[drop] + 0.5) / counts[drop]
    return np.where(counts[drop] > 1, low[drop] + places * (high - low)[drop], events)
