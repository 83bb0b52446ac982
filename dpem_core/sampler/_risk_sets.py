"""Patients to sorted running totals, so that the cost of a step does not grow with their number."""

from collections.abc import Mapping, Sequence

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Records, distinct_rows
from dpem_core._errors import FitError
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times
from dpem_core.outcomes._background import Background
from dpem_core.outside._registry import RegistryCounts
from dpem_core.sampler._state import COUNT, DEATH, RISK_ROW, Deaths, RiskSets


def risk_sets(data: SurvivalData, design: Floats, background: Background | None = None) -> tuple[RiskSets, Deaths]:
    """`design` has a column for each process; the first is all ones."""
    time, event, weight, entry = data.time, data.event, effective_weights(data), entry_times(data)
    if not len(time):  # no data: one patient who was never at risk
        time, entry, event, weight = np.zeros(1), np.zeros(1), np.zeros(1, bool), np.ones(1)
        design = np.ones((1, design.shape[1]))
    groups, group_of = distinct_rows(design)
    if len(groups) > _limits.GROUPS:
        raise FitError(
            f"The covariates put the patients in {len(groups):,} different groups, and the limit is "
            f"{_limits.GROUPS:,}. Categorise a continuous covariate, or leave one out."
        )
    at_exits = background.at_exits(data) if background else np.zeros(len(time))
    order = np.lexsort((entry, weight, at_exits, time, group_of))
    rows, deaths, done = [], [np.zeros(0, DEATH)], 0
    for members in np.split(order, np.flatnonzero(np.diff(group_of[order])) + 1):
        rows.append(_running_totals(time[members], event[members], weight[members], entry[members]))
        if background:
            died = members[event[members]]
            places = done + np.searchsorted(rows[-1]["time"], time[died])
            deaths.append(np.rec.fromarrays([places, weight[died], at_exits[died]], dtype=DEATH))
        done += len(rows[-1])
    values = np.ascontiguousarray(groups.T)
    distinct = np.full(values.shape, np.nan)
    codes = np.zeros(values.shape, np.int64)
    for process, row in enumerate(values):
        unique, codes[process] = np.unique(row, return_inverse=True)
        distinct[process, : len(unique)] = unique
    starts = np.cumsum([0, *map(len, rows)])
    risk = RiskSets(np.concatenate(rows), starts, values, distinct, codes, np.zeros(0, COUNT))
    return risk, Deaths(np.array(np.concatenate(deaths), DEATH), risk.rows["years"].copy())


def with_counts(
    risk: RiskSets,
    registries: Sequence[RegistryCounts],
    arm_values: Mapping[str, Floats],
    background: Background | None,
) -> RiskSets:
    """`arm_values` has each arm's row of the design."""
    records = []
    for registry in registries:
        group = int(np.argmax(np.all(arm_values[registry.arm or ""] == risk.values.T, axis=1)))
        start, stop, survivors = np.array(registry.start), np.array(registry.stop), np.array(registry.survivors)
        expected = background.cumulative_hazard(stop) - background.cumulative_hazard(start) if background else 0 * stop
        weighted = registry.weight * survivors, registry.weight * (registry.at_risk - survivors)
        records += [(group, *row) for row in zip(start, stop, *weighted, expected, strict=True)]
    return risk._replace(counts=np.array(sorted(records), COUNT))


def counts_as_patients(risk: RiskSets, edges: Floats) -> tuple[Floats, Floats]:
    """Roughly the events and exposure [group, cell] that the registry counts amount to. For tuning only."""
    events, exposure = np.zeros((2, risk.values.shape[1], len(edges) - 1))
    for count in risk.counts:
        inside = np.diff(np.clip(edges, count["start"], count["stop"]))
        people = count["survivors"] + count["deaths"] / 2
        exposure[count["group"]] += people * inside
        own_deaths = max(count["deaths"] - people * count["background"], 0.2 * count["deaths"])
        events[count["group"]] += own_deaths * inside / inside.sum()
    return events, exposure


def exposure_after(risk: RiskSets, times: Floats) -> Floats:
    """Person-years after each time, as [group, time]."""
    exposure = np.empty((len(risk.group_start) - 1, len(times)))
    for group, rows in enumerate(np.split(risk.rows, risk.group_start[1:-1])):
        later = rows[np.searchsorted(rows["time"], times, side="right")]
        exposure[group] = later["years"] - times * later["patients"]
    return exposure


def _running_totals(time: Floats, event: Flags, weight: Floats, entry: Floats) -> Records:
    """An entry is an exit in reverse: it takes a patient away from all earlier times."""
    late = entry > 0
    times, index = np.unique(np.append(time, entry[late]), return_inverse=True)
    patients = np.bincount(index, np.append(weight, -weight[late]))
    events = np.bincount(index[: len(time)], weight * event, len(times))
    rows = np.zeros(len(times) + 1, RISK_ROW)
    rows["time"] = np.append(times, np.inf)
    for field, amounts in (("events", events), ("patients", patients), ("years", patients * times)):
        rows[field][:-1] = np.cumsum(amounts[::-1])[::-1]
    return rows
