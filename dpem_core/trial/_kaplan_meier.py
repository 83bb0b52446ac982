"""The Kaplan-Meier estimate. Written out because importing lifelines takes seconds, and the first page draws it."""

import math
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._interval import Z_95


class KaplanMeier(NamedTuple):
    """Steps at zero, each event time and the last time. Limits are Greenwood's, on the log-log scale."""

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
        margin = Z_95 * math.sqrt(after**2 @ self.greenwood)
        return float(after[0]), max(float(after[0]) - margin, 0), min(float(after[0]) + margin, until)


def at_risk(time: Floats, times: Floats) -> Integers:
    return len(time) - np.searchsorted(np.sort(time), times)


def kaplan_meier(time: Floats, event: Flags) -> KaplanMeier:
    times, events = np.unique(time[event], return_counts=True)
    times = np.concatenate([[0], times, [time.max()]])
    events = np.concatenate([[0], events, [0]])
    risk = at_risk(time, times).astype(float)
    survival = np.cumprod(1 - events / risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        greenwood = np.where(risk > events, events / (risk * (risk - events)), 0)
        spread = np.exp(np.nan_to_num(Z_95 * np.sqrt(np.cumsum(greenwood)) / -np.log(survival)))
    upper = survival ** (1 / spread)
    # Where the last patient has the event the formula gives no doubt at all, so the limit before it stands.
    upper[survival == 0] = upper[survival > 0][-1]
    return KaplanMeier(times, survival, survival**spread, upper, greenwood)
