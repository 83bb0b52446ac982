"""Rounded times, spread back over what they stand for.

Each arm is treated alone and in sorted order, so neither the order of the rows nor that of the arms can matter.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core.data._grid import Grid
from dpem_core.data._rounding import find_rounding
from dpem_core.data._survival import SurvivalData, optional_columns

_GOLDEN = (math.sqrt(5) - 1) / 2
_COARSE = 1 / 10  # of follow-up
_CELLS = 4_096
# Where the usual tie has so many events, as a registry's days do, a model could see the ripple that spreading leaves.
_CROWDED, _BLUR_YEARS, _BLUR_SHARE = 50, 14 / 365.25, 0.01
_SHORTFALL = 3.3  # standard errors by which a last interval must lack events to be taken for incomplete

# A preview asks at every move of a slider. None stands for the data themselves, which must not be kept alive here.
_KNOWN: WeakKeyDictionary[SurvivalData, dict[bool, SurvivalData | None]] = WeakKeyDictionary()
# From an arm's times, events and phase.
Spread = Callable[[Floats, Flags, float], tuple[Floats, Flags]]


def unrounded(data: SurvivalData, flexible: bool) -> SurvivalData:
    """The data for a model. Only a `flexible` one needs ties and visits spread.

    Two knots can close in on a time that events share, and the likelihood grows without limit as they do.
    """
    known = _KNOWN.setdefault(data, {})
    if flexible not in known:
        known[flexible] = None if (spread := _unrounded(data, flexible)) is data else spread
    return known[flexible] or data


def _unrounded(data: SurvivalData, flexible: bool) -> SurvivalData:
    grid, largest_tie, visits = find_rounding(data)
    if grid:
        return _in_each_arm(_entering_midway(data, grid), partial(_over_grid, grid))
    if not flexible:
        return data
    if largest_tie:
        times, counts = np.unique(data.time[data.event], return_counts=True)
        data = _in_each_arm(data, partial(_over_gaps, times[counts > 1]))
        if counts @ counts > _CROWDED * counts.sum():
            visits = visits or (min(_BLUR_YEARS, _BLUR_SHARE * data.follow_up),) * 2
    if visits:
        data = _in_each_arm(data, lambda time, event, _: _over_visits(visits, time, event))
    return data


def _entering_midway(data: SurvivalData, grid: Grid) -> SurvivalData:
    """Times of entry that were rounded like the rest go to the middle of what they stand for."""
    if data.entry is None or not grid.holds(data.entry[data.entry > 0]).all():
        return data
    place = grid.place(data.entry)
    return replace(data, entry=np.where(data.entry > 0, (grid.start_of(place) + grid.start_of(place + 1)) / 2, 0))


def rounding_warnings(data: SurvivalData) -> list[str]:
    grid = find_rounding(data).grid
    if not grid or grid.step < _COARSE * data.follow_up:
        return []
    return [
        f"The times are rounded so coarsely that follow-up has only {data.follow_up / grid.step:.0f} intervals. They "
        "were spread at a constant hazard within each interval, so the hazard's shape is less certain than it looks."
    ]


def _in_each_arm(data: SurvivalData, spread: Spread) -> SurvivalData:
    time, event = data.time.copy(), data.event.copy()
    covariates = [values for _, (values, _) in sorted(data.covariates.items())]
    order = np.lexsort([*optional_columns(data).values(), *covariates, ~data.event, data.time, data.arm])
    arms = np.split(order, np.flatnonzero(np.diff(data.arm[order])) + 1)
    arms.sort(key=lambda members: (data.time[members].sum(), data.event[members].sum()))
    for rank, members in enumerate(arms):
        time[members], event[members] = spread(data.time[members], data.event[members], rank / len(arms))
    return replace(
        data, time=time, event=event, entry=None if data.entry is None else np.minimum(data.entry, 0.999 * time)
    )


def _shares(groups: Integers, phase: float) -> Floats:
    """Even places in (0, 1) for the members of each group, which are adjacent.

    They are dealt out in a scattered order, so that they owe nothing to the covariates. The `phase` shifts them, so
    that different arms do not meet in new ties.
    """
    _, firsts, group, counts = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    scattered = np.empty(len(groups))
    scattered[np.lexsort((np.arange(len(groups)) * _GOLDEN % 1, group))] = np.arange(len(groups))
    shift = 0.01 + 0.98 * ((0.5 + phase + group * _GOLDEN) % 1)
    return (scattered - firsts[group] + shift) / counts[group]


def _over_grid(grid: Grid, time: Floats, event: Flags, phase: float) -> tuple[Floats, Flags]:
    """Events at a constant hazard within their interval, and censored patients evenly.

    An arm ends with its last whole interval: a part of one has too few events, or too many, for its length.
    """
    place = grid.place(time)
    on_grid = grid.holds(time) | (event & (place == 0))
    events = np.bincount(place[event], minlength=place.max() + 1)
    leaving = np.bincount(place)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    edges = grid.start_of(np.arange(len(events) + 1))
    last = int(np.searchsorted(edges, time[-1] + 0.08 * grid.step)) - 2
    if _lacks_events(events[grid.first + 1 : last + 1], at_risk[grid.first + 1 : last + 1]):
        last -= 1
    last = max(last, grid.first)
    end = min(float(edges[last + 1]), time[-1])

    # Those still followed at the end were censored there, and not before.
    stays = ~event & (time == time[-1]) & (place == last)
    exposed = at_risk - (leaving - events - np.bincount(place[stays], minlength=len(events))) / 2
    chance = np.clip(events / (exposed + 0.5), 1e-9, 1 - 1e-9)[place]
    share = np.empty(len(time))
    for chosen in (event, ~event):
        share[chosen] = _shares(place[chosen], phase)
    share = np.where(event, np.log1p(-share * chance) / np.log1p(-chance), share)
    spread = np.where(on_grid & ~stays, edges[place] + share * np.diff(edges)[place], time)
    return np.minimum(spread, end), event & (spread <= end)


def _lacks_events(events: Integers, at_risk: Integers) -> bool:
    """Whether the last interval has far fewer than the three before it lead one to expect."""
    if len(events) < 3:
        return False
    total = events[-4:].sum()
    share = at_risk[-1] / at_risk[-4:].sum()
    shortfall = total * share - events[-1]
    return bool(shortfall > max(_SHORTFALL * math.sqrt(total * share * (1 - share)), 0.25 * total * share))


def _over_gaps(tied: Floats, time: Floats, event: Flags, phase: float) -> tuple[Floats, Flags]:
    """Each tie evenly, over a stretch in which it would not stand out.

    That reaches halfway to the events on either side that are twice as many places away as the tie has members.
    """
    events = time[event]
    values, firsts, tie, counts = np.unique(events, return_index=True, return_inverse=True, return_counts=True)
    before = values - events[np.maximum(firsts - 2 * counts, 0)]
    after = events[np.minimum(firsts + 3 * counts, len(events)) - 1] - values
    # At the first or last event, one side stands for both.
    alone = time[-1] / 4
    before, after = (
        np.where(own > 0, own, np.where(other > 0, other, alone)) for own, other in ((before, after), (after, before))
    )
    low = np.maximum(values - before / 2, 0)
    high = np.minimum(values + after / 2, time[-1])
    places = low[tie] + _shares(tie, phase) * (high - low)[tie]
    spread = time.copy()
    spread[event] = np.where(np.isin(events, tied), places, events)
    return spread, event


def _over_visits(intervals: tuple[float, ...], time: Floats, event: Flags) -> tuple[Floats, Flags]:
    """Stretch time so that the cumulative hazard is its own moving average over one interval between visits.

    Patients keep their order, so the Kaplan-Meier curve keeps its heights, and passes through the middles of its steps.
    """
    end = time[-1]
    if end < 2 * intervals[-1] or not event.any():
        return time, event
    jumps = event / np.arange(len(time), 0, -1)
    slope = 0.02 * jumps.sum() / end  # so that the curve always rises, and can be inverted
    times = np.linspace(0, end, _CELLS + 1)
    cumulative = np.append(0, np.cumsum(jumps))[np.searchsorted(time, times, side="right")] + slope * times
    cumulative[0] = 0
    for interval in intervals:
        cumulative = _moving_average(times, cumulative, interval)
    # Before the first visit there is a lull, which says nothing of how the hazard will vary later.
    lull = times <= 1.5 * intervals[0]
    cumulative[lull] = np.linspace(0, cumulative[lull][-1], lull.sum())
    levels = np.cumsum(jumps) - jumps / 2 + slope * time
    return np.interp(levels, cumulative, times), event & (levels <= cumulative[-1])


def _moving_average(times: Floats, cumulative: Floats, width: float) -> Floats:
    """The hazard is mirrored before zero, and repeats its last `width` after the end."""
    half = max(1, round(width / times[1] / 2))
    gained = cumulative[-1] - cumulative[-1 - 2 * half]
    extended = np.concatenate([-cumulative[half:0:-1], cumulative, cumulative[-2 * half : -half] + gained])
    return np.convolve(extended, np.ones(2 * half + 1) / (2 * half + 1), "valid")
