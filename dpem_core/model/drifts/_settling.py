"""Where a drift really settles, given that its steps saturate; and how fine those steps are after follow-up."""

import math
from typing import Any

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.model.drifts._base import (
    BaseDrift,
    DriftWithCentre,
    Target,
    Terms,
    drift_target,
    drift_terms,
    level_sd,
    toward,
)

STEP_VARIANCE = 0.01
_SMOOTH = 0.08  # relaxation in one step, under which the diffusion is integrated and its noise stays put
_FINEST = 0.001


def _saturation_table(points: int = 512) -> Floats:
    """E[Z·tanh(xZ)] / u for a standard normal Z, at even steps of u = x / (1 + x)."""
    u = np.linspace(0, 1, points + 1)[1:-1, None]
    z = np.linspace(0, 8, 801)
    means = np.trapezoid(z * np.tanh(z * u / (1 - u)) * np.exp(-z * z / 2), z) * math.sqrt(2 / math.pi)
    return np.concatenate([[1], means / u[:, 0], [math.sqrt(2 / math.pi)] * 2])


SATURATION = _saturation_table()


def effective_drift(pull: Floats, step_variance: float = STEP_VARIANCE) -> Floats:
    """The mean of a skew-symmetric step over its variance: μ while that is small, and never above 0.8/sd."""
    shrink = 1 / (1 + np.abs(pull) * math.sqrt(step_variance))
    return pull * shrink * np.interp(1 - shrink, np.linspace(0, 1, len(SATURATION) - 1), SATURATION[:-1])


def step_variance(drift: BaseDrift) -> float:
    """Finer where the doubt lasts and the wobble is narrow, so that a path can keep to its own level."""
    if not level_sd(drift):
        return STEP_VARIANCE
    constant, linear, exponential = (abs(np.ravel(term)[0]) for term in drift_terms(drift, np.array([1000.0])))
    stiffness = linear + (1.5 * constant + 1 if exponential else 0)
    return float(np.clip(_SMOOTH / stiffness, _FINEST, STEP_VARIANCE))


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
        first, second = np.fft.rfft([density, np.exp(-0.5 * ((levels - target.centre) / lasting) ** 2)], 5_000)
        density = np.maximum(np.fft.irfft(first * second), 0)[len(levels) // 2 :][: len(levels)]  # their convolution
    cumulative = (np.cumsum(density) - density / 2) / density.sum()
    low, middle, high = np.exp(np.clip(np.interp([0.025, 0.5, 0.975], cumulative, levels), -300, 300)).tolist()
    return low, middle, high


class _AboutOne(DriftWithCentre):
    sd: float

    def _terms(self, times: Floats) -> Terms:
        return toward(0.0, self.sd)

    def _target(self, time: float) -> Target:
        return Target(0.0, self.sd)


def factor_of(drift: Any) -> float:
    """Within which a drift that has an `sd` settles of its centre, with a chance of 95%."""
    return settled_range(_AboutOne(sd=drift.sd, level_sd=level_sd(drift)))[2]
