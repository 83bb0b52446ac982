"""Hazards in a clinician's terms, and the phrases that several drifts' sentences share."""

import math

import numpy as np

from dpem_core._interval import Z_95
from dpem_core.model.drifts._base import BaseDrift, Context, lasting_shift
from dpem_core.model.drifts._settling import settled_range

SPREAD_YEARS = 10  # after which an expert says how far a trend may have strayed


def risk_of(hazard: float) -> float:
    """The chance of the event within a year."""
    return -math.expm1(-hazard)


def hazard_of(risk: float) -> float:
    return -math.log1p(-risk)


def stray_factor(drift: BaseDrift, pace: float) -> float:
    """Within which a path is of its trend after ten years, with a chance of 95%."""
    times = np.array([0.0, SPREAD_YEARS])
    lasting = np.ptp(lasting_shift(drift, np.ones(1), times) - lasting_shift(drift, np.zeros(1), times))
    return math.exp(Z_95 * math.sqrt(pace * SPREAD_YEARS + lasting**2))


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.0995 <= share < 0.995 else f"{share:.1%}"


def trend_words(years: float) -> str:
    return f"{'doubles' if years > 0 else 'halves'} every {abs(years):.3g} years"


def stray_words(drift: BaseDrift, pace: float | None) -> str:
    if not pace:
        return ""
    return f", and after {SPREAD_YEARS} years may be up to {stray_factor(drift, pace):,.1f} times higher or lower"


def level_words(drift: BaseDrift, risk: str) -> str:
    low, middle, high = (percent(risk_of(hazard)) for hazard in settled_range(drift))
    return f"The belief draws {risk} toward a level near {middle} a year, plausibly between {low} and {high}"


def no_belief_sentence(drift: BaseDrift, context: Context) -> str:
    stray = stray_words(drift, context.pace)
    return f"No long-term belief: after the trial {context.risk} is as likely to rise as to fall{stray}."
