"""An arm's hazard after it leaves the trial, from the learnt parameters and each draw's unknowns.

Arrays broadcast to [..., draw, time], so that the forecast and the learning of its parameters share one formula.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from dpem_core._arrays import Floats
from dpem_core.outcomes._curves import LARGEST_HAZARD

Parameters = Mapping[str, Any]  # each a number, or a value for each draw
# These are set, and not learnt. docs/methods.md says why.
_FADE = 0.15  # in log time: how soon the hazard of the trial's last moment is forgotten
_WANING = 4.5  # the mean rate, in log time, at which an effect that does not last is lost
_LASTS = 0.15  # the chance that it lasts, without immunotherapy
_CHRONIC = 0.25  # outside cancer, the power of the trial's ratio to the population that lasts
_SHARED_SD, _OWN_SD, _RATIO_SD = 0.15, 0.07, 0.15
_LEVELS = -5.0, 0.7  # beyond these, a trial gets the trend of the nearest past one
_LEAST_LEFT = 0.1  # of the disease's hazard, however large the lasting ratio


class Terms(NamedTuple):
    """All that the parameters act on. The first time is that at which the arm leaves."""

    # What the trial is of, as 0 or 1.
    progression: Floats
    early_cancer: Floats
    other: Floats
    immunotherapy: Floats
    # Where it left off.
    level: Floats
    slope: Floats
    gap: Floats
    first_population: Floats
    own_hazard: Floats  # the log of the arm's, as it leaves
    # At each time.
    population: Floats
    since_leaving: Floats  # in log time, as are the next two
    trending: Floats  # since the middle of the trial's last stretch
    trending_late: Floats  # the part of that after the first few years
    years: Floats  # since the last arm left
    followed: Floats  # until then, the disease's hazard in the arms that are left; and after it, zero
    # Standard normals, and Brownian motions.
    ratio_doubt: Floats
    trend_doubt: Floats
    waning_doubt: Floats
    shared_noise: Floats
    own_noise: Floats


class Path(NamedTuple):
    log_hazard: Floats
    waning: Floats  # the rate, in log time
    residual: Floats  # the log ratio of the arm's hazard to the formula's, as it leaves


def path(terms: Terms, learnt: Parameters, effect_kept: float | None = None) -> Path:
    rate = _waning_rate(terms, learnt, may_last=effect_kept is None)
    contrast = terms.gap * kept_share(terms.since_leaving, rate, effect_kept or 0.0)
    disease = np.where(terms.followed > 0, terms.followed, _shared_disease(terms, learnt))
    smooth = np.log(terms.population + disease * np.exp(contrast + _OWN_SD * terms.own_noise))
    residual = terms.own_hazard - smooth[..., :1]
    return Path(np.minimum(smooth + residual * fading(terms.since_leaving), math.log(LARGEST_HAZARD)), rate, residual)


def fading(since_leaving: Floats) -> Floats:
    return np.exp(-since_leaving / _FADE)


def kept_share(since_leaving: Floats, rate: Floats, for_good: Floats | float) -> Floats:
    """Of the log ratio between arms."""
    return for_good + (1 - for_good) * np.exp(-rate * since_leaving)


def lasting_chance(learnt: Parameters, immunotherapy: Any) -> Any:
    return special.expit(math.log(_LASTS / (1 - _LASTS)) + learnt["lasts_immunotherapy"] * immunotherapy)


def _waning_rate(terms: Terms, learnt: Parameters, may_last: bool) -> Floats:
    """Zero in the share of draws in which the effect lasts, and exponential in the rest."""
    lasts = lasting_chance(learnt, terms.immunotherapy) * may_last
    beyond = np.minimum(special.ndtr(-terms.waning_doubt) / (1 - lasts), 1)
    return -_WANING * np.log(beyond + 1e-30)


def _shared_disease(terms: Terms, learnt: Parameters) -> Floats:
    """The hazard above the population's: a lasting multiple of that, and a part that follows a trend."""
    first = np.exp(terms.level)
    sickness = np.log1p(first / np.maximum(terms.first_population, 1e-4))
    lasting = np.expm1(np.maximum(_CHRONIC * terms.other * sickness + _RATIO_SD * terms.ratio_doubt, 0))
    passing = np.maximum(first - lasting * terms.first_population, _LEAST_LEFT * first)
    slope = (
        learnt["trend"]
        + learnt["level"] * (np.clip(terms.level, *_LEVELS) + 2)
        + learnt["own_slope"] * terms.slope
        + learnt["early_cancer"] * terms.early_cancer
        + learnt["immunotherapy"] * terms.immunotherapy
    )
    late = (
        learnt["late_trend"] + learnt["late_own_slope"] * terms.slope + learnt["late_progression"] * terms.progression
    )
    by_decade = learnt["decade_trend"] + learnt["decade_sd"] * terms.trend_doubt
    trend = slope * terms.trending + late * terms.trending_late + by_decade / 10 * terms.years
    return lasting * terms.population + passing * np.exp(np.minimum(trend + _SHARED_SD * terms.shared_noise, 30))
