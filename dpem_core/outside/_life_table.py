"""Life tables: a plain list of ages, or the layouts of national statistics offices and the Human Mortality Database."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from dpem_core._assets import ASSETS
from dpem_core._errors import InputError
from dpem_core._settings import Number, Settings, Whole
from dpem_core.data._doubts import Doubt, weigh
from dpem_core.data._rows import chosen_rows
from dpem_core.data._sexes import SEX_WORDS, Sex, sex_in
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._table import Cell, Column, Table
from dpem_core.outside._age_groups import OLDEST, read_ages, smoothed
from dpem_core.outside._death_risks import LifeTableOptions, death_risks, is_over_the_group, is_rate, mortality_doubts
from dpem_core.outside._hazard_table import HAZARD_ROLES, hazard_columns, hazard_table
from dpem_core.outside._headings import LIMIT_WORDS
from dpem_core.outside._roles import UNUSED, Roles

US_LIFE_TABLE = ASSETS / "us_life_table.csv"
US_LIFE_TABLE_NOTE = (
    "The life table is for the United States in 2014 (National Center for Health Statistics, from the R package "
    "survival). A submission needs its own country's."
)
_FILE_ROWS = 1_000_000  # of every age, sex, period and place, before one is chosen
_RISK_ROLES = {"mortality": "mortality", "male": "male mortality", "female": "female mortality"}
_ROLES = {"age": "the age", "last_age": "the group's last age", "sex": "the sex", "year": "the year"} | _RISK_ROLES


class Mortality(Settings):
    """The chance of dying within a year, at each age from the first."""

    sex: Sex = "all"
    first_age: Annotated[Whole, Field(ge=0, le=OLDEST)]
    risks: Annotated[tuple[Annotated[Number, Field(ge=0, le=1)], ...], Field(min_length=1, max_length=OLDEST + 1)]
    by_time: bool = False  # for one cohort, whose 'ages' are the years since the start


def read_life_tables(
    contents: Sequence[bytes], options: LifeTableOptions, ask: bool = False
) -> tuple[tuple[Mortality, ...], list[str]]:
    """From one file, or from one for each sex. Returns notes on how they were read too."""
    notes: list[str] = []
    sheets = [sheet for content in contents for sheet in _sheets(content, options, len(contents) == 1, notes)]
    doubts: list[Doubt] = []
    tables = [table for sheet in sheets for table in _read(sheet, options, len(sheets) == 1, notes, doubts)]
    if len({table.sex for table in tables}) < len(tables):
        raise InputError("Two of the life tables are for the same sex, or do not say which. Give one for each.")
    doubts += (d for one in tables if not one.by_time for d in mortality_doubts(one.first_age, np.array(one.risks)))
    weigh({doubt.about: doubt for doubt in doubts}.values(), options, ask, notes)
    return tuple(sorted(tables, key=lambda table: table.sex)), list(dict.fromkeys(notes))


def _sheets(content: bytes, options: LifeTableOptions, with_other_sex: bool, notes: list[str]) -> Iterator[Table]:
    """The sheet that was chosen; and, if it is named for one sex, its twin for the other."""
    yield (table := read_table(content, options, _FILE_ROWS))
    sex = sex_in(table.sheet, letters=False)
    for name in table.sheets if with_other_sex and sex in ("male", "female") else ():
        rests = [set(_names.words(one)) - _sex_names() for one in (name, table.sheet)]
        if sex_in(name, letters=False) not in (None, "all", sex) and rests[0] == rests[1]:
            notes.append(f"The sheet '{name}' was read too, for the other sex.")
            yield read_table(content, options.replace(sheet=name), _FILE_ROWS)


def _read(
    table: Table, options: LifeTableOptions, alone: bool, notes: list[str], doubts: list[Doubt]
) -> list[Mortality]:
    notes += table.notes
    table = chosen_rows(table, options, notes)
    if _is_by_time(table, options):
        return [_by_time(Roles(table, HAZARD_ROLES, options, alone), options, notes)]
    roles = Roles(table, _ROLES, options, alone)
    sexes = _find_columns(roles)
    said = {at: _RISK_ROLES[sex] for at, sex in sexes.items() if sex != "all"}
    notes.append(roles.account(said))
    roles.table = table = _latest_period(roles, notes)
    found = []
    for at, sex in sexes.items():
        pair = replace(table, columns=[_age_column(roles, at), roles.column(at)])
        read = partial(_mortality, options=options, notes=notes, doubts=doubts)
        if roles.of("sex"):
            found += _by_sex(pair, roles.column(roles.one("sex")), read, notes)
        else:
            found.append(read(pair, sex))
    return found


def _is_by_time(table: Table, options: LifeTableOptions) -> bool:
    if given := {role for _, role in options.columns} - {UNUSED}:
        return given <= set(HAZARD_ROLES)
    roles = Roles(table, HAZARD_ROLES, options, alone=False)
    return not _named(roles, "age") and not _named(roles, "sex") and all(hazard_columns(roles))


def _named(roles: Roles, role: str) -> list[int]:
    """By the whole heading; or, for an age, by its first word."""
    firsts = 1 if role == "age" else 0
    return [
        at for at in roles.free() if _names.with_role(role, [roles.name(at), *_names.words(roles.name(at))[:firsts]])
    ]


def _find_columns(roles: Roles) -> dict[int, Sex]:
    """Returns the sex of each column of mortality."""
    ages = _named(roles, "age")
    for at in ages:  # as 'age from' and 'age to'
        if (
            at - 1 in ages
            and {at - 1, at} <= set(roles.values)
            and np.nanmedian(roles.values[at] - roles.values[at - 1]) > 0
        ):
            roles.take("last_age", [at])
    roles.take("age", ages)
    roles.take("sex", _named(roles, "sex")[:1])
    roles.take("year", [at for at in roles.free() if _names.key(roles.name(at)) in ("year", "period", "jahr")][:1])

    def sex_of(at: int) -> Sex:
        if roles.of("sex"):
            return "all"
        return (
            "male"
            if at in roles.of("male")
            else "female"
            if at in roles.of("female")
            else _sex_of_column(roles.table, at)
        )

    given = [sex_of(at) for at in roles.of(*_RISK_ROLES)]
    roles.add("mortality", [at for at in _risk_columns(roles) if sex_of(at) not in given])
    sexes = {at: sex_of(at) for at in roles.of(*_RISK_ROLES)}
    if not roles.of("age") or not sexes:
        roles.refuse(
            "A life table needs a column 'age', and the annual probability of death in a column 'qx' or in columns "
            "'male' and 'female'."
        )
    if len(set(sexes.values())) < len(sexes):
        roles.refuse("Two columns of mortality are for the same sex, or do not say which.")
    return sexes


def _age_column(roles: Roles, risk: int) -> Column:
    """The nearest to the left of a column of mortality, with any last ages written into it."""
    ages = roles.of("age")
    age = max((at for at in ages if at < risk), default=ages[0])
    column = roles.column(age)
    if not roles.of("last_age"):
        return column
    last = roles.column(min(roles.of("last_age"), key=lambda at: abs(at - age)))
    starts, ends = (np.array(one.texts())[one.codes] for one in (column, last))
    cells: list[Cell] = [
        f"{a}-{b}" if b.isdigit() and int(b) <= OLDEST else f"{a}+" for a, b in zip(starts, ends, strict=True)
    ]
    return replace(column, cells=cells, codes=np.arange(len(cells)))


def _by_time(roles: Roles, options: LifeTableOptions, notes: list[str]) -> Mortality:
    """As survextrap takes a cohort's background hazard: each holds until the next time."""
    curve = hazard_table(roles, options, options.unit, notes)
    if curve.times[0] > 0:
        raise InputError("Population hazards by time must start at time 0.")
    edges = np.append(curve.times, math.floor(curve.times[-1]) + 1)
    years = np.arange(min(edges[-1], OLDEST) + 1)
    yearly = np.diff(np.interp(years, edges, np.append(0, np.cumsum(curve.hazards * np.diff(edges)))))
    return Mortality(first_age=0, risks=tuple((-np.expm1(-yearly)).tolist()), by_time=True)


def _risk_columns(roles: Roles) -> list[int]:
    """Probabilities if there are any, else rates, else whatever is headed by a sex."""

    def without_sex(name: str) -> str:
        return "".join(word for word in _names.words(name) if word not in _sex_names())

    kinds = (
        lambda name: without_sex(name) in ("qx", "nqx", "5qx"),
        lambda name: _names.with_role("risk", [name, *_names.words(name)]),
        is_rate,
        lambda name: without_sex(name) == "px",
        lambda name: _names.key(name) in _sex_names(),
        lambda name: sex_in(name, letters=False),
    )
    free = [at for at in roles.free() if not roles.words(at) & LIMIT_WORDS]
    found = ([at for at in free if is_kind(roles.name(at))] for is_kind in kinds)
    return next(filter(None, found), [])


def _by_sex(pair: Table, column: Column, read: Callable[[Table, Sex], Mortality], notes: list[str]) -> list[Mortality]:
    labels, codes = categories(column, [])
    sexes = [sex_in(label) for label in labels]
    parts = [pair.take(codes == at) for at in range(len(labels))]
    if labels in (["0", "1"], ["1", "2"]):
        first, second = (read(part, "all") for part in parts)
        higher = np.mean([one > other for one, other in zip(first.risks, second.risks, strict=False)])
        if higher > 0.75 or (higher < 0.25 and labels == ["0", "1"]):
            sexes = ["male", "female"] if higher > 0.5 else ["female", "male"]
            notes.append(
                f"In '{column.name}', {labels[sexes.index('male')]} was read as male: its mortality is higher."
            )
    pair.refuse(column, np.array([sex is None for sex in sexes])[codes], "which is not male, female or all")
    return [read(part, sex) for part, sex in zip(parts, sexes, strict=True) if sex]


def _sex_names() -> set[str]:
    return set().union(*SEX_WORDS.values())


def _sex_of_column(table: Table, at: int) -> Sex:
    """From the column's name; the nearest heading above and to its left, as the ONS has; the title; or the sheet."""
    if not is_rate(name := table.columns[at].name) and (sex := sex_in(name)):
        return sex
    rows = [row[: at + 1] if table.separator != " " else [" ".join(row)] for row in table.above]
    texts = [name, *(text for row in reversed(rows) for text in reversed(row)), table.sheet]
    return next(filter(None, (sex_in(text, letters=False) for text in texts)), "all")


def _latest_period(roles: Roles, notes: list[str]) -> Table:
    table = roles.table
    if not roles.of("year") or len(set((column := roles.column(roles.one("year"))).texts())) == 1:
        return table
    table.refuse(
        column, ~np.array([text[:4].isdigit() for text in column.texts()])[column.codes], "which is not a year"
    )
    latest = max(column.texts())
    notes.append(f"The life table covers several periods. The latest, {latest}, was used.")
    return table.take(np.array([text == latest for text in column.texts()])[column.codes])


def _mortality(pair: Table, sex: Sex, options: LifeTableOptions, notes: list[str], doubts: list[Doubt]) -> Mortality:
    pair = _without_margins(pair)
    starts_groups = options.period == "group" or is_over_the_group(pair.columns[1].name)
    ages = read_ages(pair, options.decimal, starts_groups, notes)
    found = death_risks(pair, ages, options, notes)
    doubts += found.doubts
    if ages.grouped:
        risks = smoothed(ages, found.yearly, notes)
    else:
        risks = found.yearly[np.argsort(ages.first)]
        if ages.open_ended and found.from_rates:  # the last rate is for all later ages
            risks = np.pad(risks, (0, int(OLDEST - ages.first.max())), "edge")
    return Mortality(sex=sex, first_age=int(ages.first.min()), risks=tuple(risks.tolist()))


def _without_margins(pair: Table) -> Table:
    """Less a row of units under the header, and the oldest ages, if nobody reached them."""
    empty = pair.columns[1].missing()
    units = np.zeros(len(empty), bool)
    units[0] = not any(re.search(r"\d", column.texts()[column.codes[0]]) for column in pair.columns)
    unreached = np.logical_and.accumulate(empty[::-1])[::-1] & (np.arange(len(empty)) > 90)
    return pair.take(~units & ~unreached) if len(empty) > 1 else pair
