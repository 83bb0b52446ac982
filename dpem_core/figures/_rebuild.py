"""Patients from a published curve, after Guyot et al. (2012) and Liu, Zhou and Lee (2021).

Between two printed numbers at risk, censoring is spread evenly, and each drop of the curve takes the events that bring
the running Kaplan-Meier estimate nearest to it. How many are censored follows from the numbers at risk.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core.data._published import PublishedArm
from dpem_core.figures._published_checks import check_published, total_patients

_TRACING_ERROR = 0.004  # of the time axis
_SKEWS = np.geomspace(0.2, 5, 33)  # of censoring within each interval: from late to early
_SAMPLED_EVENTS = 3  # at each point, from which the points are taken for samples of a curve, and not its corners


class _State(NamedTuple):
    at_risk: int
    survival: float
    events: tuple[float, ...] = ()
    censored: tuple[float, ...] = ()


class _Drops(NamedTuple):
    times: Floats
    survival: Floats


def rebuild_patients(arm: PublishedArm, keep_ties: bool = False) -> tuple[Floats, Flags]:
    """Times, in the curve's unit, and events."""
    check_published(arm)
    rebuilder = _Rebuilder(arm)
    found = rebuilder.matching(arm.events) if arm.events is not None else rebuilder.run()
    events = np.array(found.events) if keep_ties else _without_ties(np.array(found.events), np.array(rebuilder.edges))
    time = np.concatenate([events, found.censored, np.full(found.at_risk, rebuilder.edges[-1])])
    order = np.argsort(time, kind="stable")
    return time[order], (np.arange(len(time)) < len(events))[order]


class _Rebuilder:
    def __init__(self, arm: PublishedArm) -> None:
        printed = dict(zip(arm.risk_times, arm.at_risk, strict=True)) | {0.0: total_patients(arm)}
        end = max(arm.times[-1], *(time for time, count in printed.items() if count))
        # Nobody is followed past the curve's end, so a later number at risk says only that nobody is left.
        self._empties = any(time > end for time in printed)
        self._counts = [count for time, count in sorted(printed.items()) if time <= end]
        self.edges = [*sorted(time for time in printed if time <= end), end]
        self._drops = _drops(arm, self._counts[0])

    def run(self, last_censored: int | None = None, skew: float = 1.0) -> _State:
        state, rate = _State(self._counts[0], 1.0), 0.0
        for number, left in enumerate(self._counts[1:]):
            before = len(state.censored)
            state = self._down_to(state, number, left, skew)
            rate = (len(state.censored) - before) / (self.edges[number + 1] - self.edges[number])
        last = len(self._counts) - 1
        if last_censored is None:  # as many a year as just before; or all, if the next number printed is zero
            if self._empties:
                return self._down_to(state, last, min(state.at_risk, 1), skew, final=True)
            last_censored = round(rate * (self.edges[-1] - self.edges[-2]))
        most = _most(lambda censored: self._through(state, last, censored, skew, 0).at_risk > 0, last_censored)
        return self._through(state, last, most, skew, 0)

    def matching(self, events: int) -> _State:
        """With that many events, if the censoring after the last number at risk, or its timing, can give it."""
        tried = [self.run()]
        most = _most(lambda censored: len(self.run(censored).events) >= events, self._counts[-1])
        tried += [self.run(most), self.run(most + 1)]
        if events not in [len(one.events) for one in tried]:
            last = 0 if len(tried[1].events) < events else self._counts[-1]
            place = _most(lambda at: len(self.run(last, _SKEWS[at]).events) >= events, len(_SKEWS) - 2)
            tried += [self.run(last, skew) for skew in _SKEWS[place : place + 2]]
        return min(tried, key=lambda one: abs(len(one.events) - events))

    def _down_to(self, state: _State, number: int, left: int, skew: float, final: bool = False) -> _State:
        """Through an interval, so that exactly `left` are at risk after it."""

        def is_possible(censored: int) -> bool:
            return self._through(state, number, censored, skew, 0).at_risk >= left + (final and not left)

        after = self._through(state, number, _most(is_possible, state.at_risk - left), skew, left)
        # Any who are still to go are censored after the last event, where they cannot move the curve.
        start, stop = max(self.edges[number], *after.events[-1:], 0), self.edges[number + 1]
        late = np.linspace(start, stop, max(after.at_risk - left, 0) + 2)[1:-1]
        return after._replace(at_risk=after.at_risk - len(late), censored=(*after.censored, *late))

    def _through(self, state: _State, number: int, censored: int, skew: float, fewest: int) -> _State:
        """Events that would leave under `fewest` wait for the next interval."""
        start, stop = self.edges[number : number + 2]
        leaving = (start + (stop - start) * (np.arange(1, censored + 1) / (censored + 1)) ** skew).tolist()
        first, last = np.searchsorted(self._drops.times, [start, stop])
        last += number == len(self._counts) - 1 and stop in self._drops.times
        first = max(first - 1, 0)  # the last drop before, for whatever it could not take
        at_risk, survival, gone, events = state.at_risk, state.survival, 0, list[float]()
        for time, level in zip(*(part[first:last].tolist() for part in self._drops), strict=True):
            reached = bisect_left(leaving, time)
            at_risk, gone = at_risk - (reached - gone), reached
            if at_risk <= 0 or not survival:
                break
            room = at_risk - (fewest and fewest + censored - gone)
            if (count := min(round(at_risk * (1 - level / survival)), room)) > 0:
                events += [max(time, start)] * count
                at_risk, survival = at_risk - count, survival * (1 - count / at_risk)
        return _State(at_risk - (censored - gone), survival, (*state.events, *events), (*state.censored, *leaving))


def _most(holds: Callable[[int], bool], limit: int) -> int:
    """The largest number up to the limit for which something holds, or zero."""
    return max(bisect_left(range(limit + 1), True, key=lambda number: not holds(number)) - 1, 0)


def _drops(arm: PublishedArm, patients: int) -> _Drops:
    times, survival = np.append(0, arm.times), np.append(1, arm.survival)
    falls = -np.diff(survival)
    if np.mean(falls > 0) > 0.9 and np.median(falls) * patients >= _SAMPLED_EVENTS:
        levels = np.arange(1 - 0.5 / patients, survival[-1], -0.5 / patients)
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
