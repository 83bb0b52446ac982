"""R-hat and effective sample size (Vehtari et al. 2021), of draws [chain, draw].

ArviZ has them, but importing it takes longer than a fit. The tests compare with it.
"""

import math

import numpy as np
from scipy.special import ndtri

from dpem_core._arrays import Floats

_FEWEST_DRAWS = 4


def rank_rhat(draws: Floats) -> float:
    """Split and rank-normalised: the worse of those of the centre and of the spread."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return math.nan
    halves = _halves(draws)
    return max(_rhat(_normal_scores(one)) for one in (halves, np.abs(halves - np.median(halves))))


def bulk_ess(draws: Floats) -> float:
    return math.nan if draws.shape[1] < _FEWEST_DRAWS else _ess(_normal_scores(_halves(draws)))


def mean_ess(draws: Floats) -> float:
    return _ess(_halves(draws))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    _, place, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[place].reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within a chain, and over all."""
    within = draws.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(ddof=1)


def _rhat(draws: Floats) -> float:
    within, overall = _variances(draws)
    return float(np.sqrt(overall / within))


def _ess(draws: Floats) -> float:
    """Geyer's rule: correlations are summed in pairs for as long as those stay above zero, and no pair may rise."""
    if np.ptp(draws) < 1e-15:
        return draws.size
    length, (within, overall) = draws.shape[1], _variances(draws)
    power = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / overall
    correlations[0] = 1
    pairs = correlations[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    kept = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    last = correlations[2 * kept] if pairs[kept] >= 0 else max(correlations[2 * kept], 0)
    steps = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + last
    return float(draws.size / np.maximum(steps, 1 / math.log10(draws.size)))
