"""Patients to sorted running totals, so that the cost of a step does not grow with their number."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Records, distinct_rows
from dpem_core._errors import FitError
from dpem_core.sampler._state import RISK_ROW, RiskSets


def risk_sets(time: Floats, event: Flags, design: Floats) -> RiskSets:
    """`design` has a column for each process; the first is all ones."""
    if not len(time):  # no data: one patient who was never at risk
        time = np.zeros(1)
        event = np.zeros(1, bool)
        design = np.ones((1, design.shape[1]))
    groups, group_of = distinct_rows(design)
    if len(groups) > _limits.GROUPS:
        raise FitError(
            f"The covariates put the patients in {len(groups):,} different groups, and the limit is "
            f"{_limits.GROUPS:,}. Categorise a continuous covariate, or leave one out."
        )
    order = np.lexsort((time, group_of))
    by_group = np.split(order, np.flatnonzero(np.diff(group_of[order])) + 1)
    rows = [_running_totals(time[members], event[members]) for members in by_group]
    values = np.ascontiguousarray(groups.T)
    distinct = np.full(values.shape, np.nan)
    codes = np.zeros(values.shape, np.int64)
    for process, row in enumerate(values):
        unique, codes[process] = np.unique(row, return_inverse=True)
        distinct[process, : len(unique)] = unique
    return RiskSets(np.concatenate(rows), np.cumsum([0, *map(len, rows)]), values, distinct, codes)


def exposure_after(risk: RiskSets, times: Floats) -> Floats:
    """Person-years after each time, as [group, time]."""
    exposure = np.empty((len(risk.group_start) - 1, len(times)))
    for group, rows in enumerate(np.split(risk.rows, risk.group_start[1:-1])):
        later = rows[np.searchsorted(rows["time"], times, side="right")]
        exposure[group] = later["years"] - times * later["patients"]
    return exposure


def _running_totals(time: Floats, event: Flags) -> Records:
    firsts = np.flatnonzero(np.diff(time, prepend=-1.0))
    rows = np.zeros(len(firsts) + 1, RISK_ROW)
    rows["time"] = np.append(time[firsts], np.inf)
    for field, amounts in (("events", event), ("patients", np.ones(len(time))), ("years", time)):
        rows[field][:-1] = np.cumsum(amounts[::-1])[::-1][firsts]
    return rows
