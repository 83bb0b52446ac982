"""Events that bunch at regular scans or visits."""

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData

_CELLS = 2_048
_INTERVALS = np.geomspace(20 / 365.25, 1.1, 300)
_FEWEST_EVENTS = 20
# A schedule must stand out from chance by so many standard errors: as a whole, and without its strongest visit.
_WHOLE, _WITHOUT_STRONGEST = 4.5, 3.0
_LEAST_SWING = 0.4  # of the hazard about its mean, without the strongest visit
_LEAST_PEAK, _PEAKED_SHARE = 1.2, 0.6  # the hazard at a visit over that beside it, at visits with this share of events


def visit_intervals(data: SurvivalData) -> tuple[float, ...]:
    """The years between visits, and then those of a later, sparser schedule if there is one."""
    if data.event.sum() < _FEWEST_EVENTS:
        return ()
    search = _Search(data)
    first = search.best(_INTERVALS, since=0)
    if not first:
        return ()
    sparser = _INTERVALS[(1.2 * first < _INTERVALS) & (3.2 * first > _INTERVALS)]
    later = search.best(sparser, since=data.follow_up / 3)
    return (first, later) if later else (first,)


class _Search:
    def __init__(self, data: SurvivalData) -> None:
        self.edges = np.linspace(0, data.follow_up, _CELLS + 1)
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.events = np.histogram(data.time[data.event], self.edges)[0]
        self.at_risk = len(data.time) - np.searchsorted(np.sort(data.time), self.edges[:-1])
        # As one complex total, so that one interpolation gives both.
        self._totals = np.append(0, np.cumsum(self.events + 1j * self.at_risk))
        # Small ties, as a traced curve has, are one piece of evidence and not several.
        ties = np.unique(data.time[data.event], return_counts=True)[1]
        sparse = len(ties) < data.follow_up * 365.25 / 2
        self.dispersion = ties @ np.minimum(ties, 3) / ties.sum() if sparse else 1.0

    def best(self, intervals: Floats, since: float) -> float | None:
        intervals = intervals[(intervals < self.edges[-1] / 2.1) & (intervals > 8 * self.edges[1])]
        scores = np.array([0, *(self._score(interval, since) for interval in intervals), 0])
        if not scores.any():
            return None
        # Visits every 12 weeks are also at multiples of 6, so the longest interval that does nearly as well is taken.
        peaks = (scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1)) & (scores >= 0.75 * scores.max())
        return float(intervals[np.flatnonzero(peaks)[-1] - 1])

    def _score(self, interval: float, since: float) -> float:
        """How far events crowd toward multiples of the interval, in standard errors; or 0 if not convincingly."""
        events, exposure = self._around(interval)
        expected = self.at_risk * events / exposure
        visit = np.rint(turns := self.middles / interval)
        # Single precision is ample within one turn, and several times as quick.
        wave = np.cos(2 * np.pi * (turns - visit), dtype=np.float32) * (visit * interval > since)
        excess, spread = (self.events - expected) * wave, expected * wave**2
        if not (whole := excess.sum() / np.sqrt(self.dispersion * spread.sum() + 1e-9)) > _WHOLE:
            return 0.0
        crowding, variance = np.bincount(visit.astype(int), excess), np.bincount(visit.astype(int), spread) + 1e-9
        rest = np.arange(len(crowding)) != np.argmax(crowding)
        without_strongest = crowding[rest].sum() / np.sqrt(self.dispersion * variance[rest].sum())
        swing = crowding[rest].sum() / variance[rest].sum()
        stands_out = without_strongest > _WITHOUT_STRONGEST and swing > _LEAST_SWING
        return float(whole) if stands_out and self._are_peaks(interval, since) else 0.0

    def _are_peaks(self, interval: float, since: float) -> bool:
        """A hazard that jumps near a visit is higher there than on one side. A bunch is higher than on both."""
        centres = np.arange(1, self.edges[-1] / interval - 0.25) * interval
        bounds = centres[centres > since, None] + interval * np.array([-2 / 3, -1 / 4, 1 / 4, 2 / 3])
        events, exposure = self._between(bounds[:, :-1], bounds[:, 1:])
        rates = events / exposure
        peaks = rates[:, 1] > _LEAST_PEAK * rates[:, [0, 2]].max(axis=1)
        return bool(peaks.sum() >= 2 and events[peaks].sum() > _PEAKED_SHARE * events.sum())

    def _around(self, interval: float) -> tuple[Floats, Floats]:
        """Over one interval about each cell, or over the nearest that lies within follow-up."""
        start = np.clip(self.middles - interval / 2, 0, self.edges[-1] - interval)
        return self._between(start, start + interval)

    def _between(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """Events, and exposure."""
        found = np.interp(end, self.edges, self._totals) - np.interp(start, self.edges, self._totals)
        return found.real, found.imag
