"""Times that were rounded to whole steps, such as months: the step, and which way they were rounded."""

import math
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core.data._options import RoundingOption
from dpem_core.data._survival import SurvivalData

# A step is too fine to matter if it is both under six days and under a hundredth of follow-up.
_FINE_YEARS, _FINE_SHARE = 6 / 365.25, 0.01
_SLACK = 0.08  # of a step: months that were written as days, or as years to two decimals, are a little off
_STRAY_SHARE = 0.02  # of events, which may be off the grid
_EVENTS_TRUSTED = 400  # in telling the direction: with more, the hazard's true shape would be taken for rounding
_BELOW = {"down": 0.0, "nearest": 0.5, "up": 1.0}  # steps by which an interval starts before its recorded time


class Grid(NamedTuple):
    step: float
    direction: RoundingOption
    offset: float = 0.0  # a half if the times name the middles of intervals, as 0.5, 1.5, …
    first: int = 0  # the lowest time recorded, in steps; its interval reaches back to zero

    def place(self, time: Floats) -> Integers:
        """The nearest point, in steps. A time short of the first step is a zero that was recoded."""
        steps = time / self.step - self.offset
        return np.maximum(np.where(steps < 1 - _SLACK, 0, np.rint(steps)), self.first).astype(np.int64)

    def holds(self, time: Floats) -> Flags:
        steps = time / self.step - self.offset
        return np.abs(steps - np.rint(steps)) <= _SLACK

    def start_of(self, place: Integers) -> Floats:
        """Of the interval that a point stands for."""
        return np.where(place > self.first, place + self.offset - _BELOW[self.direction], 0) * self.step


def find_grid(data: SurvivalData) -> Grid | None:
    times, counts = np.unique(data.time[data.event], return_counts=True)
    for offset in (0.0, 0.5):
        step = _step(times, counts, offset)
        if step and step >= min(_FINE_YEARS, _FINE_SHARE * data.follow_up):
            return Grid(step, "nearest", offset) if offset else _likeliest(step, data)
    return None


def _step(times: Floats, counts: Integers, offset: float) -> float | None:
    """The usual gap between event times, refined outward from zero, if nearly all events keep to it."""
    common = times[counts >= min(counts.max(initial=0) / 10, 2)]
    gaps = np.diff(common[common > 0], prepend=[0] if len(common) < 4 and not offset else [])
    if not len(gaps) or len(times) < 2:
        return None
    step = float(np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.25, method="lower")]))
    for reach in 2 ** np.arange(1, math.log2(times[-1] / step + 1) + 2):
        points = np.rint(times / step - offset) + offset
        near = (points > 0) & (points <= reach) & (np.abs(times / step - points) < 0.25)
        if near.any():
            step = float(np.sum((counts * points * times)[near]) / np.sum((counts * points**2)[near]))
    on_grid = Grid(step, "nearest", offset).holds(times)
    recoded_zero = (times < step) & ~on_grid
    stray = ~on_grid & ~(recoded_zero & (recoded_zero.sum() == 1) & (on_grid.sum() > 3) & (offset == 0))
    return step if counts[stray].sum() <= _STRAY_SHARE * counts.sum() else None


def _likeliest(step: float, data: SurvivalData) -> Grid:
    """The two ends tell the direction. Rounding down fills the zeros and empties the last step, and up the reverse."""
    place = Grid(step, "nearest").place(data.time)
    events = np.bincount(place[data.event], minlength=place.max() + 1)
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    if data.entry is not None:
        later = np.sort(data.entry)
        at_risk = np.maximum(at_risk - len(later) + np.searchsorted(later, (np.arange(len(events)) + 0.5) * step), 1)
    priors = {Grid(step, "down"): 0.25, Grid(step, "nearest"): 0.4}
    priors |= {Grid(step, "up", first=1): 0.25, Grid(step, "nearest", first=1): 0.1}

    def log_posterior(grid: Grid) -> float:
        return math.log(priors[grid]) + _start_score(grid, events, at_risk) + _end_score(grid, events, at_risk)

    return max((grid for grid in priors if data.rounding in (None, grid.direction)), key=log_posterior)


def _start_score(grid: Grid, events: Integers, at_risk: Integers) -> float:
    """The log chance of how events divide among the first steps, under a Weibull hazard of about shape 1."""
    used = min(5, len(events) - 1)
    edges = grid.start_of(np.arange(used + 1)) / grid.step
    log_shapes = np.linspace(-1.5, 1.5, 61)
    exposed = at_risk[:used] - events[:used] / 2
    expected = np.diff(edges ** np.exp(log_shapes)[:, None]) * exposed + 1e-9
    shares = expected / expected.sum(axis=1, keepdims=True)
    return float(np.logaddexp.reduce(np.log(shares) @ _trusted(events[:used]) - 0.5 * (log_shapes / 0.35) ** 2))


def _end_score(grid: Grid, events: Integers, at_risk: Integers) -> float:
    """The same for the last step against the three before it. It is whole if follow-up was cut after rounding."""
    if len(events) < 4:
        return 0.0
    exposed = at_risk - events / 2
    before = slice(max(len(events) - 4, 2), -1)
    whole = exposed[-1] / exposed[before].sum()
    odds = whole * np.array([_BELOW[grid.direction] + 1e-3, 1])
    last, earlier = _trusted(np.array([events[-1], events[before].sum()]))
    return float(np.logaddexp.reduce(np.log([0.7, 0.3]) + last * np.log(odds) - (last + earlier) * np.log1p(odds)))


def _trusted(events: Integers) -> Floats:
    return events.astype(float) * min(1.0, _EVENTS_TRUSTED / max(int(events.sum()), 1))
