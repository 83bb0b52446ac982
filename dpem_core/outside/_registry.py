"""Registry counts: how many of those at risk at the start of each interval survive it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats
from dpem_core._errors import InputError, Question, quoted
from dpem_core._settings import Name, Number, Settings
from dpem_core.data._options import YEARS_IN, TableOptions, Unit
from dpem_core.data._rows import chosen_rows
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table

Numbers = Annotated[tuple[Number, ...], Field(min_length=1, max_length=_limits.REGISTRY_ROWS)]
_NAMES = {
    "start": "start tstart from tn begin starttime timestart",
    "stop": "stop tstop to tr end endtime stoptime timeend",
    "at_risk": "atrisk n nrisk natrisk numberatrisk",
    "survivors": "survivors r survived alive nalive",
    "deaths": "deaths d events died nevent nevents",
}


class RegistryCounts(Settings):
    """Times are years since the start of follow-up. The likelihood is raised to `weight`."""

    start: Numbers
    stop: Numbers
    at_risk: Numbers
    survivors: Numbers
    arm: Name | None = None  # the control
    weight: Annotated[Number, Field(ge=0, le=1)] = 1.0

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


class RegistryOptions(TableOptions):
    unit: Unit | None = None


def read_registry(content: bytes, options: RegistryOptions) -> tuple[dict[str, list[float]], list[str]]:
    """The four lists of a `RegistryCounts`, and notes."""
    table = read_table(content, options)
    notes = list(table.notes)
    table = chosen_rows(table, options, notes)
    for name in _names.with_role("arm", table.names)[:1]:
        if len(labels := categories(table.column(name), [])[0]) > 1:
            question = Question(f"The counts are for several groups in '{name}'. Which is to be read?", "where", labels)
            question.answers = {label: {"where": {name: label}} for label in labels}
            raise question
    columns = _columns(table)
    unit = options.unit or _names.unit_in(columns["start"].name)
    if unit is None:
        raise Question(f"What unit is '{columns['start'].name}' in?", "unit", YEARS_IN)
    values = {
        key: numbers(table, column, options.decimal, notes, counts=key not in ("start", "stop"))
        for key, column in columns.items()
    }
    if "deaths" in values:
        values["survivors"] = values["at_risk"] - values.pop("deaths")
        columns["survivors"] = columns["deaths"]
    values |= {key: np.round(values[key] * YEARS_IN[unit], 9) for key in ("start", "stop")}
    if len(table.lines) > _limits.REGISTRY_ROWS:
        raise InputError(f"The counts have {len(table.lines):,} rows, and the limit is {_limits.REGISTRY_ROWS}.")
    for key, rows, problem in _problems(**values):
        table.refuse(columns[key], rows, problem)
    outcome = "die by" if "deaths" in columns else "survive to"
    notes.append(
        f"Registry counts, in {unit}: of '{columns['at_risk'].name}' at risk at '{columns['start'].name}', "
        f"'{columns['survivors'].name}' {outcome} '{columns['stop'].name}'."
    )
    return {key: column.tolist() for key, column in values.items()}, notes


def _columns(table: Table) -> dict[str, Column]:
    stems = {"".join(w for w in _names.words(name) if not _names.unit_in(w)): name for name in table.names}
    found = {key: [stems[one] for one in names.split() if one in stems] for key, names in _NAMES.items()}
    found.pop("deaths" if found["survivors"] else "survivors")
    if not all(found.values()):
        raise InputError(
            "Registry counts need the columns 'start', 'stop', 'at_risk' (or 'n'), and 'survivors' (or 'r') or "
            f"'deaths'. This file has {quoted(table.names)}."
        )
    return {key: table.column(names[0]) for key, names in found.items()}
