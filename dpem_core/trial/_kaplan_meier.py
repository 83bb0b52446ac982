"""The Kaplan-Meier estimate. Written out because importing lifelines takes seconds, and the first page draws it."""

import math
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._interval import Z_95
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times


class KaplanMeier(NamedTuple):
    """Steps at zero, each event and the end. Limits are Greenwood's, or robust ones, on the log-log scale."""

    times: Floats
    survival: Floats
    lower: Floats
    upper: Floats
    greenwood: Floats  # each step's term in the variance of log survival

    def at(self, times: Floats) -> Floats:
        return self.survival[np.searchsorted(self.times, times, side="right") - 1]

    def mean_survival(self, until: float) -> tuple[float, float, float]:
        """The area under the curve up to a time, flat after its last step, with 95% limits."""
        areas = self.survival * np.diff(np.minimum(np.append(self.times, until), until))
        after = np.cumsum(areas[::-1])[::-1]
        margin = Z_95 * math.sqrt(max(after**2 @ self.greenwood, 0))
        return float(after[0]), max(float(after[0]) - margin, 0), min(float(after[0]) + margin, until)


def total_from(time: Floats, amounts: Floats, times: Floats) -> Floats:
    """The sum of the amounts whose time is at or after each of the `times`."""
    order = np.argsort(time)
    return np.append(np.cumsum(amounts[order][::-1])[::-1], 0)[np.searchsorted(time[order], times)]


def at_risk(data: SurvivalData, times: Floats, weights: Floats | None = None) -> Floats:
    """A patient is at risk from just after their entry, or from zero."""
    weights = np.ones(len(data.time)) if weights is None else weights
    risk = total_from(data.time, weights, times)
    if data.entry is not None:
        risk -= total_from(data.entry, weights * (data.entry > 0), times)
    return np.where(risk > 1e-9 * weights.min(), risk, 0)


def kaplan_meier(data: SurvivalData) -> KaplanMeier:
    """Of all the patients, whatever their arm."""
    weights = effective_weights(data)
    times, step = np.unique(data.time[data.event], return_inverse=True)
    times = np.concatenate([[0], times, [data.follow_up]])
    events = np.concatenate([[0], np.bincount(step, weights[data.event]), [0]])
    risk = np.maximum(at_risk(data, times, weights), 1e-300)
    left = np.where(risk - events > 1e-9 * risk, risk - events, 0)
    survival = np.cumprod(np.where(events > 0, left / risk, 1), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        greenwood = np.where((left > 0) & (events > 0), events / (risk * left), 0)
        if data.weight is not None:
            greenwood = np.diff(_robust_variance(data, times, greenwood, np.where(left > 0, 1 / left, 0)), prepend=0)
        spread = np.exp(np.nan_to_num(Z_95 * np.sqrt(np.cumsum(greenwood)) / -np.log(survival)))
    upper = survival ** (1 / spread)
    # Where the last patient has the event the formula gives no doubt at all, so the limit before it stands.
    upper[survival == 0] = upper[survival > 0][-1]
    return KaplanMeier(times, survival, survival**spread, upper, greenwood)


def _robust_variance(data: SurvivalData, times: Floats, greenwood: Floats, own_step: Floats) -> Floats:
    """Of log survival at each step: the sum of the patients' squared influences, as in R's survfit."""
    squares, running = effective_weights(data) ** 2, np.cumsum(greenwood)
    last = np.searchsorted(times[:-1], data.time, side="right") - 1
    first = np.where(entry_times(data) > 0, np.searchsorted(times[:-1], entry_times(data), side="right") - 1, 0)
    before = running[first]

    def so_far(steps: Integers, amounts: Floats) -> Floats:
        return np.cumsum(np.bincount(steps, amounts, len(times)))

    gone = so_far(last, squares * (data.event * own_step[last] - running[last] + before) ** 2)
    present = [so_far(first, squares * before**power) - so_far(last, squares * before**power) for power in range(3)]
    return np.maximum(gone + running**2 * present[0] - 2 * running * present[1] + present[2], 0)
