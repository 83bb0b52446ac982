"""One arm against the control, draw by draw."""

import math
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._interval import Interval
from dpem_core.outcomes._curves import Curves


class Gain(NamedTuple):
    """Life years gained to the horizon."""

    years: Interval
    probability_positive: float
    beyond_follow_up: Interval  # the years of the gain that come after follow-up
    share_beyond: Interval  # its limits are NaN when the gain may be zero, since a ratio then has none


def life_years_gained(treated: Curves, control: Curves, follow_up: float, discount_rate: float = 0.0) -> Gain:
    observed, whole = (
        treated.mean_survival(until, discount_rate) - control.mean_survival(until, discount_rate)
        for until in (follow_up, treated.times[-1])
    )
    years, beyond = whole.interval(), (whole - observed).interval()
    with np.errstate(divide="ignore", invalid="ignore"):
        share = ((whole - observed) / whole).interval()._replace(estimate=beyond.estimate / years.estimate)
    if years.lower <= 0 <= years.upper:
        share = Interval(share.estimate, math.nan, math.nan)
    return Gain(years, float(np.mean(whole.draws > 0)), beyond, share)


def hazard_ratio(treated: Curves, control: Curves, times: Floats) -> Interval:
    return (treated.hazard(times) / control.hazard(times)).interval(median=True)
