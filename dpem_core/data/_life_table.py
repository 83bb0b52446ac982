"""Life tables: a plain list of ages, or the layouts of the ONS and the Human Mortality Database."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._errors import InputError, quoted
from dpem_core._settings import Number, Settings, Whole
from dpem_core.data import _names
from dpem_core.data._files import read_table
from dpem_core.data._numbers import numbers
from dpem_core.data._options import FileOptions
from dpem_core.data._table import Column, Table, as_text

Sex = Literal["male", "female", "all"]
_SEX_WORDS: dict[Sex, set[str]] = {
    "female": {"f", "female", "females", "woman", "women", "w", "weiblich", "frauen"},
    "male": {"m", "male", "males", "man", "men", "mannlich", "manner"},
    "all": {"all", "both", "total", "persons"},
}
_OLDEST = 130


class Mortality(Settings):
    """The chance of dying within a year, at each age from the first."""

    sex: Sex = "all"
    first_age: Annotated[Whole, Field(ge=0, le=_OLDEST)]
    risks: Annotated[tuple[Annotated[Number, Field(ge=0, le=1)], ...], Field(min_length=1, max_length=_OLDEST + 1)]


def read_life_tables(contents: Sequence[bytes], options: FileOptions) -> tuple[tuple[Mortality, ...], list[str]]:
    """From one file, or from one for each sex. Returns notes on how they were read too."""
    notes: list[str] = []
    tables = tuple(
        table for content in contents for table in _read(read_table(content, options), options.decimal, notes)
    )
    if len({table.sex for table in tables}) < len(tables):
        raise InputError("Two of the life tables are for the same sex, or do not say which. Give one for each.")
    return tuple(sorted(tables, key=lambda table: table.sex)), notes


def _sex_in(text: str, letters: bool = True) -> Sex | None:
    words = {word for word in _names.words(text) if letters or len(word) > 1}
    found = [sex for sex, spellings in _SEX_WORDS.items() if spellings & words]
    return found[0] if len(found) == 1 else None


def _read(table: Table, decimal: str | None, notes: list[str]) -> list[Mortality]:
    notes += table.notes
    table = _latest_period(table, notes)
    ages = [at for at, c in enumerate(table.columns) if _names.with_role("age", [c.name, *_names.words(c.name)[:1]])]
    risks = [at for at, c in enumerate(table.columns) if _names.with_role("risk", [c.name, *_names.words(c.name)])]
    risks = risks or [at for at, column in enumerate(table.columns) if _names.key(column.name) in _sex_names()]
    if not ages or not risks:
        raise InputError(
            "A life table needs a column 'age', and the annual probability of death in a column 'qx' or in columns "
            f"'male' and 'female'. This file has {quoted(table.names)}."
        )
    found = []
    for at in risks:
        age = max((position for position in ages if position < at), default=ages[0])
        pair = replace(table, columns=[table.columns[age], table.columns[at]])
        if sexes := _names.with_role("sex", table.names):
            column = table.column(sexes[0])
            row_sexes = np.array([_sex_in(text) or "" for text in column.texts()])[column.codes]
            table.refuse(column, row_sexes == "", "which is not male, female or all")
            found += [
                _mortality(pair.take(row_sexes == sex), sex, decimal, notes) for sex in _SEX_WORDS if sex in row_sexes
            ]
        else:
            found.append(_mortality(pair, _sex_of_column(table, at), decimal, notes))
    return found


def _sex_names() -> set[str]:
    return set().union(*_SEX_WORDS.values())


def _sex_of_column(table: Table, at: int) -> Sex:
    """From the column's name; or from the nearest heading above and to its left, as the ONS has; or from the title."""
    if sex := _sex_in(table.columns[at].name):
        return sex
    for row in reversed(table.above):
        for text in reversed(row[: at + 1] if table.separator != " " else [" ".join(row)]):
            if sex := _sex_in(text, letters=False):
                return sex
    return "all"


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


def _mortality(pair: Table, sex: Sex, decimal: str | None, notes: list[str]) -> Mortality:
    age_column, risk_column = pair.columns
    open_ended = [re.sub(r" ?(\+|and over)$", "", text) for text in age_column.texts()]
    ages = numbers(pair, replace(age_column, cells=list(open_ended)), decimal, notes)
    pair.refuse(
        age_column, (ages % 1 != 0) | (ages < 0) | (ages > _OLDEST), f"which is not a whole age up to {_OLDEST}"
    )
    risks = _probabilities(pair, risk_column, decimal, notes)
    order = np.argsort(ages, kind="stable")
    out_of_step = np.zeros(len(ages), bool)
    out_of_step[order[1:]] = np.diff(ages[order]) != 1
    pair.refuse(age_column, out_of_step, "but a life table needs each age once, with none skipped")
    return Mortality(sex=sex, first_age=int(ages.min()), risks=tuple(risks[order].tolist()))


def _probabilities(table: Table, column: Column, decimal: str | None, notes: list[str]) -> Floats:
    percent = np.array([text.endswith("%") for text in column.texts()])
    cells = [as_text(cell)[:-1].strip() if has else cell for cell, has in zip(column.cells, percent, strict=True)]
    risks = numbers(table, replace(column, cells=cells), decimal, notes)
    risks = np.where(percent[column.codes] | ("%" in column.name), risks / 100, risks)
    table.refuse(column, (risks < 0) | (risks > 1), "but a probability of death must lie between 0 and 1")
    return risks
