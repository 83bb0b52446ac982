"""An expert's terms to a drift's parameters, and back.

Each conversion allows for how the diffusion really moves. Its steps saturate, so a narrow belief settles a little wider
than its nominal spread; and a trend runs on the diffusion's clock, so a doubling time fixes ψ only with the pace.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from scipy import special

from dpem_core._errors import InputError
from dpem_core._interval import Z_95
from dpem_core.model.drifts._gamma import GammaDrift
from dpem_core.model.drifts._gompertz import GompertzDrift
from dpem_core.model.drifts._lognormal import LognormalDrift
from dpem_core.model.drifts._settling import effective_drift, factor_of, settled_range
from dpem_core.model.drifts._words import SPREAD_YEARS, hazard_of, risk_of

WOBBLE_SD = 0.1  # of the log hazard about its own long-run level, when most of a range is doubt that lasts
_WOBBLE_SHARE = 0.1  # of the variance about a trend after ten years; the rest is doubt about the trend itself
_NARROWEST = 1.3  # ratio of the upper hazard to the median: steps of sd 0.1 cannot settle much closer


def lowest_upper_risk(risk: float) -> float:
    return risk_of(hazard_of(risk) * _NARROWEST)


@lru_cache(maxsize=256)
def sd_for_factor(factor: float) -> float:
    """The sd of a log-normal or centred drift, or a normal effect, that settles within this factor of its centre."""
    if not _NARROWEST * 0.999 <= factor <= 1e6:
        raise InputError(f"The plausible range must reach at least {_NARROWEST} times the most likely value.")
    return scipy.optimize.brentq(
        lambda sd: math.log(settled_range(LognormalDrift(median=1, sd=sd))[2] / factor), 0.01, 10
    )


@lru_cache(maxsize=256)
def spread_for_factor(factor: float, lasting: bool) -> dict[str, float]:
    """The `sd` and `level_sd` that settle within this factor of the centre: mostly as lasting doubt, or as wobble."""
    sd = sd_for_factor(factor)
    if not lasting:
        return {"sd": sd, "level_sd": 0.0}

    def miss(doubt: float) -> float:
        return math.log(factor_of(LognormalDrift(median=1, sd=WOBBLE_SD, level_sd=doubt)) / factor)

    return {"sd": WOBBLE_SD, "level_sd": scipy.optimize.brentq(miss, 0.01, math.log(factor) / 1.9, xtol=1e-6)}


def with_spread_restated(drift: Any, lasting: bool) -> Any:
    """With the same range about its centre."""
    return drift.replace(**spread_for_factor(max(factor_of(drift), _NARROWEST), lasting))


def drift_for_risk(
    risk: float, upper: float, kind: str = "lognormal", *, lasting: bool = False
) -> LognormalDrift | GammaDrift:
    """The drift whose long-run annual risk has this median, and is above `upper` with a chance of 2.5%.

    If `lasting`, the range is mostly doubt about the level, and not wobble that averages away. Use that `after_trial`.
    """
    if not 0 < risk < upper < 1:
        raise InputError("The most likely annual risk must be above 0 and below its upper limit, which is below 1.")
    if kind not in ("lognormal", "gamma"):
        raise InputError(f"A long-run risk sets a 'lognormal' or a 'gamma' drift, not '{kind}'.")
    median = hazard_of(risk)
    factor = hazard_of(upper) / median
    spread = spread_for_factor(factor, lasting)
    if kind == "lognormal":
        return LognormalDrift(median=median, **spread)
    if lasting:
        tight = GammaDrift(shape=WOBBLE_SD**-2, rate=WOBBLE_SD**-2 / median, level_sd=spread["level_sd"])
        return tight.replace(rate=tight.rate * settled_range(tight)[1] / median)

    def with_shape(shape: float) -> tuple[float, float, float]:
        return settled_range(GammaDrift(shape=shape, rate=special.gammaincinv(shape, 0.5) / median))

    shape = math.exp(
        scipy.optimize.brentq(lambda x: math.log(np.divide(*with_shape(math.exp(x))[:0:-1]) / factor), -2.5, 8)
    )
    return GammaDrift(shape=shape, rate=special.gammaincinv(shape, 0.5) / median * with_shape(shape)[1] / median)


def pace_for_factor(factor: float) -> float:
    """The pace at which a free path is within this factor of its trend after ten years, with a chance of 95%."""
    return (math.log(factor) / Z_95) ** 2 / SPREAD_YEARS


def trend_belief(years: float, factor: float, lasting: bool) -> dict[str, Any]:
    """The drift and pace for a risk that doubles in so many years, and may stray by this factor."""
    pace = pace_for_factor(factor)
    if not lasting:
        return {"drift": drift_for_doubling(years, pace), "pace": pace}
    slope_sd = math.sqrt((1 - _WOBBLE_SHARE) * pace / SPREAD_YEARS)
    return {"drift": GompertzDrift(psi=0, slope=math.log(2) / years, slope_sd=slope_sd), "pace": _WOBBLE_SHARE * pace}


def drift_for_doubling(years: float, pace: float) -> GompertzDrift:
    """The drift under which, at this pace, the median hazard doubles in so many years. Negative years halve it."""
    if not years or pace <= 0:
        raise InputError("A doubling time cannot be zero, and the pace must be above zero.")
    needed = math.log(2) / (years * pace)
    fastest = float(effective_drift(np.array([30.0]))[0])
    if abs(needed) >= fastest:
        raise InputError(
            f"A trend this certain cannot change the risk twofold in under {math.log(2) / (fastest * pace):.1f} years. "
            "Allow it to stray further, or give it longer."
        )
    return GompertzDrift(psi=scipy.optimize.brentq(lambda psi: effective_drift(np.array([psi]))[0] - needed, -30, 30))
