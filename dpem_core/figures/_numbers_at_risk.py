"""Numbers at risk: from a file, or pasted as they stand under a figure."""

import re
from dataclasses import replace

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import InputError, Question
from dpem_core.data._doubts import weigh
from dpem_core.figures._arm_columns import (
    MOST_ROWS,
    CurveOptions,
    chosen_arm,
    matching_arm,
    names_a_time,
    names_other_counts,
    names_those_at_risk,
    numbers_the_rows,
)
from dpem_core.formats._files import is_text, read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table
from dpem_core.outside._headings import LIMIT_WORDS, unit_doubts, unit_named
from dpem_core.outside._roles import Roles

_ROLES = {"time": "the time", "at_risk": "the number at risk", "arm": "the arm"}
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")  # around the numbers censored, in some journals
_UNEVEN = 0.1  # of the usual step
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:E[-+]\d\d)?")
_THOUSANDS_IN_A_CELL = re.compile(r'(?<=[";\t])(\d\d?)[, \xa0\u2009\u202f](\d{3})(?=[";\t]|$)')

AtRisk = tuple[list[float], list[int]]


def is_even(times: Floats) -> bool:
    steps = np.diff(times)
    return len(steps) > 0 and bool(np.all(np.abs(steps - np.median(steps)) < _UNEVEN * np.median(steps)))


def read_at_risk(
    content: bytes,
    every: float | None = None,
    options: CurveOptions | None = None,
    unit: str | None = None,
    notes: list[str] | None = None,
) -> AtRisk:
    """From columns under headings, or from rows as a paper prints them. `unit` is the curve's."""
    options, notes = options or CurveOptions(), [] if notes is None else notes
    try:
        table = read_table(content, options, MOST_ROWS)
    except InputError as error:  # rows as they are printed have no header, and may be ragged
        if error.option != "header_line" if isinstance(error, Question) else content.count(b"\n") > MOST_ROWS:
            raise
    else:
        roles = Roles(replace(table, columns=list(map(_without_brackets, table.columns))), _ROLES, options)
        if found := _in_columns(roles, options, notes):
            heading = roles.name(roles.one("time"))
            weigh(unit_doubts(heading, unit_named(heading), unit), options, False, notes)
            return found
    if is_text(content):
        text = content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig", "replace")
    else:
        text = _as_text(read_table(content, options.replace(header_line=0), MOST_ROWS))
    return pasted_at_risk(_rows_of_arm(text, every, options.arm, notes), every)


def _without_brackets(column: Column) -> Column:
    cells = [_BRACKETS.sub("", c).strip() if isinstance(c, str) and c[:1].isdigit() else c for c in column.cells]
    return replace(column, cells=cells)


def _as_text(table: Table) -> str:
    rows = zip(*(np.array(column.texts())[column.codes] for column in table.columns), strict=True)
    return "\n".join(map("\t".join, rows))


def _in_columns(roles: Roles, options: CurveOptions, notes: list[str]) -> AtRisk | None:
    """Times rise and numbers at risk fall, whatever their headings. Headings choose among those that do."""
    steps = {at: np.diff(values[np.isfinite(values)]) for at, values in roles.values.items()}
    counts = [at for at in steps if names_those_at_risk(roles, at)]
    others = [at for at in steps if not names_other_counts(roles, at) and not roles.words(at) & LIMIT_WORDS]
    falling = [at for at in others if np.sum(steps[at] < 0) > np.sum(steps[at] > 0)]
    rising = [at for at in others if np.sum(steps[at] > 0) > np.sum(steps[at] < 0) or names_a_time(roles, at)]
    asked = [at for at in falling if options.arm and matching_arm(options.arm, [roles.name(at)]) == 0]
    counts = sorted({*counts, *asked}) if counts else [at for at in falling if not names_a_time(roles, at)]
    if not counts or not (rising := [at for at in rising if at not in counts]):
        return None
    time = max(rising, key=lambda at: (names_a_time(roles, at), not numbers_the_rows(roles, at), -at))
    roles.take("time", [time])
    rows, choice = np.ones(len(roles.table.lines), bool), list[str]()
    starts = int(np.sum(roles.values[time] == np.nanmin(roles.values[time])))
    for at in roles.free() if starts > 1 else ():  # the times start again for each arm
        labels, codes = categories(roles.column(at), [])
        if at not in counts and len(labels) == starts and roles.take("arm", [at]) == [at]:
            rows = codes == chosen_arm(labels, options.arm, "numbers at risk", choice)
    column = counts[chosen_arm([roles.name(at) for at in counts], options.arm, "numbers at risk", choice)]
    roles.take("at_risk", [column])
    notes += [*roles.table.notes, roles.account(), *choice]
    ended = np.logical_and.accumulate((roles.column(column).missing() | ~rows)[::-1])[::-1]
    return at_risk_in(roles, time, column, rows & ~ended, options.decimal)


def at_risk_in(roles: Roles, time: int, count: int, rows: Flags, decimal: str | None) -> AtRisk:
    rows = rows & ~(roles.column(time).missing() & roles.column(count).missing())
    table = roles.table.take(rows)
    times = numbers(table, roles.column(time).take(rows), decimal, [])
    counts = numbers(table, roles.column(count).take(rows), decimal, [], counts=True)
    return _checked(times.tolist(), counts.tolist())


def _rows_of_arm(text: str, every: float | None, arm: str | None, notes: list[str]) -> str:
    """Of a row for each arm, the one that is wanted, under any row of times."""
    lines = [(line, row) for line in text.splitlines() if len(row := _trailing_numbers(line)) > 2]
    times = [line for line, row in lines[:1] if row[-1] > row[0]]
    arms = [(line, row) for line, row in lines[len(times) :] if row[-1] <= row[0]]
    if len(arms) < 2 or not (times or every):
        return text
    names = [" ".join(_words(line)[: -len(row)]) for line, row in arms]
    return "\n".join([*times, arms[chosen_arm(names, arm, "numbers at risk", notes)][0]])


def pasted_at_risk(text: str, every: float | None = None) -> AtRisk:
    """A row of times over a row of numbers; two columns; or the numbers alone, printed `every` so often."""
    rows = [row for row in map(_trailing_numbers, text.splitlines()) if row]
    if len(rows) > 2 and all(len(row) == 1 for row in rows):
        rows = [[row[0] for row in rows]]
    elif len(rows) > 2 and all(len(row) == 2 for row in rows):
        rows = np.transpose(rows).tolist()
    if len(rows) == 1:
        if not every:
            raise InputError("Give a row of times above the numbers at risk, or say how often they are printed.")
        return _checked([every * number for number in range(len(rows[0]))], rows[0])
    if len(rows) != 2:
        raise InputError("Numbers at risk need one row of times and one row of numbers, for this arm alone.")
    times, counts = rows
    if len(counts) > len(times):
        raise InputError(f"There are {len(counts)} numbers at risk for {len(times)} times. Leave out the arm's name.")
    return _checked(times[: len(counts)], counts)  # a row often stops when nobody is left


def _words(line: str) -> list[str]:
    line = _BRACKETS.sub(" ", _THOUSANDS_IN_A_CELL.sub(r"\1\2", line).replace('"', " "))
    if re.search(r"\d[ \t\xa0]+\d", line):  # then a comma or a thin space groups thousands
        line = re.sub(r"(?<=\d)[,\u2009\u202f](?=\d{3}\b)", "", line)
    return re.split(r"[\s,;:|]+", line.strip(" \t,;|-–.·"))


def _trailing_numbers(line: str) -> list[float]:
    """Those after the row's label."""
    words = _words(line)
    label = max((at for at, word in enumerate(words) if not _NUMBER.fullmatch(word)), default=-1)
    return [float(word) for word in words[label + 1 :]]


def _checked(times: list[float], counts: list[float]) -> AtRisk:
    if odd := [count for count in counts if count % 1 or count < 0]:
        raise InputError(f"{odd[0]:g} at risk is no whole number. Patients cannot be rebuilt from weighted numbers.")
    if np.any(np.diff(times) <= 0):
        raise InputError("The times of the numbers at risk must increase. Give one arm's, with the times first.")
    return times, [int(count) for count in counts]
