"""Tied event times, which the DPEM would otherwise fit with spikes.

Two knots can close in on a time that several events share, and the likelihood grows without limit as they do. For a
pair or a triple that mode is out of any sampler's reach. For more it is not, and σ and the extrapolation go with it.
"""

from dataclasses import replace

import numpy as np

from dpem_core.data._survival import SurvivalData

_HEAVY_TIE = 4
_COARSE = 1 / 25  # of follow-up


def spread_ties(data: SurvivalData, follow_up: float) -> tuple[SurvivalData, list[str]]:
    """Treat heavily tied times as rounded: spread each tie evenly about its time, halfway to the nearest other."""
    time, event = data.time, data.event
    patients = np.flatnonzero(event)[np.argsort(time[event], kind="stable")]
    values, firsts, counts = np.unique(time[patients], return_index=True, return_counts=True)
    if not len(counts) or counts.max() < _HEAVY_TIE:
        return data, []
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    reach = np.minimum(np.minimum(gaps[:-1], gaps[1:]), np.where(values > 0, 2 * values, follow_up)) / 2
    low = np.maximum(values - reach, 0)
    high = np.minimum(values + reach, follow_up)
    tie = np.repeat(np.arange(len(values)), counts)
    places = low[tie] + (high - low)[tie] * (np.arange(len(patients)) - firsts[tie] + 0.5) / counts[tie]
    spread = time.copy()
    spread[patients] = np.where(counts[tie] > 1, places, time[patients])
    width = float((2 * reach)[counts >= _HEAVY_TIE].max())
    if width < _COARSE * follow_up:
        return replace(data, time=spread), []
    return replace(data, time=spread), [
        f"Up to {counts.max():,} events share one time. They were taken as rounded, and spread evenly over up to "
        f"{width:.2g} years. The hazard at the end of follow-up, where the extrapolation starts, is less certain than "
        "it looks."
    ]
