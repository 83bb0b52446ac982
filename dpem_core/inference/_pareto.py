"""Pareto smoothing of importance weights (Vehtari et al. 2024).

ArviZ has it, but importing that takes longer than a fit. The tests compare with it.
"""

import math

import numpy as np
from scipy.special import softmax

from dpem_core._arrays import Floats

_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10


def smoothed_weights(log_weights: Floats, efficiency: float) -> tuple[Floats, float]:
    """The weights, which sum to 1, and their tail's shape k. Draws of less `efficiency` need a longer tail."""
    count = len(log_weights)
    size = int(3 * math.sqrt(count / efficiency) if count * efficiency > 225 else count / 5)
    weights, order = np.exp(log_weights - log_weights.max()), np.argsort(log_weights)
    tail, threshold = order[-size:], weights[order[-size - 1]]
    shape, scale = _generalised_pareto(weights[tail] - threshold)
    if not (math.isfinite(shape) and scale > 0):
        return weights / weights.sum(), math.inf
    left = (np.arange(size, 0, -1) - 0.5) / size
    weights[tail] = np.minimum(threshold + scale * np.expm1(-shape * np.log(left)) / shape, 1)
    return weights / weights.sum(), shape


def _generalised_pareto(excesses: Floats) -> tuple[float, float]:
    """Shape and scale, from sorted values, by Zhang and Stephens (2009)."""
    count = len(excesses)
    points = 30 + math.isqrt(count)
    quartile = excesses[int(count / 4 + 0.5) - 1]
    ratios = (np.sqrt(points / (np.arange(points) + 0.5)) - 1) / (3 * quartile) - 1 / excesses[-1]  # shape over scale
    shapes = np.log1p(np.outer(ratios, excesses)).mean(axis=1)
    ratio = softmax(count * (np.log(ratios / shapes) - shapes)) @ ratios
    shape = float(np.log1p(ratio * excesses).mean())
    return (count * shape + _PRIOR_DRAWS * _PRIOR_SHAPE) / (count + _PRIOR_DRAWS), shape / ratio
