"""What registry counts say with no model."""

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._interval import Z_95, Interval
from dpem_core.outside._registry import RegistryCounts


def in_order(counts: RegistryCounts) -> Floats:
    """Start, stop, at risk and survivors, as rows."""
    return np.array(sorted(zip(counts.start, counts.stop, counts.at_risk, counts.survivors, strict=True))).T


def interval_hazards(counts: RegistryCounts) -> tuple[Floats, Interval]:
    """The middle of each interval, and its mean hazard with Wilson's limits. They are not discounted by the weight."""
    start, stop, at_risk, survivors = in_order(counts)
    deaths = at_risk - survivors
    centre = (deaths + Z_95**2 / 2) / (at_risk + Z_95**2)
    margin = Z_95 * np.sqrt(deaths * survivors / at_risk + Z_95**2 / 4) / (at_risk + Z_95**2)
    shares = np.clip([deaths / at_risk, centre - margin, centre + margin], 1e-9, 1 - 1e-9)
    return (start + stop) / 2, Interval(*(-np.log1p(-shares) / (stop - start)))


def pooled_hazard(rows: Floats) -> tuple[float, float]:
    """Over some columns of `in_order`: the log of the mean hazard, and its standard error."""
    start, stop, at_risk, survivors = rows
    deaths = np.sum(at_risk - survivors) + 0.5
    cumulative = -np.log(np.maximum(survivors, 0.5) / np.maximum(at_risk, 0.5))
    years = (
        at_risk * (stop - start) * np.where(cumulative > 0, -np.expm1(-cumulative) / np.maximum(cumulative, 1e-12), 1)
    )
    return float(np.log(deaths / years.sum())), float(deaths**-0.5)
