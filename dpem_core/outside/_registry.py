"""Registry counts: how many of those at risk at the start of each interval survive it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats
from dpem_core._errors import InputError, Question
from dpem_core._settings import Name, Number, Settings
from dpem_core.data._doubts import Doubt, weigh
from dpem_core.data._options import YEARS_IN, Unit
from dpem_core.data._rows import chosen_rows
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.outside._headings import period_in, unit_doubts, unit_named
from dpem_core.outside._registry_columns import (
    REGISTRY_ROLES,
    Flow,
    bounds_in,
    find_counts,
    find_times,
    may_count,
    unused_doubts,
)
from dpem_core.outside._roles import UNUSED, Notes, RoleOptions, Roles, to_keep

Numbers = Annotated[tuple[Number, ...], Field(min_length=1, max_length=_limits.REGISTRY_ROWS)]
_FILE_ROWS = 100_000  # of every group, before one is chosen
_MANY_LOST = 0.1  # of those at risk, in one interval


class RegistryCounts(Settings):
    """Times are years since the start of follow-up. The likelihood is raised to `weight`."""

    start: Numbers
    stop: Numbers
    at_risk: Numbers
    survivors: Numbers
    arm: Name | None = None  # the control
    weight: Annotated[Number, Field(ge=0, le=1)] = 1.0
    notes: Notes = ()

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        columns = self.start, self.stop, self.at_risk, self.survivors
        if len(set(map(len, columns))) > 1:
            raise ValueError("'start', 'stop', 'at_risk' and 'survivors' must be lists of one length.")
        for key, rows, problem in _problems(*map(np.array, columns)):
            if rows.any():
                at = int(np.argmax(rows))
                raise ValueError(f"On line {at + 1} of the counts, '{key}' is {getattr(self, key)[at]:g}, {problem}.")
        return self


def _problems(start: Floats, stop: Floats, at_risk: Floats, survivors: Floats) -> list[tuple[str, Flags, str]]:
    order = np.argsort(start, kind="stable")
    overlaps = np.zeros(len(start), bool)
    overlaps[order[1:]] = start[order[1:]] < stop[order[:-1]] - 1e-6
    in_sixes = np.all(np.append(start, stop) % 6 == 0) & (stop >= 24)
    months = "check the unit, since months may have been taken for years"
    return [
        ("start", start < 0, "but a time cannot be negative"),
        ("stop", stop <= start, "but an interval must stop after it starts"),
        ("stop", (stop > _limits.HORIZON_YEARS) | in_sixes, f"which is not plausible as years: {months}"),
        ("start", overlaps, "which is inside another interval, and intervals must not overlap"),
        ("at_risk", (at_risk <= 0) | (at_risk > 1e9), "but the number at risk must be above zero, and under a billion"),
        ("survivors", survivors < 0, "but the survivors cannot be fewer than none"),
        ("survivors", survivors > at_risk, "which makes more survivors than were at risk"),
    ]


class RegistryOptions(RoleOptions):
    unit: Unit | None = None


def read_registry(content: bytes, options: RegistryOptions, ask: bool = False) -> tuple[dict[str, Any], list[str]]:
    """The lists of a `RegistryCounts`, and notes."""
    table = read_table(content, options, _FILE_ROWS)
    notes = list(table.notes)
    roles = Roles(table := chosen_rows(table, options, notes), REGISTRY_ROLES, options)
    find_times(roles)
    times = [roles.one("interval")] * 2 if roles.of("interval") else [roles.one("start"), roles.one("stop")]
    _check_one_group(roles, times[0])
    if len(table.lines) > _limits.REGISTRY_ROWS:
        raise InputError(f"The counts have {len(table.lines):,} rows, and the limit is {_limits.REGISTRY_ROWS}.")
    find_counts(roles)
    start, stop = _years(roles, times, options, ask, notes)
    at_risk, survivors, doubts = _counts(roles, Flow(start, stop), options, notes)
    values = {"start": start, "stop": stop, "at_risk": at_risk, "survivors": survivors}
    places = dict(zip(values, [*times, roles.one("at_risk"), roles.of("survivors", "deaths")[0]], strict=True))
    for key, rows, problem in _problems(**values):
        table.refuse(roles.column(places[key]), rows, problem)
    notes.insert(len(table.notes), roles.account())
    weigh([*doubts, *_period_doubts(roles, stop - start)], options, ask, notes)
    return {key: column.tolist() for key, column in values.items()} | {"notes": to_keep(notes)}, notes


def _check_one_group(roles: Roles, start: int) -> None:
    """A column of groups is named as one, or tells apart the rows that start together."""
    starts = roles.column(start).codes
    for at in roles.free():
        labels, codes = categories(roles.column(at), [])
        apart = len(labels) <= len(starts) / 2 and len({*starts}) < len({*zip(starts, codes, strict=True)}) == len(
            starts
        )
        if len(labels) > 1 and (name := roles.name(at)) and (apart or _names.with_role("arm", [name])):
            question = Question(f"The counts are for several groups in '{name}'. Which is to be read?", "where", labels)
            question.answers = {label: {"where": {name: label}} for label in labels}
            raise question


def _years(roles: Roles, times: list[int], options: RegistryOptions, ask: bool, notes: list[str]) -> Floats:
    """A row of starts, and one of stops."""
    first, second = map(roles.column, times)
    if roles.of("interval"):
        bounds = bounds_in(first).T
        roles.table.refuse(first, np.isnan(bounds[0]), "which is not an interval such as 3-4")
        if len(bounds[0]) > 1 and np.all(bounds[0, 1:] == bounds[1, :-1] + 1):  # as 0-11 and 12-23
            bounds[1] += 1
        clues = [first.name, *first.texts()]
    else:
        bounds = np.array([numbers(roles.table, column, options.decimal, notes) for column in (first, second)])
        clues = [first.name, second.name]
    named = {unit: clue for clue in reversed(clues) if (unit := unit_named(clue))}
    if len(named) > 1:
        raise InputError(f"The counts' times are in both {' and '.join(named)}. Give them all in one unit.")
    weigh([one for unit, clue in named.items() for one in unit_doubts(clue, unit, options.unit)], options, ask, notes)
    if not (units := [options.unit] if options.unit else list(named)):
        raise Question(f"What unit is '{first.name}' in?", "unit", YEARS_IN)
    notes.append(f"The registry's times were read as {units[0]}.")
    return np.round(bounds * YEARS_IN[units[0]], 9)


def _counts(roles: Roles, flow: Flow, options: RegistryOptions, notes: list[str]) -> tuple[Floats, Floats, list[Doubt]]:
    """At risk, less half of those lost; and the survivors among them."""

    def total(role: str) -> Floats:
        columns = [roles.column(at) for at in roles.of(role)]
        if role == "lost":  # tables leave the cell empty where nobody was
            columns = [
                replace(one, cells=[0.0 if cell in ("", "-") else cell for cell in one.cells]) for one in columns
            ]
        parts = [numbers(roles.table, column, options.decimal, notes, counts=True) for column in columns]
        for at, part in zip(roles.of(role), parts, strict=True):
            roles.table.refuse(roles.column(at), part < 0, "but a count of patients cannot be negative")
        return sum(parts, np.zeros(len(roles.table.lines)))

    at_risk, lost, doubts = total("at_risk"), total("lost"), []
    deaths = total("deaths") if roles.of("deaths") else at_risk - total("survivors")
    if roles.of("deaths") and roles.of("survivors"):
        rest = at_risk - deaths - total("survivors")
        if np.any(rest < -1):
            died, lived = (roles.headings[roles.of(role)[0]] for role in ("deaths", "survivors"))
            problem = f"'{died}' and '{lived}' add up to more than were at risk, so '{lived}' was not used."
            doubts.append(Doubt(lived, problem, {f"use '{lived}'": {"columns": {lived: "survivors"}}}, f"use '{died}'"))
            roles.set(UNUSED, roles.of("survivors"))
        elif not roles.of("lost") and np.any(rest >= 1):
            lost = np.maximum(rest, 0)
            notes.append("Those who neither die nor survive an interval were taken to be lost in it.")
        elif not roles.of("lost"):
            deaths = deaths + rest
    elif not roles.of("deaths") and flow.balances(at_risk, deaths):  # then the survivors leave out any who were lost
        deaths = deaths - lost
        doubts += _hidden_loss_doubts(roles, deaths)
    elif not roles.of("deaths") and lost.any() and not flow.balances(at_risk, deaths + lost):
        heading = roles.headings[roles.of("survivors")[0]]
        problem = f"Those lost were taken to be among '{heading}'. If they are not, give a column of deaths."
        doubts.append(Doubt(heading, problem, {}, "they are among them"))
    known = total("lost")
    doubts += unused_doubts(roles, flow, at_risk, deaths + lost)
    lost = lost + total("lost") - known
    if lost.any() and _is_effective(roles, flow, at_risk, deaths, lost):
        notes.append("The numbers at risk leave out half of those lost already, and were used as they are.")
        return at_risk, at_risk - deaths, doubts
    doubts += _growth_doubts(roles, flow, at_risk, deaths, lost)
    if lost.any():
        column = roles.column(roles.one("at_risk"))
        roles.table.refuse(column, deaths + lost > at_risk, "which is fewer than died or were lost")
        notes.append("Those lost count as at risk for half of their interval: half of them were taken off.")
    elif (
        len(flow.rows)
        and (share := np.mean(flow.missing(at_risk, deaths) / np.maximum(at_risk, 1)[flow.rows])) > _MANY_LOST
    ):
        notes.append(
            f"On average {share:.0%} of those at risk neither die nor start the next interval. They were taken to be "
            "followed to their interval's end. If they were lost during it, the hazard is too low: add a column 'lost'."
        )
    return at_risk - lost / 2, at_risk - lost / 2 - deaths, doubts


def _period_doubts(roles: Roles, widths: Floats) -> Iterator[Doubt]:
    for at in roles.of("deaths", "survivors", "lost"):
        if (period := period_in(heading := roles.headings[at])) and not np.allclose(widths, period.years, rtol=0.05):
            problem = f"'{heading}' speaks of {period}, but was read as the count for its row's whole interval."
            yield Doubt(heading, problem, {}, "it is for the whole interval")


def _hidden_loss_doubts(roles: Roles, deaths: Floats) -> Iterator[Doubt]:
    """Where the survivors are the next interval's patients, any who were lost pass for deaths."""
    for at in roles.free() if not roles.of("lost") else ():
        values, heading = roles.values.get(at, np.zeros(1)), roles.headings[at]
        if may_count(values, deaths) and not np.array_equal(values, deaths):
            problem = f"'{heading}' was not used, so all who do not survive an interval were taken to die in it."
            yield Doubt(heading, problem, {"they were lost": {"columns": {heading: "lost"}}}, "it is something else")


def _is_effective(roles: Roles, flow: Flow, at_risk: Floats, deaths: Floats, lost: Floats) -> bool:
    """Whether the numbers at risk are an actuarial table's, with half of those lost taken off."""
    if flow.balances(at_risk, deaths + lost):
        return False
    named = roles.words(roles.one("at_risk")) & {"effective", "prime", "adjusted"}
    return bool(named) or flow.balances(at_risk + lost / 2, deaths + lost)


def _growth_doubts(roles: Roles, flow: Flow, at_risk: Floats, deaths: Floats, lost: Floats) -> Iterator[Doubt]:
    """Patients may join a registry late, but not just as a running total would have them, nor in such numbers."""
    joined, left = -flow.missing(at_risk, deaths + lost), (at_risk - deaths - lost)[flow.rows]
    totals = [one for one in (deaths, lost) if len(flow.rows) > 1 and np.all(one[flow.next_rows] > one[flow.rows])]
    if len(joined) and (np.mean(joined > left) > 0.5 or (totals and np.all(joined[1:] > 0))):
        problem = (
            "More patients start each interval than are left from the one before. Unless they joined late, "
            f"{'the counts are running totals' if totals else 'the deaths and the survivors are mistaken'}: "
            "each row must count its own interval's patients."
        )
        yield Doubt(roles.headings[roles.one("at_risk")], problem, {}, "the counts are right as they are")
