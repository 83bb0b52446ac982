"""An expert's terms to a drift's parameters, and back.

Each conversion allows for how the diffusion really moves. Its steps saturate, so a narrow belief settles a little wider
than its nominal spread; and a trend runs on the diffusion's clock, so a doubling time fixes ψ only with the pace.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from dpem_core._errors import InputError
from dpem_core._interval import Z_95
from dpem_core.model._drifts import BaseDrift, GammaDrift, GompertzDrift, LognormalDrift, drift_target, drift_terms
from dpem_core.model._extrapolation import effective_drift

SPREAD_YEARS = 10  # after which an expert says how far a trend may have strayed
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
    pull = effective_drift(terms.constant + terms.linear * levels + terms.exponential * np.exp(np.minimum(levels, 300)))
    log_density = np.append(0, np.cumsum((pull[:-1] + pull[1:]) * np.diff(levels)))
    density = np.exp(log_density - log_density.max())
    cumulative = (np.cumsum(density) - density / 2) / density.sum()
    low, middle, high = np.exp(np.clip(np.interp([0.025, 0.5, 0.975], cumulative, levels), -300, 300)).tolist()
    return low, middle, high


@lru_cache(maxsize=256)
def sd_for_factor(factor: float) -> float:
    """The sd of a log-normal or centred drift, or a normal effect, that settles within this factor of its centre."""
    if not _NARROWEST * 0.999 <= factor <= 1e6:
        raise InputError(f"The plausible range must reach at least {_NARROWEST} times the most likely value.")
    return optimize.brentq(lambda sd: math.log(settled_range(LognormalDrift(median=1, sd=sd))[2] / factor), 0.01, 10)


def factor_for_sd(sd: float) -> float:
    return settled_range(LognormalDrift(median=1, sd=sd))[2]


def drift_for_risk(risk: float, upper: float, kind: str = "lognormal") -> LognormalDrift | GammaDrift:
    """The drift whose long-run annual risk has this median, and is above `upper` with a chance of 2.5%."""
    if not 0 < risk < upper < 1:
        raise InputError("The most likely annual risk must be above 0 and below its upper limit, which is below 1.")
    if kind not in ("lognormal", "gamma"):
        raise InputError(f"A long-run risk sets a 'lognormal' or a 'gamma' drift, not '{kind}'.")
    median = hazard_of(risk)
    factor = hazard_of(upper) / median
    sd = sd_for_factor(factor)
    if kind == "lognormal":
        return LognormalDrift(median=median, sd=sd)

    def with_shape(shape: float) -> tuple[float, float, float]:
        return settled_range(GammaDrift(shape=shape, rate=special.gammaincinv(shape, 0.5) / median))

    shape = math.exp(optimize.brentq(lambda x: math.log(np.divide(*with_shape(math.exp(x))[:0:-1]) / factor), -2.5, 8))
    return GammaDrift(shape=shape, rate=special.gammaincinv(shape, 0.5) / median * with_shape(shape)[1] / median)


def pace_for_factor(factor: float) -> float:
    """The pace at which a free path is within this factor of its trend after ten years, with a chance of 95%."""
    return (math.log(factor) / Z_95) ** 2 / SPREAD_YEARS


def factor_for_pace(pace: float) -> float:
    return math.exp(Z_95 * math.sqrt(pace * SPREAD_YEARS))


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
    slope = pace * float(effective_drift(np.array([drift.psi]))[0])
    return math.log(2) / slope if slope else math.inf
