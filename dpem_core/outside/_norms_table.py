"""A table of the general population's utility by age: a column for each sex, rows for each, or one for all."""

from dataclasses import replace

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.data._rows import chosen_rows
from dpem_core.data._sexes import Sex, sex_in
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Table
from dpem_core.outside._age_groups import read_ages
from dpem_core.outside._headings import LIMIT_WORDS
from dpem_core.outside._norms import Norms
from dpem_core.outside._roles import RoleOptions, Roles

_VALUE_ROLES = {"utility": "the utility", "male": "men's utility", "female": "women's utility"}
_ROLES = {"age": "the age", "sex": "the sex"} | _VALUE_ROLES
_LEAST_NORM = 0.3  # no general population averages less, at any age


def read_norms(content: bytes, options: RoleOptions, source: str = "the user's table") -> tuple[Norms, list[str]]:
    """Returns notes on how it was read too."""
    table = read_table(content, options, None if options.where else _limits.TABLE_ROWS)
    notes = list(table.notes)
    roles = Roles(chosen_rows(table, options, notes), _ROLES, options)
    _find_columns(roles)
    notes.append(roles.account())
    found = {sex: _by_age(pair, options, notes) for sex, pair in _pairs(roles).items()}
    if "all" not in found and len(found) == 1:
        raise InputError(f"The norms are for {next(iter(found))}s alone. Give both sexes, or one column for all.")
    own = {sex: found.get(sex) or found["all"] for sex in ("female", "male")}
    ages = np.union1d(own["female"][0], own["male"][0])
    values = {
        sex: norms[np.maximum(np.searchsorted(starts, ages, side="right") - 1, 0)].tolist()
        for sex, (starts, norms) in own.items()
    }
    notes.append(f"The norms run from age {ages[0]:g} to {ages[-1]:g}. The first and last hold beyond those.")
    return Norms(ages=ages.tolist(), source=source, **values), notes


def _find_columns(roles: Roles) -> None:
    """A utility is known by its values, since every survey names it differently."""
    whole = [at for at in roles.free() if _names.with_role("age", [roles.name(at)])]
    roles.take("age", whole or [at for at in roles.free() if _names.with_role("age", [*roles.words(at)])])
    roles.take("sex", [at for at in roles.free() if _names.with_role("sex", [roles.name(at)])][:1])
    roles.one("age")
    if not roles.of(*_VALUE_ROLES):
        for at, values in roles.values.items():
            if _LEAST_NORM < np.nanmedian(values) < 1 and not roles.words(at) & LIMIT_WORDS:
                sex = None if roles.of("sex") else sex_in(roles.name(at))
                roles.add(sex if sex in ("male", "female") else "utility", [at])
    if roles.of("male") and roles.of("female"):
        roles.set("unused", roles.of("utility"))


def _pairs(roles: Roles) -> dict[Sex, Table]:
    """Each sex's ages and utilities."""

    def pair(role: str) -> Table:
        return replace(roles.table, columns=[roles.column(roles.one("age")), roles.column(roles.one(role))])

    if roles.of("male", "female"):
        return {"male": pair("male"), "female": pair("female")}
    if not roles.of("sex"):
        return {"all": pair("utility")}
    labels, codes = categories(column := roles.column(roles.one("sex")), [])
    sexes = [sex_in(label) for label in labels]
    roles.table.refuse(column, np.array([sex is None for sex in sexes])[codes], "which is not male, female or all")
    return {sex: pair("utility").take(np.array([one == sex for one in sexes])[codes]) for sex in sexes if sex}


def _by_age(pair: Table, options: RoleOptions, notes: list[str]) -> tuple[Floats, Floats]:
    ages, values = (
        read_ages(pair, options.decimal, True, notes).first,
        numbers(pair, pair.columns[1], options.decimal, notes),
    )
    problem = f"but a general population's utility lies between {_LEAST_NORM} and 1"
    pair.refuse(pair.columns[1], (values < _LEAST_NORM) | (values > 1), problem)
    return np.sort(ages), values[np.argsort(ages)]
