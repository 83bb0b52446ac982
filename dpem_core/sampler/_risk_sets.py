"""Patients to sorted running totals, so that the cost of a step does not grow with their number."""

from itertools import product

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Records, distinct_rows
from dpem_core._errors import FitError
from dpem_core.sampler._state import RISK_ROW, RiskSets

# A continuous covariate w enters only through exp(β·w). Interpolating that at Chebyshev nodes puts each patient,
# with weights, into NODES groups rather than a group of their own. While |β| times half the range of w stays under
# TRUSTED_EFFECT, the error is below 1e-6 of the hazard at mid-range.
NODES = 18
TRUSTED_EFFECT = 6.0
_MOST_INTERPOLATED_ROWS = 25_000_000


def interpolated_columns(design: Floats) -> list[int]:
    """The columns to interpolate: the continuous ones, if that gives fewer groups."""
    continuous = [k for k in range(design.shape[1]) if len(np.unique(design[:, k])) > NODES]
    if not continuous or len(design) * NODES ** len(continuous) > _MOST_INTERPOLATED_ROWS:
        return []
    cells = len(distinct_rows(np.delete(design, continuous, axis=1))[0])
    return continuous if cells * NODES ** len(continuous) < len(distinct_rows(design)[0]) else []


def risk_sets(time: Floats, event: Flags, design: Floats, interpolated: list[int]) -> RiskSets:
    """`design` has a column for each process; the first is all ones."""
    if not len(time):  # no data: one patient who was never at risk
        time = np.zeros(1)
        event = np.zeros(1, bool)
        design = np.ones((1, design.shape[1]))
    nodes = [_chebyshev_nodes(design[:, k]) for k in interpolated]
    cell_design = design.copy()
    cell_design[:, interpolated] = 0
    cells, cell_of = distinct_rows(cell_design)
    if (groups := len(cells) * NODES ** len(interpolated)) > _limits.GROUPS:
        raise FitError(
            f"The covariates put the patients in {groups:,} different groups, and the limit is {_limits.GROUPS:,}. "
            "Round or categorise a continuous covariate, or leave one out."
        )
    order = np.lexsort((time, cell_of))
    rows, group_values = [], []
    for cell, members in zip(cells, np.split(order, np.flatnonzero(np.diff(cell_of[order])) + 1), strict=True):
        bases = [_lagrange_basis(at, design[members, k]) for at, k in zip(nodes, interpolated, strict=True)]
        for choice in product(range(NODES), repeat=len(interpolated)):
            weight, values = np.ones(len(members)), cell.copy()
            for node, at, basis, k in zip(choice, nodes, bases, interpolated, strict=True):
                weight, values[k] = weight * basis[:, node], at[node]
            rows.append(_running_totals(time[members], event[members], weight))
            group_values.append(values)
    values = np.ascontiguousarray(np.transpose(group_values))
    distinct = np.full(values.shape, np.nan)
    codes = np.zeros(values.shape, np.int64)
    for k, row in enumerate(values):
        unique, codes[k] = np.unique(row, return_inverse=True)
        distinct[k, : len(unique)] = unique
    return RiskSets(np.concatenate(rows), np.cumsum([0, *map(len, rows)]), values, distinct, codes)


def exposure_after(risk: RiskSets, times: Floats) -> Floats:
    """Person-years after each time, as [group, time]."""
    exposure = np.empty((len(risk.group_start) - 1, len(times)))
    for group, rows in enumerate(np.split(risk.rows, risk.group_start[1:-1])):
        later = rows[np.searchsorted(rows["time"], times, side="right")]
        exposure[group] = later["years"] - times * later["patients"]
    return exposure


def _running_totals(time: Floats, event: Flags, weight: Floats) -> Records:
    firsts = np.flatnonzero(np.diff(time, prepend=-1.0))
    rows = np.zeros(len(firsts) + 1, RISK_ROW)
    rows["time"] = np.append(time[firsts], np.inf)
    for field, amounts in (("events", weight * event), ("patients", weight), ("years", weight * time)):
        rows[field][:-1] = np.cumsum(amounts[::-1])[::-1][firsts]
    return rows


def _chebyshev_nodes(values: Floats) -> Floats:
    return (values.max() + values.min() + np.ptp(values) * np.polynomial.chebyshev.chebpts1(NODES)) / 2


def _lagrange_basis(nodes: Floats, values: Floats) -> Floats:
    middle, half = (nodes.max() + nodes.min()) / 2, np.ptp(nodes) / 2
    at_nodes, at_values = (np.polynomial.chebyshev.chebvander((x - middle) / half, NODES - 1) for x in (nodes, values))
    return at_values @ np.linalg.inv(at_nodes)
