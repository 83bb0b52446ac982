"""Points that were digitised from a Kaplan-Meier figure, put in order and freed of noise."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError, Question, counted, quoted
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._numbers import if_numbers, numbers
from dpem_core.formats._options import FileOptions
from dpem_core.formats._table import Column, Table

_TIME = {"t", "x", "time", "times", "tk", "months", "years", "weeks", "days", "month", "year", "week", "day"}
_SURVIVAL = {"s", "y", "sk", "surv", "survival", "prob", "probability", "os", "pfs", "percent", "km"}
_NOISE = 0.04  # of survival: how far a point may be off the curve
_LOWEST_START = 0.7
INCIDENCE = (
    "The curve rises, so it looks like cumulative incidence and not survival. If there is no competing event, give "
    "one minus it; if there is, patients cannot be rebuilt from it."
)


def table_with_any_header(content: bytes, options: FileOptions) -> Table:
    try:
        return read_table(content, options)
    except Question as question:
        if question.option != "header_line":
            raise
    return read_table(content, options.replace(header_line=0))


def read_points(content: bytes, options: FileOptions) -> tuple[Floats, Floats, list[str]]:
    """Times, survival as a share, and notes."""
    table = table_with_any_header(content, options)
    notes = list(table.notes)
    columns = _columns(table, options)
    times, survival = (numbers(table, column, options.decimal, notes) for column in columns)
    if columns[0].name == "column 1" and _tops_out(times) and not _tops_out(survival):
        times, survival = survival, times
        notes.append("The first column was read as survival, and the second as time.")
    return *tidied(times, survival, notes, [f"{table.row_word} {line}" for line in table.lines]), notes


def _tops_out(values: Floats) -> bool:
    return any(abs(values.max() / top - 1) < 0.02 for top in (1, 100))


def _columns(table: Table, options: FileOptions) -> list[Column]:
    named = [[c for c in table.columns if words & set(_names.words(c.name))] for words in (_TIME, _SURVIVAL)]
    named[1] = [column for column in named[1] if column not in named[0][:1]]
    if all(len(found) == 1 for found in named):
        return [found[0] for found in named]
    numeric = [(c, values) for c in table.columns if (values := if_numbers(table, c, options.decimal)) is not None]
    if len(numeric) == 3 and np.all(np.diff(numeric[0][1]) == 1):  # row numbers
        numeric = numeric[1:]
    if len(table.columns) != 2 and len(numeric) != 2:
        raise InputError(
            f"A curve needs two columns, of time and survival, for one arm. This file has {quoted(table.names)}."
        )
    return [column for column, _ in numeric] if len(numeric) == 2 else table.columns


def tidied(times: Floats, survival: Floats, notes: list[str], places: list[str] | None = None) -> tuple[Floats, Floats]:
    """In order along the curve, with small turns back averaged out. `places` names each point for a message."""
    from scipy.optimize import isotonic_regression

    if not 2 <= len(times) <= _limits.CURVE_POINTS or not np.ptp(times):
        raise InputError(f"A curve needs from 2 to {_limits.CURVE_POINTS:,} points, at different times.")
    if survival.max() > 1.5:
        survival = survival / 100
        notes.append("Survival was read as per cent.")
    early = times <= np.median(times)
    if early.all() or survival[~early].mean() > survival[early].mean() + _NOISE / 2:
        raise InputError(INCIDENCE)
    if not _LOWEST_START < survival.max() < 1 + _NOISE or survival.min() < -_NOISE or times.min() < -0.02 * times.max():
        raise InputError(
            f"The curve runs from {survival.max():.0%} to {survival.min():.0%}, and starts at time {times.min():.3g}. "
            "It should fall from 100% at time 0: check the axes."
        )
    # By time alone, the two ends of a drop would change places whenever the hand shook.
    order = np.argsort(times / times.max() - 0.2 * survival, kind="stable")
    later, lower = isotonic_regression(times[order]).x, isotonic_regression(survival[order], increasing=False).x
    off = np.abs(lower - survival[order]) + np.abs(later - times[order]) / times.max()
    if off.max() > _NOISE:
        at = order[np.argmax(off)]
        raise InputError(
            f"The point at time {times[at]:.3g} and {survival[at]:.1%}{f' ({places[at]})' if places else ''} makes "
            "the curve rise by more than noise. Move or delete it: it may belong to another curve."
        )
    if moved := int(np.sum(off > 5e-4)):
        notes.append(f"Small rises were smoothed out, moving {counted(moved, 'point')} by up to {off.max():.1%}.")
    return np.maximum(later, 0), np.clip(lower, 0, 1)
