"""An expert's terms to a drift's parameters, and back.

Each conversion allows for how the diffusion really moves. Its steps saturate, so a narrow belief settles a little wider
than its nominal spread; and a trend runs on the diffusion's clock, so a doubling time fixes ψ only with the pace.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, special

from dpem_core._errors import InputError
from dpem_core._interval import Z_95
from dpem_core.model._drifts import (
    BaseDrift,
    CentredDrift,
    GammaDrift,
    GompertzDrift,
    LognormalDrift,
    NormalEffect,
    WaningEffect,
    drift_target,
    drift_terms,
    level_sd,
)
from dpem_core.model._extrapolation import effective_drift
from dpem_core.model._step_size import step_variance

SPREAD_YEARS = 10  # after which an expert says how far a trend may have strayed
WOBBLE_SD = 0.1  # of the log hazard about its own long-run level, when most of a range is doubt that lasts
_WOBBLE_SHARE = 0.1  # of the variance about a trend after ten years; the rest is doubt about the trend itself
_NARROWEST = 1.3  # ratio of the upper hazard to the median: steps of sd 0.1 cannot settle much closer


def risk_of(hazard: float) -> float:
    """The chance of the event within a year."""
    return -math.expm1(-hazard)


def hazard_of(risk: float) -> float:
    return -math.log1p(-risk)


def lowest_upper_risk(risk: float) -> float:
    return risk_of(hazard_of(risk) * _NARROWEST)


def settled_range(drift: BaseDrift, time: float = 1000.0) -> tuple[float, float, float]:
    """The 2.5%, 50% and 97.5% points of the hazard (or hazard ratio) that a drift settles to."""
    target = drift_target(drift, time)
    assert target is not None
    levels = target.centre + (target.spread + 0.1) * np.linspace(-12, 12, 2401)
    terms = drift_terms(drift, np.array([time]))
    pull = effective_drift(
        terms.constant + terms.linear * levels + terms.exponential * np.exp(np.minimum(levels, 300)),
        step_variance(drift),
    )
    log_density = np.append(0, np.cumsum((pull[:-1] + pull[1:]) * np.diff(levels)))
    density = np.exp(log_density - log_density.max())
    if lasting := level_sd(drift):
        density = np.convolve(density, np.exp(-0.5 * ((levels - target.centre) / lasting) ** 2), "same")
    cumulative = (np.cumsum(density) - density / 2) / density.sum()
    low, middle, high = np.exp(np.clip(np.interp([0.025, 0.5, 0.975], cumulative, levels), -300, 300)).tolist()
    return low, middle, high


@lru_cache(maxsize=256)
def sd_for_factor(factor: float) -> float:
    """The sd of a log-normal or centred drift, or a normal effect, that settles within this factor of its centre."""
    if not _NARROWEST * 0.999 <= factor <= 1e6:
        raise InputError(f"The plausible range must reach at least {_NARROWEST} times the most likely value.")
    return optimize.brentq(lambda sd: math.log(settled_range(LognormalDrift(median=1, sd=sd))[2] / factor), 0.01, 10)


@lru_cache(maxsize=256)
def spread_for_factor(factor: float, lasting: bool) -> dict[str, float]:
    """The `sd` and `level_sd` that settle within this factor of the centre: mostly as lasting doubt, or as wobble."""
    sd = sd_for_factor(factor)
    if not lasting:
        return {"sd": sd, "level_sd": 0.0}

    def miss(doubt: float) -> float:
        return math.log(factor_of(LognormalDrift(median=1, sd=WOBBLE_SD, level_sd=doubt)) / factor)

    return {"sd": WOBBLE_SD, "level_sd": optimize.brentq(miss, 0.01, math.log(factor) / 1.9, xtol=1e-6)}


def factor_of(drift: LognormalDrift | CentredDrift | NormalEffect | WaningEffect) -> float:
    """Within which it settles of its centre, with a chance of 95%."""
    return settled_range(LognormalDrift(median=1, sd=drift.sd, level_sd=level_sd(drift)))[2]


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

    shape = math.exp(optimize.brentq(lambda x: math.log(np.divide(*with_shape(math.exp(x))[:0:-1]) / factor), -2.5, 8))
    return GammaDrift(shape=shape, rate=special.gammaincinv(shape, 0.5) / median * with_shape(shape)[1] / median)


def pace_for_factor(factor: float) -> float:
    """The pace at which a free path is within this factor of its trend after ten years, with a chance of 95%."""
    return (math.log(factor) / Z_95) ** 2 / SPREAD_YEARS


def stray_factor(drift: BaseDrift, pace: float) -> float:
    """Within which a path is of its trend after ten years, with a chance of 95%."""
    lasting = drift.slope_sd * SPREAD_YEARS if isinstance(drift, GompertzDrift) else 0.0
    return math.exp(Z_95 * math.sqrt(pace * SPREAD_YEARS + lasting**2))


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
    return GompertzDrift(psi=optimize.brentq(lambda psi: effective_drift(np.array([psi]))[0] - needed, -30, 30))


def doubling_years(drift: GompertzDrift, pace: float) -> float:
    slope = drift.slope + pace * float(effective_drift(np.array([drift.psi]))[0])
    return math.log(2) / slope if slope else math.inf
