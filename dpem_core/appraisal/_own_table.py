"""The table that comes back from the user's model: a row for each draw, or for each draw and arm."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError, quoted
from dpem_core.appraisal._economic_inputs import OwnModel
from dpem_core.data._rows import chosen_rows
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories, find_label
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Cell
from dpem_core.outside._roles import RoleOptions, Roles

_MEASURES = {"qalys": "QALYs", "costs": "cost"}
_NOT_AN_ARMS_TOTAL = {
    "undiscounted",
    "undisc",
    "incremental",
    "inc",
    "incr",
    "delta",
    "δ",
    "difference",
    "gain",
    "per",
    "vs",
}
_COUNTERS = {"iteration", "simulation", "sim", "run", "sample", "psa"}


def own_table_rows(arms: Sequence[str], table: OwnModel | Integers) -> list[list[Any]]:
    """As `read_own_table` takes it. From the draws' numbers alone, it is there to be filled in."""
    if not isinstance(table, OwnModel):
        return [["Draw", *(f"{name}: {arm}" for arm in arms for name in ("QALYs", "Cost"))], *([int(n)] for n in table)]
    columns = {f"QALYs: {arm}": table.qalys[arm] for arm in arms}
    columns |= {f"Cost: {arm}": values for arm, values in (table.costs or {}).items()}
    return [["Draw", *columns], *map(list, zip(table.draws, *columns.values(), strict=True))]


def read_own_table(
    content: bytes, options: RoleOptions, arms: Sequence[str], source: str = "the user's table"
) -> tuple[OwnModel, list[str]]:
    """Returns notes on how it was read too. Whether it is of the right draws is not yet checked."""
    table = read_table(content, options, None if options.where else _limits.TABLE_ROWS * _limits.ARMS)
    notes = list(table.notes)
    meanings = {"draw": "the draw's number", "arm": "the arm"} | {key: f"the {name}" for key, name in _MEASURES.items()}
    meanings |= {f"{key}:{arm}": f"the {name} of {arm}" for arm in arms for key, name in _MEASURES.items()}
    roles = Roles(chosen_rows(table, options, notes), meanings, options)
    _find_columns(roles, arms)
    notes.append(roles.account())
    of_qalys = roles.of("qalys", *(f"qalys:{arm}" for arm in arms))
    if not options.decimal and any("." in text for at in of_qalys for text in roles.column(at).texts()):
        options = options.replace(decimal="point")  # QALYs never reach the thousands, so they settle it for the costs
    has_costs = bool(roles.of("costs", *(f"costs:{arm}" for arm in arms)))
    drawn = _numbers(roles, "draw", options, notes)
    roles.table.refuse(roles.column(roles.one("draw")), drawn % 1 != 0, "which is not a draw's number")
    rows, by_arm = _rows_of_arms(roles, arms, drawn), len(arms) > 1 and not roles.of("arm")
    found = {
        key: {
            arm: _numbers(roles, f"{key}:{arm}" if by_arm or not roles.of(key) else key, options, notes)[own].tolist()
            for arm, own in rows.items()
        }
        for key in ("qalys", *["costs"] * has_costs)
    }
    draws = [int(number) for number in drawn[rows[arms[0]]]]
    return OwnModel(draws=draws, source=source, **found), list(dict.fromkeys(notes))


def _find_columns(roles: Roles, arms: Sequence[str]) -> None:
    named = [at for at in roles.free() if roles.words(at) & {"draw", "draws"}]
    roles.take(
        "draw", named or [at for at in roles.free() if roles.words(at) & _COUNTERS and not _measure(roles.name(at))]
    )
    worded = [at for at in roles.free() if at not in roles.values and not _measure(roles.name(at))]
    of_arms = [at for at in worded if find_label(arms[0], roles.column(at).texts()) is not None]
    roles.take("arm", of_arms or [at for at in roles.free() if _names.with_role("arm", [roles.name(at)])])
    found: dict[str, list[int]] = {}
    for at in roles.free():
        arm = None if roles.of("arm") else _arm_in(roles.name(at), arms)
        rest = [word for word in _names.words(roles.name(at)) if word not in _names.words(arm or "")]
        if (key := _measure(" ".join(rest))) and not _NOT_AN_ARMS_TOTAL.intersection(rest):
            found.setdefault(f"{key}:{arm}" if arm else key, []).append(at)
    for role, places in found.items():
        if ":" in role or roles.of("arm") or len(arms) == 1:
            roles.take(role, [at for at in places if "total" in roles.words(at)] or places)


def _measure(heading: str) -> str | None:
    key = _names.key(heading)
    return "qalys" if "qal" in key else "costs" if re.search("cost|kosten|cout", key) else None


def _arm_in(heading: str, arms: Sequence[str]) -> str | None:
    """The longest that it names, since one arm's name may be part of another's."""
    spaced = f" {' '.join(_names.words(heading))} "
    named = [arm for arm in arms if f" {' '.join(_names.words(arm))} " in spaced]
    return max(named, key=lambda arm: (len(_names.words(arm)), arm in heading, len(arm)), default=None)


def _bare(cell: Cell) -> Cell:
    """Without a currency's sign, or the word before a draw's number."""
    if not isinstance(cell, str):
        return cell
    plain = "".join(letter for letter in cell if unicodedata.category(letter) != "Sc")
    return re.sub(r"(?i)^\s*draw", "", plain).strip()


def _numbers(roles: Roles, role: str, options: RoleOptions, notes: list[str]) -> Floats:
    column = roles.column(roles.one(role))
    bare = replace(column, cells=[_bare(cell) for cell in column.cells])
    return numbers(roles.table, bare, options.decimal, notes, counts=not role.startswith("qalys"))


def _rows_of_arms(roles: Roles, arms: Sequence[str], drawn: Floats) -> dict[str, Integers]:
    """Each arm's rows, in the order of their draws."""
    order = np.argsort(drawn, kind="stable")
    if not roles.of("arm"):
        return dict.fromkeys(arms, order)
    labels, codes = categories(column := roles.column(roles.one("arm")), [])
    places = {arm: find_label(arm, labels) for arm in arms}
    known = np.isin(codes, [at for at in places.values() if at is not None])
    roles.table.refuse(column, ~known, f"which is none of the arms {quoted(arms)}")
    rows = {arm: order[codes[order] == at] for arm, at in places.items()}
    for arm, own in rows.items():
        if not np.array_equal(drawn[own], drawn[rows[arms[0]]]):
            raise InputError(f"In your model's table, '{arm}' does not have the same draws as '{arms[0]}'.")
    return rows
