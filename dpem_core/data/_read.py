"""A table to survival data. The page, the command line and the API all come through here."""

from dataclasses import replace

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError, Question, counted, quoted
from dpem_core.data import _names
from dpem_core.data._dates import days_between, holds_dates
from dpem_core.data._events import events
from dpem_core.data._labels import categories, find_label
from dpem_core.data._numbers import maybe_numbers, numbers
from dpem_core.data._options import YEARS_IN, DataOptions
from dpem_core.data._rounding import describe_rounding
from dpem_core.data._survival import ONE_ARM, Covariate, SurvivalData, cut_at
from dpem_core.data._table import Column, Table

_CONTROL_WORDS = {
    *("control", "ctrl", "placebo", "pbo", "obs", "observation", "soc", "standard", "bsc", "comparator", "usual"),
    *("kontrolle", "kontrollarm", "controle", "none", "no", "false", "0"),
}
# Times are rounded far below any real precision, so that days, months and years give the very same numbers.
_DECIMALS = 9


def obvious_columns(table: Table, options: DataOptions, with_arm: bool) -> dict[str, str]:
    """For each role that the options leave open, the column whose name makes it plain."""
    found = {}
    for role in ("time", "event", "arm"):
        if getattr(options, role) or (role == "time" and options.start) or (role == "arm" and not with_arm):
            continue
        names = _names.with_role(role, table.names)
        adam = [name for name in names if _names.key(name) in ("aval", "cnsr", "trtp", "trt01p")]
        if adam or len(names) == 1:
            found[role] = (adam or names)[0]
        elif names and role == "arm":
            raise Question(f"Several columns may hold the arm: {quoted(names)}.", "arm", names)
    return found


def survival_data(table: Table, options: DataOptions, find_arm: bool = False) -> SurvivalData:
    notes = list(table.notes)
    if found := obvious_columns(table, options, find_arm):
        options = options.replace(**found)
        notes.append(f"Found by name: {', '.join(f'{name!r} as the {role}' for role, name in found.items())}.")
    if not options.time and not options.start:
        raise Question("Which column holds the time? For dates, name a start and an end instead.", "time", table.names)
    if not options.event:
        raise Question("Which column says whether the event happened?", "event", table.names)
    if not options.arm and (likely := _names.with_role("arm", table.names)):
        notes.append(f"No arm was named, so all patients form one group. '{likely[0]}' may be the arm.")

    table = _complete_rows(_one_endpoint(table, options.endpoint, notes), options, notes)
    _check_one_row_each(table, notes)
    time = np.round(_years(table, options, notes), _DECIMALS) + 0.0
    event = events(table, table.column(options.event), options.event_value, notes)
    arms, arm = _arms(table, options, notes)
    names = dict.fromkeys([*options.covariates, *options.categorical])
    covariates = {name: _covariate(table, name, options, notes) for name in names}
    data = SurvivalData(time, event, arm, arms, covariates, rounding=options.rounding)
    if options.cut and options.cut < data.follow_up:
        longer = counted(int(np.sum(time > options.cut)), "patient")
        notes.append(f"Cut at {options.cut:g} years: {longer} followed for longer count as censored then.")
        data = cut_at(data, options.cut)
    elif options.cut and options.cut > data.follow_up + 1e-6:
        notes.append(
            f"The cut at {options.cut:g} years does nothing, since follow-up ends at {data.follow_up:.3g} years. "
            "A cut is in years, whatever the file's unit."
        )
    if rounding := describe_rounding(data):
        notes.append(rounding)
    return replace(data, notes=(*notes, *_cautions(table, data)))


def _one_endpoint(table: Table, wanted: str | None, notes: list[str]) -> Table:
    names = _names.with_role("endpoint", table.names)
    if not names:
        if wanted:
            raise InputError(f"The endpoint '{wanted}' was asked for, but the file has no column such as PARAMCD.")
        return table
    column = table.column(names[0])
    table.refuse(column, column.missing(), "so the row's endpoint is missing")
    labels, codes = categories(column, [])
    index = find_label(wanted, labels) if wanted else 0 if len(labels) == 1 else None
    if index is None:
        problem = f"has no endpoint '{wanted}'" if wanted else "holds several endpoints, which cannot be pooled"
        raise Question(f"'{column.name}' {problem}.", "endpoint", labels)
    others = f" The rest are {quoted(labels[:index] + labels[index + 1 :])}." * (len(labels) > 1)
    notes.append(f"Read the endpoint '{labels[index]}': {np.sum(codes == index):,} of {len(codes):,} rows.{others}")
    return table.take(codes == index)


def _complete_rows(table: Table, options: DataOptions, notes: list[str]) -> Table:
    named = [options.time, options.start, options.end, options.event, options.arm]
    used = [table.column(name) for name in (*named, *dict.fromkeys(options.covariates + options.categorical)) if name]
    for column in used:
        if used.count(column) > 1:
            raise InputError(f"The column '{column.name}' is used for two purposes. Choose a different one for each.")
    incomplete = np.zeros(len(table.lines), bool)
    for column in used:
        missing = column.missing()
        if missing.all():
            raise InputError(f"Every value of '{column.name}' is missing.")
        if missing.any() and not options.drop_incomplete:
            problem = f"'{column.name}' is missing on {table.where(missing)}. Fill it in, or drop the incomplete rows."
            raise Question(problem, "drop_incomplete", ())
        incomplete |= missing
    if incomplete.all():
        raise InputError("Every row has a missing value, so no patient is left.")
    if incomplete.any():
        notes.append(
            f"Dropped {counted(int(incomplete.sum()), 'incomplete row')}, as asked: {table.where(incomplete)}."
        )
    return table.take(~incomplete)


def _check_one_row_each(table: Table, notes: list[str]) -> None:
    for column in [c for c in table.columns if _names.with_role("patient", [c.name])]:
        again: Flags = ~column.missing()
        again[np.unique(column.codes, return_index=True)[1]] = False
        if _names.key(column.name) == "usubjid":  # CDISC makes it unique, where another id may restart in each arm
            table.refuse(column, again, "which an earlier row has too, and a patient may have only one")
        elif again.any():
            notes.append(f"'{column.name}' repeats on {table.where(again)}. Each row was counted as its own patient.")


def _years(table: Table, options: DataOptions, notes: list[str]) -> Floats:
    column = table.column(options.time or options.end or "")
    if not options.start:
        if holds_dates(column):
            raise InputError(f"'{column.name}' holds dates, not durations. Name a start and an end column instead.")
        years = numbers(table, column, options.decimal, notes) * _years_a_unit(table, column, options.unit, notes)
        table.refuse(column, years < 0, "and a time cannot be negative")
    else:
        start = table.column(options.start)
        if holds_dates(start) or holds_dates(column):
            years = days_between(table, start, column, options.date_order, notes) * YEARS_IN["days"]
        else:
            ends = [numbers(table, one, options.decimal, notes) for one in (start, column)]
            if ends[0].min() == 0:
                raise InputError(
                    f"'{start.name}' looks like a time of entry. Delayed entry is not supported: give one duration."
                )
            years = (ends[1] - ends[0]) * _years_a_unit(table, column, options.unit, notes)
        table.refuse(column, years < 0, f"which comes before its '{start.name}'")
    table.refuse(
        column, years > _limits.HORIZON_YEARS, f"which is over {_limits.HORIZON_YEARS} years: check it and the unit"
    )
    if years.max() < 1e-4:
        raise InputError(f"Every time in '{column.name}' is zero, or under an hour. Check the column and the unit.")
    return years


def _years_a_unit(table: Table, column: Column, unit: str | None, notes: list[str]) -> Floats | float:
    """From the option or from what the file says, and never from the size of the numbers."""
    for stated in map(table.column, _names.with_role("unit", table.names)[:1]):
        units = np.array([_names.unit_in(text) or "" for text in stated.texts()])[stated.codes]
        if np.any(units != "") and (_names.key(stated.name) != "avalu" or _names.key(column.name) == "aval"):
            if unit:
                table.refuse(stated, (units != unit) & (units != ""), f"but the unit was given as {unit}")
                return YEARS_IN[unit]
            table.refuse(stated, units == "", "which is not a unit of time")
            notes.append(f"The times are in {' and '.join(np.unique(units))}, as '{stated.name}' says.")
            return np.select([units == name for name in YEARS_IN], list(YEARS_IN.values()))
    named = _names.unit_in(column.name)
    if named and named != unit:
        read = f"were read as {unit}, as asked, although the name '{column.name}' suggests {named}"
        notes.append(f"The times {read}." if unit else f"The times are in {named}, as the name '{column.name}' says.")
    if not (unit := unit or named):
        raise Question(f"What unit is '{column.name}' in? It is never guessed from the numbers.", "unit", YEARS_IN)
    return YEARS_IN[unit]


def _arms(table: Table, options: DataOptions, notes: list[str]) -> tuple[tuple[str, ...], Integers]:
    if not options.arm:
        if options.control:
            raise InputError("A control arm was named, but no column of arms.")
        return (ONE_ARM,), np.zeros(len(table.lines), np.int64)
    column = table.column(options.arm)
    labels, codes = categories(column, notes)
    if len(labels) > _limits.ARMS:
        raise InputError(f"'{column.name}' has {len(labels):,} different values, and the limit is {_limits.ARMS} arms.")
    table.refuse(column, np.array([len(label) > 200 for label in labels])[codes], "which is too long to name an arm")
    if options.control:
        control = find_label(options.control, labels)
        if control is None:
            raise Question(f"'{column.name}' has no arm '{options.control}'. Which is the control?", "control", labels)
    else:
        likely = [index for index, label in enumerate(labels) if _CONTROL_WORDS & set(_names.words(label))]
        control = min(likely, key=lambda index: len(labels[index]), default=0)
        if len(labels) > 1:
            notes.append(f"'{labels[control]}' was taken as the control arm.")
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


def _cautions(table: Table, data: SurvivalData) -> list[str]:
    cautions = []
    if (at_zero := data.event & (data.time == 0)).any():
        cautions.append(f"Kept {counted(int(at_zero.sum()), 'event')} at time zero ({table.where(at_zero)}).")
    for index, arm in enumerate(data.arms):
        if len(data.arms) > 1 and np.sum(members := data.arm == index) < 3:
            cautions.append(f"Arm '{arm}' is only on {table.where(members)}. Check that it is not a misspelling.")
        if not data.event[data.arm == index].any():
            cautions.append(
                f"Arm '{arm}' has no events. Only the Bayesian models can fit it, and mostly from the prior."
            )
    for column in table.columns:
        if _names.key(column.name) in ("ittfl", "fasfl") and {text.upper() for text in column.texts()} != {"Y"}:
            cautions.append(f"'{column.name}' flags some patients as outside the analysis set. All were kept.")
    return cautions
