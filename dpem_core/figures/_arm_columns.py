"""What files of curves and of numbers at risk share: their options, and the choice of one arm among several."""

from collections.abc import Sequence

import numpy as np

from dpem_core import _limits
from dpem_core._errors import InputError, Question
from dpem_core._settings import Name
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._labels import find_label
from dpem_core.formats._options import FileOptions
from dpem_core.formats._table import Table
from dpem_core.outside._headings import unit_named
from dpem_core.outside._roles import RoleOptions, Roles

MOST_ROWS = _limits.CURVE_POINTS * _limits.ARMS
_TIME = {"t", "x", "ts", "tk", "time", "times", "trisk", "zeit", "temps", "tiempo"}
_AT_RISK = {"n", "risk", "nrisk", "atrisk", "natrisk", "numberatrisk", "noatrisk", "nar"}
_OTHER_COUNTS = {"event", "events", "nevent", "deaths", "died", "censor", "censored", "ncensor", "lost"}


class CurveOptions(RoleOptions):
    arm: Name | None = None


def curve_options(options: FileOptions) -> CurveOptions:
    return options if isinstance(options, CurveOptions) else CurveOptions(**dict(options))


def table_with_any_header(content: bytes, options: FileOptions) -> Table:
    try:
        return read_table(content, options, MOST_ROWS)
    except Question as question:
        if question.option != "header_line":
            raise
    return read_table(content, options.replace(header_line=0), MOST_ROWS)


def names_a_time(roles: Roles, at: int) -> bool:
    return bool(roles.words(at) & _TIME or unit_named(roles.name(at)))


def names_those_at_risk(roles: Roles, at: int) -> bool:
    return bool(roles.words(at) & _AT_RISK) and not names_other_counts(roles, at) and not names_a_time(roles, at)


def names_other_counts(roles: Roles, at: int) -> bool:
    return bool(roles.words(at) & _OTHER_COUNTS) and not roles.words(at) & {"free", "risk"}


def numbers_the_rows(roles: Roles, at: int) -> bool:
    return bool(np.all(np.diff(roles.values[at]) == 1))


def matching_arm(wanted: str, names: Sequence[str]) -> int | None:
    """By its name; or else the only one with all of its words, as 'Drug' is in 'At risk, drug'."""
    if (exact := find_label(wanted, list(names))) is not None:
        return exact
    found = [at for at, name in enumerate(names) if {*_names.words(wanted)} <= {*_names.words(name)}]
    return found[0] if len(found) == 1 else None


def chosen_arm(names: Sequence[str], wanted: str | None, what: str, notes: list[str]) -> int:
    if len(names) == 1:
        return 0
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"The file has {what} for several arms, and two have no name or the same one. Name each.")
    if not wanted or (place := matching_arm(wanted, names)) is None:
        absent = f", and none is '{wanted}'" * bool(wanted)
        raise Question(f"The file has {what} for {len(names)} arms{absent}. Which is to be read?", "arm", names)
    notes.append(f"Of the {what} for {len(names)} arms, those for '{names[place]}' were read.")
    return place
