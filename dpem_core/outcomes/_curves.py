"""Draws of the hazard over time: what every model returns, and what every output is computed from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._interval import Interval

# Half a minute of life: beyond this a hazard changes no result, and it keeps sums finite.
LARGEST_HAZARD = 1e6
_TRIAL_CELLS = 64
_CELL_GROWTH = 0.025
_FIRST_TIME, _EARLY_GROWTH = 0.5 / 365.25, 0.15
# Survival stops short of zero, so that a model can divide by it.
_LARGEST_CUMULATIVE = 690.0
_ROUGH_CELLS = 48
_WIDEST_CELL = 0.5
_ROWS_IN_CACHE = 128
_MANY_TIMES = 100


@dataclass(frozen=True, eq=False)
class Quantity:
    """A value for each draw, along the first axis."""

    _values: Floats
    _plug_in: bool = False  # the first row is the value at the maximum likelihood, and not a draw

    @property
    def draws(self) -> Floats:
        return self._values[1:] if self._plug_in else self._values

    @property
    def estimate(self) -> Floats:
        """As `interval` gives it, without the sorting."""
        return self._values[0] if self._plug_in else self._values.mean(axis=0)

    def interval(self, *, median: bool = False) -> Interval:
        """The value at the maximum likelihood, or else the posterior mean or median, with 95% limits."""
        ordered = np.sort(np.ascontiguousarray(self.draws.T))
        lower, middle, upper = (ordered[..., round(share * (len(self.draws) - 1))] for share in (0.025, 0.5, 0.975))
        estimate = self._values[0] if self._plug_in else middle if median else self.draws.mean(axis=0)
        return Interval(estimate[()], lower[()], upper[()])

    def __sub__(self, other: "Quantity") -> "Quantity":
        return replace(self, _values=self._values - other._values)

    def __truediv__(self, other: "Quantity") -> "Quantity":
        return replace(self, _values=self._values / other._values)


def rows_of(quantity: Quantity) -> Floats:
    """The estimate, and then the draws."""
    return np.concatenate([np.asarray(quantity.estimate)[None], quantity.draws])


@dataclass(frozen=True, eq=False)
class Curves:
    """One model's draws for one arm. Times are in years, from 0 to the horizon.

    Each draw is a step hazard on a fine grid, whose cumulative hazard is the model's own at every grid time.
    """

    times: Floats
    log_hazard: NDArray[np.float32]  # [draw, time]
    cell_hazard: NDArray[np.float32]  # [draw, cell]: the mean between two times
    plug_in: bool = False  # the first row is at the maximum likelihood, and is not a draw

    def hazard(self, times: ArrayLike) -> Quantity:
        """The hazard a year."""
        return Quantity(np.exp(np.clip(self._at(self.log_hazard, times), -300, 300)), self.plug_in)

    def cumulative_hazard(self, times: ArrayLike) -> Quantity:
        return Quantity(self._cumulative_at(times), self.plug_in)

    def survival(self, times: ArrayLike) -> Quantity:
        return Quantity(_survival(self._cumulative_at(times)), self.plug_in)

    def survival_band(self, times: ArrayLike | None = None) -> Interval:
        """The interval of `survival`, at the grid's times if none are given, with few exponentials."""
        cumulative = self._cumulative() if times is None else self._cumulative_at(times)
        _, lower, upper = Quantity(-cumulative, self.plug_in).interval()
        estimate = _survival(cumulative[0]) if self.plug_in else _survival(cumulative).mean(axis=0)
        return Interval(estimate, _survival(-np.asarray(lower)), _survival(-np.asarray(upper)))

    def mean_survival(self, times: ArrayLike, discount_rate: float = 0.0) -> Quantity:
        """Life years up to each time, weighted by (1 + discount_rate)^−t. Exact for a step hazard."""
        if not isinstance(times, float | int):
            return Quantity(self._mean_survival(times, discount_rate), self.plug_in)
        if (times, discount_rate) not in self._means:
            self._means[times, discount_rate] = self._mean_survival(times, discount_rate)
        return Quantity(self._means[times, discount_rate].copy(), self.plug_in)

    @cached_property
    def _means(self) -> dict[tuple[float, float], Floats]:
        """Kept, because several tables ask for the same few."""
        return {}

    def _mean_survival(self, times: ArrayLike, discount_rate: float) -> Floats:
        cell, share = self._locate(times)
        used = int(np.max(cell)) + 1
        widths = np.diff(self.times[: used + 1])
        found = np.empty((len(self.cell_hazard), *np.shape(cell)))
        for start in range(0, len(found), _ROWS_IN_CACHE):
            rows = slice(start, start + _ROWS_IN_CACHE)
            falls = np.add(self.cell_hazard[rows, :used], math.log1p(discount_rate), dtype=float)
            falls *= -widths
            np.minimum(falls, -1e-300, out=falls)
            lost = np.expm1(falls)
            alive = np.ones((len(falls), used))
            np.cumprod(1 + lost[:, :-1], axis=1, out=alive[:, 1:])
            lost *= alive
            lost /= falls  # now the mean share alive in each cell
            lost *= widths
            before = np.cumsum(lost, axis=1)[:, cell] - lost[:, cell] if np.ndim(cell) else lost[:, :-1].sum(axis=1)
            found[rows] = before + alive[:, cell] * share * widths[cell] * _mean_decay(-falls[:, cell] * share)
        return found

    def median_survival(self) -> Quantity:
        """Infinite in a draw where more than half are alive at the horizon."""
        cumulative, rows = self._cumulative(), np.arange(len(self.cell_hazard))
        cell = np.argmax(cumulative >= math.log(2), axis=1) - 1
        with np.errstate(divide="ignore", invalid="ignore"):
            reached = self.times[cell] + (math.log(2) - cumulative[rows, cell]) / self.cell_hazard[rows, cell]
        return Quantity(np.where(cell >= 0, reached, np.inf), self.plug_in)

    def refined(self, extra: Floats) -> "Curves":
        """The same curves, on a grid that also has these times."""
        times = merge_times(self.times, extra[(extra > 0) & (extra < self.times[-1] - 1e-9)])
        cell = self._locate((times[:-1] + times[1:]) / 2)[0]
        within, share = self._locate(times)
        log_hazard, is_new = self.log_hazard.take(within + (share > 0), axis=1), (share > 0) & (share != 1)
        log_hazard[:, is_new] = self._at(self.log_hazard, times[is_new])
        return Curves(times, log_hazard, self.cell_hazard.take(cell, axis=1), self.plug_in)

    def estimated(self) -> "Curves":
        """Only the curve at the maximum likelihood, as if it were one draw."""
        return Curves(self.times, self.log_hazard[:1], self.cell_hazard[:1])

    def some(self, draws: NDArray[np.integer]) -> "Curves":
        rows = draws + self.plug_in
        return Curves(self.times, self.log_hazard[rows], self.cell_hazard[rows])

    def until(self, horizon: float) -> "Curves":
        """Without what comes after one of the grid's times."""
        kept = int(np.searchsorted(self.times, horizon + 1e-9))
        return Curves(self.times[:kept], self.log_hazard[:, :kept], self.cell_hazard[:, : kept - 1], self.plug_in)

    def _cumulative_at(self, times: ArrayLike) -> Floats:
        if np.ndim(times):
            return self._at(self._cumulative(), times)
        cell, share = self._locate(times)
        widths = np.diff(self.times[: cell + 2])
        widths[-1] *= share
        return np.einsum("dc,c->d", self.cell_hazard[:, : cell + 1], widths)

    def _cumulative(self) -> Floats:
        if (cumulative := vars(self).get("_kept_cumulative")) is None:
            cumulative = np.zeros(self.log_hazard.shape)
            np.cumsum(self.cell_hazard * np.diff(self.times), axis=1, out=cumulative[:, 1:])
            if len(self.times) < 3 * _ROUGH_CELLS:  # a preview's is small, and is asked for many times
                vars(self)["_kept_cumulative"] = cumulative
        return cumulative

    @property
    def bands(self) -> tuple[Interval, Interval]:
        """The hazard and survival at the grid's times, kept because every chart asks for them."""
        # Not a cached_property, which before Python 3.12 makes all threads take turns.
        if "_kept_bands" not in vars(self):
            vars(self)["_kept_bands"] = self._bands()
        return vars(self)["_kept_bands"]

    def _bands(self) -> tuple[Interval, Interval]:
        log_hazard = Quantity(self.log_hazard, self.plug_in).interval(median=True)  # type: ignore[arg-type]
        hazard = Interval(*(np.exp(np.clip(part.astype(float), -300, 300)) for part in log_hazard))
        return hazard, self.survival_band()

    def _locate(self, times: ArrayLike) -> tuple[NDArray[np.intp], Floats]:
        """Each time's cell, and how far through it the time is."""
        times = np.asarray(times, dtype=float)
        if not np.all((times >= 0) & (times <= self.times[-1] + 1e-9)):
            raise InputError(f"Times must lie between 0 and the horizon ({self.times[-1]:g} years).")
        cell = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.times) - 2)
        return cell, (times - self.times[cell]) / np.diff(self.times)[cell]

    def _at(self, values: NDArray[np.floating], times: ArrayLike) -> Floats:
        cell, share = self._locate(times)
        if cell.ndim == 1 and len(cell) > _MANY_TIMES and len(values) > _ROWS_IN_CACHE:
            by_time = np.ascontiguousarray(values.T)  # rows are far quicker to gather than columns
            found = np.empty((len(cell), len(values)))
            for row, at, part in zip(found, cell, share, strict=True):
                np.add(by_time[at] * (1 - part), by_time[at + 1] * part, out=row)
            return found.T
        found = np.multiply(values.take(cell, axis=1), 1 - share, dtype=float)
        found += np.multiply(values.take(cell + 1, axis=1), share, dtype=float)
        return found


def _survival(cumulative: Floats) -> Floats:
    return np.exp(-np.minimum(cumulative, _LARGEST_CUMULATIVE))


def _mean_decay(decay: Floats) -> Floats:
    """The mean of exp(−decay·u) over u in (0, 1)."""
    decay = np.maximum(decay, 1e-300)
    return -np.expm1(-decay) / decay


def time_grid(follow_up: float, horizon: float, extra: ArrayLike = ()) -> Floats:
    """Even cells over follow-up, ever finer ones toward zero where a hazard may be steep, and widening ones after."""
    even = np.linspace(0, follow_up, _TRIAL_CELLS + 1)[math.ceil(1 / _EARLY_GROWTH) :]
    early_cells = math.ceil(math.log(even[0] / min(_FIRST_TIME, even[0] / 50), 1 + _EARLY_GROWTH))
    early = even[0] / (1 + _EARLY_GROWTH) ** np.arange(1, early_cells + 1)
    later = [follow_up]
    while later[-1] < horizon:
        later.append(later[-1] + min(_CELL_GROWTH * later[-1], _WIDEST_CELL))
    regular = np.concatenate([early, even, later[:-1]])
    wanted = merge_times(np.append(horizon, np.asarray(extra, dtype=float)), np.array([0, follow_up]))
    return merge_times(regular, wanted)


def rough_time_grid(follow_up: float, horizon: float, extra: ArrayLike = ()) -> Floats:
    """A third as many cells, which is enough for a preview's digits."""
    later = np.geomspace(follow_up, horizon, _ROUGH_CELLS + 1)
    wanted = merge_times(np.append(horizon, np.asarray(extra, dtype=float)), np.array([0, follow_up]))
    return merge_times(np.append(np.linspace(0, follow_up, _ROUGH_CELLS // 2 + 1), later), wanted)


def merge_times(times: Floats, wanted: Floats) -> Floats:
    """Both sets of times, less those of the first that only rounding separates from one of the second."""
    apart = np.abs(times[:, None] - wanted).min(axis=1, initial=np.inf) > 1e-9
    return np.union1d(times[apart], wanted)


def curves_from_cumulative(times: Floats, log_hazard: Floats, cumulative: Floats, plug_in: bool = False) -> Curves:
    """Curves from a model's own functions, which may have overflowed where nobody is left alive."""
    with np.errstate(invalid="ignore", over="ignore"):
        cells = np.diff(np.maximum.accumulate(cumulative, axis=1), axis=1) / np.diff(times)
    cells = np.minimum(np.nan_to_num(cells, nan=LARGEST_HAZARD), LARGEST_HAZARD)
    log_hazard = np.clip(np.nan_to_num(log_hazard, nan=math.log(LARGEST_HAZARD)), -300, math.log(LARGEST_HAZARD))
    return Curves(times, log_hazard.astype(np.float32), cells.astype(np.float32), plug_in)
