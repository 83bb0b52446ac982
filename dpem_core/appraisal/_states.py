"""One arm's time in each state, draw by draw."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._interval import Interval
from dpem_core.outcomes._curves import Curves, Quantity, merge_times, rows_of

State = Literal["alive", "progression_free", "progressed", "on_treatment"]
STATE_NAMES: dict[State, str] = {
    "progression_free": "Progression-free",
    "progressed": "Progressed",
    "alive": "Alive",
    "on_treatment": "On treatment",
}
Measure = Callable[[Curves], Quantity]  # linear in each draw's own survival, such as a share at some times or a mean
_BLOCK = 128
_LEAST_CUT = 1e-3  # of the patients: curves that cross by less, as most do near zero, have not been cut


def estimated(estimate: Floats, draws: Floats) -> Quantity:
    return Quantity(np.concatenate([np.asarray(estimate)[None], draws]), True)


def from_cumulative(times: Floats, cumulative: Floats, plug_in: bool) -> Curves:
    cells = (np.maximum(np.diff(cumulative, axis=1), 0) / np.diff(times)).astype(np.float32)
    return Curves(times, np.log(np.pad(np.maximum(cells, 1e-30), ((0, 0), (1, 0)), "edge")), cells, plug_in)


def _cumulative(curves: Curves, rows: Integers, times: Floats) -> Floats:
    """Some rows' cumulative hazards, on a grid that holds their own."""
    cell = np.minimum(np.searchsorted(curves.times, (times[:-1] + times[1:]) / 2), len(curves.times) - 1) - 1
    found = np.zeros((len(rows), len(times)))
    np.cumsum(curves.cell_hazard[rows].take(cell, axis=1) * np.diff(times), axis=1, out=found[:, 1:])
    return found


class Cap(NamedTuple):
    """What holding a curve under overall survival did to it."""

    share: float  # of the draws
    since: float | None  # the median year, in those draws
    years_lost: Interval


@dataclass(frozen=True, eq=False)
class Within:
    """An endpoint's curves, in the order of those of overall survival, and never above them."""

    own: Curves
    order: Integers
    ceiling: Curves

    @cached_property
    def _capped(self) -> tuple[list[Curves], float, float | None]:
        """The curves, in blocks of rows, which keeps the working arrays small; the share that are cut; and when."""
        times = merge_times(self.own.times, self.ceiling.times)
        rows = np.column_stack([self.order + self.own.plug_in, np.arange(len(self.order)) + self.ceiling.plug_in])
        rows = np.vstack([[0, 0], rows]) if self._plug_in else rows
        blocks, firsts = [], []
        for start in range(0, len(rows), _BLOCK):
            own, limit = rows[start : start + _BLOCK].T
            mine, most = _cumulative(self.own, own, times), _cumulative(self.ceiling, limit, times)
            cut = np.exp(-mine.astype(np.float32)) - np.exp(-most.astype(np.float32)) > _LEAST_CUT
            firsts.append(np.where(cut.any(axis=1), times[np.argmax(cut, axis=1)], np.nan))
            cells = (np.diff(np.maximum(mine, most), axis=1) / np.diff(times)).astype(np.float32)
            # No measure needs the hazard at a point, which would double what is kept.
            blocks.append(Curves(times, np.broadcast_to(np.float32(np.nan), mine.shape), cells))
        first = np.concatenate(firsts)[int(self._plug_in) :]
        since = first[~np.isnan(first)]
        return blocks, len(since) / len(first), float(np.median(since)) if len(since) else None

    @property
    def _plug_in(self) -> bool:
        return self.own.plug_in and self.ceiling.plug_in

    def measured(self, measure: Measure) -> Quantity:
        """Where only one of the two is at its maximum likelihood, the estimate loses what the draws lose on average."""
        found = Quantity(np.concatenate([measure(block).draws for block in self._capped[0]]), self._plug_in)
        if self.own.plug_in == self.ceiling.plug_in:
            return found
        own = measure(self.own)
        lost = np.maximum(own.draws[self.order] - found.draws, 0).mean(axis=0)
        return estimated(np.maximum(own.estimate - lost, 0), found.draws)

    def cap(self, ceiling: Quantity) -> Cap:
        horizon = float(self.own.times[-1])
        own, left = self.own.mean_survival(horizon), self.measured(lambda curves: curves.mean_survival(horizon))
        kept = np.minimum(rows_of(left), rows_of(ceiling))
        lost = np.maximum(np.append(own.estimate, own.draws[self.order]) - kept, 0)
        return Cap(*self._capped[1:], Quantity(lost, True).interval())


@dataclass(frozen=True, eq=False)
class States:
    """Overall survival is never changed. Every quantity has its estimate first, and estimates add up as states do."""

    alive: Curves
    progression_free: Within | None = None
    on_treatment: Within | None = None
    _years: dict[tuple[State, float], Quantity] = field(default_factory=dict)

    @property
    def names(self) -> list[State]:
        split: list[State] = ["progression_free", "progressed"] if self.progression_free else []
        return [*split, "alive", *(["on_treatment"] if self.on_treatment else [])]  # type: ignore[list-item]

    def measured(self, measure: Measure) -> dict[State, Quantity]:
        alive = rows_of(measure(self.alive))
        found: dict[State, Floats] = {"alive": alive}
        if self.progression_free:
            found["progression_free"] = np.minimum(rows_of(self.progression_free.measured(measure)), alive)
            found["progressed"] = alive - found["progression_free"]
        if self.on_treatment:
            found["on_treatment"] = np.minimum(rows_of(self.on_treatment.measured(measure)), alive)
        return {state: Quantity(found[state], True) for state in self.names}

    def years(self, state: State, discount_rate: float = 0.0) -> Quantity:
        if (state, discount_rate) not in self._years:
            horizon = float(self.alive.times[-1])
            found = self.measured(lambda curves: curves.mean_survival(horizon, discount_rate))
            self._years.update({(name, discount_rate): years for name, years in found.items()})
        return self._years[state, discount_rate]

    def shares(self, times: Floats) -> dict[State, Quantity]:
        """Of the patients, at each time."""
        return self.measured(lambda curves: curves.survival(times))

    def cap(self, state: State) -> Cap | None:
        within = {"progression_free": self.progression_free, "on_treatment": self.on_treatment}.get(state)
        return within.cap(self.years("alive")) if within else None
