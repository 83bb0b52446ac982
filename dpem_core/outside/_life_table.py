"""Life tables: a plain list of ages, or the layouts of national statistics offices and the Human Mortality Database."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._assets import ASSETS
from dpem_core._errors import InputError, quoted
from dpem_core._settings import Number, Settings, Whole
from dpem_core.data._doubts import weigh
from dpem_core.data._rows import chosen_rows
from dpem_core.data._sexes import SEX_WORDS, Sex, sex_in
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table
from dpem_core.outside._death_risks import LifeTableOptions, death_risks, is_rate, mortality_doubts
from dpem_core.outside._hazard_table import hazard_table, is_hazard_table

US_LIFE_TABLE = ASSETS / "us_life_table.csv"
US_LIFE_TABLE_NOTE = (
    "The life table is for the United States in 2014 (National Center for Health Statistics, from the R package "
    "survival). A submission needs its own country's."
)
_OLDEST = 130
_AGE = re.compile(r"(\d+)(?: ?(?:[-–—]|to) ?(\d+))?(?: years?| ans?)?( ?\+| (?:and|or) (?:over|older|more|above))?")


class Mortality(Settings):
    """The chance of dying within a year, at each age from the first."""

    sex: Sex = "all"
    first_age: Annotated[Whole, Field(ge=0, le=_OLDEST)]
    risks: Annotated[tuple[Annotated[Number, Field(ge=0, le=1)], ...], Field(min_length=1, max_length=_OLDEST + 1)]
    by_time: bool = False  # for one cohort, whose 'ages' are the years since the start


def read_life_tables(
    contents: Sequence[bytes], options: LifeTableOptions, ask: bool = False
) -> tuple[tuple[Mortality, ...], list[str]]:
    """From one file, or from one for each sex. Returns notes on how they were read too."""
    notes: list[str] = []
    sheets = [sheet for content in contents for sheet in _sheets(content, options, len(contents) == 1, notes)]
    tables = [table for sheet in sheets for table in _read(sheet, options, notes)]
    if len({table.sex for table in tables}) < len(tables):
        raise InputError("Two of the life tables are for the same sex, or do not say which. Give one for each.")
    doubts = (
        doubt for one in tables if not one.by_time for doubt in mortality_doubts(one.first_age, np.array(one.risks))
    )
    weigh(list(doubts)[:1], options, ask, notes)
    return tuple(sorted(tables, key=lambda table: table.sex)), list(dict.fromkeys(notes))


def _sheets(content: bytes, options: LifeTableOptions, with_other_sex: bool, notes: list[str]) -> Iterator[Table]:
    """The sheet that was chosen; and, if it is named for one sex, its twin for the other."""
    yield (table := read_table(content, options))
    sex = sex_in(table.sheet, letters=False)
    for name in table.sheets if with_other_sex and sex in ("male", "female") else ():
        rests = [set(_names.words(one)) - _sex_names() for one in (name, table.sheet)]
        if sex_in(name, letters=False) not in (None, "all", sex) and rests[0] == rests[1]:
            notes.append(f"The sheet '{name}' was read too, for the other sex.")
            yield read_table(content, options.replace(sheet=name))


def _read(table: Table, options: LifeTableOptions, notes: list[str]) -> list[Mortality]:
    notes += table.notes
    table = chosen_rows(table, options, notes)
    ages = [at for at, c in enumerate(table.columns) if _names.with_role("age", [c.name, *_names.words(c.name)[:1]])]
    risks = [at for at in _risk_columns(table) if at not in ages]
    if not ages and not _names.with_role("sex", table.names) and is_hazard_table(table):
        return [_by_time(table, options, notes)]
    if not ages or not risks:
        raise InputError(
            "A life table needs a column 'age', and the annual probability of death in a column 'qx' or in columns "
            f"'male' and 'female'. This file has {quoted(table.names)}."
        )
    table, found = _latest_period(table, notes), []
    for at in risks:
        age = max((position for position in ages if position < at), default=ages[0])
        pair = replace(table, columns=[table.columns[age], table.columns[at]])
        if sexes := _names.with_role("sex", table.names):
            found += _by_sex(pair, table.column(sexes[0]), options, notes)
        else:
            found.append(_mortality(pair, _sex_of_column(table, at), options, notes))
    return found


def _by_time(table: Table, options: LifeTableOptions, notes: list[str]) -> Mortality:
    """As survextrap takes a cohort's background hazard: each holds until the next time."""
    curve = hazard_table(table, options, options.unit, notes)
    if curve.times[0] > 0:
        raise InputError("Population hazards by time must start at time 0.")
    edges = np.append(curve.times, math.floor(curve.times[-1]) + 1)
    years = np.arange(min(edges[-1], _OLDEST) + 1)
    yearly = np.diff(np.interp(years, edges, np.append(0, np.cumsum(curve.hazards * np.diff(edges)))))
    return Mortality(first_age=0, risks=tuple((-np.expm1(-yearly)).tolist()), by_time=True)


def _risk_columns(table: Table) -> list[int]:
    """Probabilities if there are any, else rates, else whatever is headed by a sex."""

    def without_sex(name: str) -> str:
        return "".join(word for word in _names.words(name) if word not in _sex_names())

    kinds = (
        lambda name: without_sex(name) == "qx",
        lambda name: _names.with_role("risk", [name, *_names.words(name)]),
        is_rate,
        lambda name: without_sex(name) == "px",
        lambda name: _names.key(name) in _sex_names(),
        lambda name: sex_in(name, letters=False),
    )
    found = ([at for at, column in enumerate(table.columns) if is_kind(column.name)] for is_kind in kinds)
    return next(filter(None, found), [])


def _by_sex(pair: Table, column: Column, options: LifeTableOptions, notes: list[str]) -> list[Mortality]:
    labels, codes = categories(column, [])
    sexes = [sex_in(label) for label in labels]
    parts = [pair.take(codes == at) for at in range(len(labels))]
    if labels in (["0", "1"], ["1", "2"]):
        first, second = (_mortality(part, "all", options, notes) for part in parts)
        higher = np.mean([one > other for one, other in zip(first.risks, second.risks, strict=False)])
        if higher > 0.75 or (higher < 0.25 and labels == ["0", "1"]):
            sexes = ["male", "female"] if higher > 0.5 else ["female", "male"]
            notes.append(
                f"In '{column.name}', {labels[sexes.index('male')]} was read as male: its mortality is higher."
            )
    pair.refuse(column, np.array([sex is None for sex in sexes])[codes], "which is not male, female or all")
    return [_mortality(part, sex, options, notes) for part, sex in zip(parts, sexes, strict=True) if sex]


def _sex_names() -> set[str]:
    return set().union(*SEX_WORDS.values())


def _sex_of_column(table: Table, at: int) -> Sex:
    """From the column's name; the nearest heading above and to its left, as the ONS has; the title; or the sheet."""
    if not is_rate(name := table.columns[at].name) and (sex := sex_in(name)):
        return sex
    rows = [row[: at + 1] if table.separator != " " else [" ".join(row)] for row in table.above]
    texts = [name, *(text for row in reversed(rows) for text in reversed(row)), table.sheet]
    return next(filter(None, (sex_in(text, letters=False) for text in texts)), "all")


def _latest_period(table: Table, notes: list[str]) -> Table:
    column = next((c for c in table.columns if _names.key(c.name) in ("year", "period", "jahr")), None)
    if column is None or len(set(column.texts())) == 1:
        return table
    table.refuse(
        column, ~np.array([text[:4].isdigit() for text in column.texts()])[column.codes], "which is not a year"
    )
    latest = max(column.texts())
    notes.append(f"The life table covers several periods. The latest, {latest}, was used.")
    return table.take(np.array([text == latest for text in column.texts()])[column.codes])


def _mortality(pair: Table, sex: Sex, options: LifeTableOptions, notes: list[str]) -> Mortality:
    pair = _without_margins(pair)
    age_column = pair.columns[0]
    ages, open_ended = _ages(pair, options, notes)
    order = np.argsort(ages, kind="stable")
    out_of_step = np.zeros(len(ages), bool)
    out_of_step[order[1:]] = np.diff(ages[order]) != 1
    pair.refuse(age_column, out_of_step, "but a life table needs each age once, with none skipped")
    risks, from_rates = death_risks(pair, ages, options, notes)
    risks = risks[order]
    if open_ended and from_rates:  # the last rate is for all later ages
        risks = np.pad(risks, (0, int(_OLDEST - ages.max())), "edge")
    return Mortality(sex=sex, first_age=int(ages.min()), risks=tuple(risks.tolist()))


def _without_margins(pair: Table) -> Table:
    """Less a row of units under the header, and the oldest ages, if nobody reached them."""
    empty = pair.columns[1].missing()
    units = np.zeros(len(empty), bool)
    units[0] = not any(re.search(r"\d", column.texts()[column.codes[0]]) for column in pair.columns)
    unreached = np.logical_and.accumulate(empty[::-1])[::-1] & (np.arange(len(empty)) > 90)
    return pair.take(~units & ~unreached) if len(empty) > 1 else pair


def _ages(pair: Table, options: LifeTableOptions, notes: list[str]) -> tuple[Floats, bool]:
    """From such as '7', '7 years', '7–8' and '110+'; and whether the last is open-ended."""
    column = pair.columns[0]
    found = [_AGE.fullmatch(text) for text in column.texts()]
    wide = np.array([bool(one and one[2] and int(one[2]) != int(one[1]) + 1) for one in found])
    pair.refuse(column, wide[column.codes], "but a life table must have single years of age, and not groups")
    cells = [one[1] if one else cell for one, cell in zip(found, column.cells, strict=True)]
    ages = numbers(pair, replace(column, cells=cells), options.decimal, notes)
    pair.refuse(column, (ages % 1 != 0) | (ages < 0) | (ages > _OLDEST), f"which is not a whole age up to {_OLDEST}")
    return ages, any(one and one[3] for one in found)
