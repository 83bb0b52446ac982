"""A table to patients. The page, the command line and the API all come through here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError, Question, counted
from dpem_core.data._columns import obvious_columns
from dpem_core.data._control import likely_control
from dpem_core.data._doubts import Doubt, weigh
from dpem_core.data._events import events
from dpem_core.data._identity import identity
from dpem_core.data._options import DataOptions
from dpem_core.data._roles import reading_line
from dpem_core.data._rounding import describe_rounding
from dpem_core.data._rows import chosen_rows, complete_rows, one_endpoint, row_for_each_patient
from dpem_core.data._sexes import sex_in
from dpem_core.data._survival import ONE_ARM, Covariate, SurvivalData, cut_at, entry_times, of_arm
from dpem_core.data._times import entry_years, exit_years
from dpem_core.data.signs._all import doubts
from dpem_core.data.signs._look import Look
from dpem_core.formats import _names
from dpem_core.formats._labels import categories, find_label
from dpem_core.formats._numbers import maybe_numbers, numbers
from dpem_core.formats._table import Table

_FEW_AT_RISK = 10


class Reading(NamedTuple):
    """Patients who have yet to be cut, or joined by rebuilt arms."""

    data: SurvivalData
    notes: list[str]
    cautions: list[str]


def read_patients(table: Table, options: DataOptions, find_arm: bool, ask: bool) -> Reading:
    notes = list(table.notes)
    found = obvious_columns(table, options, find_arm)
    options = options.replace(**found)
    if not options.time and not options.start:
        raise Question("Which column holds the time? For dates, name a start and an end instead.", "time", table.names)
    if not options.event:
        raise Question("Which column says whether the event happened?", "event", table.names)
    if not options.arm and (likely := _names.with_role("arm", table.names)):
        notes.append(f"No arm was named, so all patients form one group. '{likely[0]}' may be the arm.")

    whole = table
    table = one_endpoint(chosen_rows(table, options, notes), options.endpoint, notes)
    table = complete_rows(table, options, notes)
    notes.insert(0, reading_line(table, options))
    look = Look(table, options, events(table, table.column(options.event or ""), options.event_value, notes))
    weigh(doubts(look, ["event"] if ask else found, notes), options, ask, notes)
    table = _weighted_rows(row_for_each_patient(table, options, notes), options, notes)
    data = replace(_patients(table, options, ask, notes), identity=identity(whole, table, options.id))
    return Reading(data, notes, _cautions(table, data, options.cut or data.follow_up))


def finished(reading: Reading, cut: float | None) -> SurvivalData:
    data, notes, cautions = reading
    data = _cut(data, cut, notes)
    if rounding := describe_rounding(data):
        notes.append(rounding)
    return replace(data, notes=(*dict.fromkeys(notes), *cautions))


def _weighted_rows(table: Table, options: DataOptions, notes: list[str]) -> Table:
    weights = _weights(table, options, notes)
    if weights is None or weights.all():
        return table
    notes.append(f"A weight of zero leaves a patient out: {table.where(weights == 0)}.")
    return table.take(weights > 0)


def _weights(table: Table, options: DataOptions, notes: list[str]) -> Floats | None:
    if not options.weight:
        return None
    column = table.column(options.weight)
    weights = numbers(table, column, options.decimal, notes)
    table.refuse(column, weights < 0, "and a weight cannot be negative")
    if not weights.any():
        raise InputError(f"Every weight in '{column.name}' is zero.")
    table.refuse(column, weights > 1e100, "which is too large for a weight")
    return weights


def _patients(table: Table, options: DataOptions, ask: bool, notes: list[str]) -> SurvivalData:
    time = exit_years(table, options, notes)
    event = events(table, table.column(options.event or ""), options.event_value, [])
    arms, arm = _arms(table, options, ask, notes)
    names = dict.fromkeys([*options.covariates, *options.categorical])
    covariates = {name: _covariate(table, name, options, notes) for name in names}
    weight, entry = _weights(table, options, notes), entry_years(table, options, time, notes)
    age, female = _ages(table, options, notes), _females(table, options, notes)
    return SurvivalData(time, event, arm, arms, covariates, (), options.rounding, weight, entry, age, female)


def _ages(table: Table, options: DataOptions, notes: list[str]) -> Floats | None:
    if not options.age:
        return None
    column = table.column(options.age)
    ages = numbers(table, column, options.decimal, notes)
    table.refuse(column, (ages < 0) | (ages > _limits.HORIZON_YEARS), "which is not an age in years")
    return ages


def _females(table: Table, options: DataOptions, notes: list[str]) -> Floats | None:
    if not options.sex:
        return None
    column = table.column(options.sex)
    labels, codes = categories(column, notes)
    sexes = [sex_in(label) for label in labels]
    if not options.female and set(sexes) <= {"male", "female"}:
        return np.array([sex == "female" for sex in sexes], float)[codes]
    if len(labels) > 2:
        raise InputError(f"'{column.name}' has {len(labels):,} different values, and a life table has two sexes.")
    if not options.female or (female := find_label(options.female, labels)) is None:
        raise Question(f"Which value of '{column.name}' means female?", "female", labels)
    return (codes == female).astype(float)


def _cut(data: SurvivalData, cut: float | None, notes: list[str]) -> SurvivalData:
    if cut and cut < data.follow_up:
        longer = counted(int(np.sum(data.time > cut)), "patient")
        notes.append(f"Cut at {cut:g} years: {longer} followed for longer count as censored then.")
        return cut_at(data, cut)
    if cut and cut > data.follow_up + 1e-6:
        notes.append(
            f"The cut at {cut:g} years does nothing, since follow-up ends at {data.follow_up:.3g} years. "
            "A cut is in years, whatever the file's unit."
        )
    return data


def _arms(table: Table, options: DataOptions, ask: bool, notes: list[str]) -> tuple[tuple[str, ...], Integers]:
    is_rebuilt = find_label(options.control or "", [arm.name for arm in options.rebuilt]) is not None
    if not options.arm:
        if options.control and not is_rebuilt:
            raise InputError("A control arm was named, but no column of arms.")
        return (ONE_ARM,), np.zeros(len(table.lines), np.int64)
    column = table.column(options.arm)
    labels, codes = categories(column, notes)
    if len(labels) > _limits.ARMS:
        raise InputError(f"'{column.name}' has {len(labels):,} different values, and the limit is {_limits.ARMS} arms.")
    table.refuse(column, np.array([len(label) > 200 for label in labels])[codes], "which is too long to name an arm")
    if options.control and not is_rebuilt:
        control = find_label(options.control, labels)
        if control is None:
            raise Question(f"'{column.name}' has no arm '{options.control}'. Which is the control?", "control", labels)
    else:
        control, reason = likely_control(labels, column.levels)
        taken = f"'{labels[control]}' was taken as the control arm"
        if len(labels) > 1 and reason and not is_rebuilt:
            notes.append(f"{taken}, {reason}.")
        elif len(labels) > 1 and not is_rebuilt:
            answers = {f"'{label}' is the control": {"control": label} for label in labels}
            weigh([Doubt("control", f"{taken}, only because it sorts first.", answers, "")], options, ask, notes)
    order = [control, *(index for index in range(len(labels)) if index != control)]
    return tuple(labels[index] for index in order), np.argsort(order)[codes]


def _covariate(table: Table, name: str, options: DataOptions, notes: list[str]) -> Covariate:
    column = table.column(name)
    if name not in options.categorical:
        values = maybe_numbers(table, column, options.decimal, notes)
        if np.isfinite(values).mean() > 0.5:
            table.refuse(
                column, ~(np.abs(values) < 1e100), "which is not a number; list it as categorical if that is meant"
            )
            return Covariate(values)
    labels, codes = categories(column, notes)
    if len(labels) > _limits.COVARIATES + 1:
        raise InputError(
            f"The covariate '{name}' has {len(labels):,} categories, and the limit is {_limits.COVARIATES + 1}."
        )
    return Covariate(codes.astype(float), tuple(labels))


def _cautions(table: Table, data: SurvivalData, cut: float) -> list[str]:
    cautions = []
    if (at_zero := data.event & (data.time == 0)).any():
        cautions.append(f"Kept {counted(int(at_zero.sum()), 'event')} at time zero ({table.where(at_zero)}).")
    for index, arm in enumerate(data.arms):
        if len(data.arms) > 1 and np.sum(members := data.arm == index) < 3:
            cautions.append(f"Arm '{arm}' is only on {table.where(members)}. Check that it is not a misspelling.")
        if data.entry is not None:
            cautions += _entry_cautions(of_arm(data, arm))
        if not np.any(data.event & (data.arm == index) & (data.time <= cut)):
            cautions.append(
                f"Arm '{arm}' has no events. Only the Bayesian models can fit it, and mostly from the prior."
            )
    return cautions


def _entry_cautions(part: SurvivalData) -> list[str]:
    entry = entry_times(part)
    tenth = float(np.sort(entry)[min(_FEW_AT_RISK, len(entry)) - 1])
    if tenth < 0.02 * part.follow_up:
        return []
    return [
        f"In '{part.arms[0]}', under {_FEW_AT_RISK} patients have entered before year {tenth:.2g}. The data say little "
        "of survival until then, and every later figure rests on it."
    ]
