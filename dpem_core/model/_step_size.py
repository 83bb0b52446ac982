"""How fine the steps after follow-up are."""

import numpy as np

from dpem_core.model._drifts import BaseDrift, drift_terms, level_sd
from dpem_core.model._extrapolation import STEP_VARIANCE

_SMOOTH = 0.08  # relaxation in one step, under which the diffusion is integrated and its noise stays put
_FINEST = 0.001


def step_variance(drift: BaseDrift) -> float:
    """Finer where the doubt lasts and the wobble is narrow, so that a path can keep to its own level."""
    if not level_sd(drift):
        return STEP_VARIANCE
    constant, linear, exponential = (abs(np.ravel(term)[0]) for term in drift_terms(drift, np.array([1000.0])))
    stiffness = linear + (1.5 * constant + 1 if exponential else 0)
    return float(np.clip(_SMOOTH / stiffness, _FINEST, STEP_VARIANCE))
