"""A digitiser's file: one curve or several, side by side or one under another, perhaps with numbers at risk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats
from dpem_core.data._doubts import Doubt, weigh
from dpem_core.data._rows import chosen_rows
from dpem_core.figures._arm_columns import (
    CurveOptions,
    chosen_arm,
    matching_arm,
    names_a_time,
    names_other_counts,
    names_those_at_risk,
    numbers_the_rows,
    table_with_any_header,
)
from dpem_core.figures._numbers_at_risk import AtRisk, at_risk_in, is_even
from dpem_core.formats import _names
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import numbers
from dpem_core.outside._headings import LIMIT_WORDS
from dpem_core.outside._roles import UNUSED, Roles, without_per_cent

_ROLES = {
    "time": "the time",
    "survival": "survival",
    "arm": "the arm",
    "risk_time": "the time of those at risk",
    "at_risk": "the number at risk",
}
_SURVIVAL = {"s", "y", "sk", "surv", "survival", "prob", "probability", "os", "pfs", "percent", "km", "estimate"}
_TOGETHER = 0.5  # a correlation, beyond which one column follows another


class Curve(NamedTuple):
    """One arm's points, as they stand in the file."""

    times: Floats
    survival: Floats
    places: list[str]
    time_heading: str
    arm: str | None  # its name, if the file has several
    at_risk: AtRisk | None


class _Arm(NamedTuple):
    name: str
    time: int
    survival: int
    rows: Flags


def read_curve(content: bytes, options: CurveOptions, notes: list[str], with_at_risk: bool = False) -> Curve:
    table = table_with_any_header(content, options)
    notes += table.notes
    roles = Roles(chosen_rows(table, options, notes), _ROLES, options)
    pairs = _pairs(roles, options.arm)
    arms = [
        arm for name, pair in zip(_pair_names(roles, pairs), pairs, strict=True) for arm in _split(roles, name, *pair)
    ]
    choice: list[str] = []
    place = chosen_arm([arm.name for arm in arms], options.arm, "points", choice)
    arm = arms[place]
    counted = _risk_columns(roles, arms, place) if with_at_risk else None
    for role, kept in (("time", arm.time), ("survival", arm.survival)):
        roles.set(UNUSED, set(roles.of(role)) - {kept})
        roles.set(role, [kept])
    notes += [roles.account(), *choice]
    if len(arms) == 1 and options.arm:
        weigh(_other_arm_doubts(roles, arm, options.arm), options, False, notes)
    own = roles.table.take(arm.rows)
    times, survival = (
        numbers(own, without_per_cent(roles.column(at).take(arm.rows)), options.decimal, notes)
        for at in (arm.time, arm.survival)
    )
    places = [f"{own.row_word} {line}" for line in own.lines]
    at_risk = at_risk_in(roles, *counted, options.decimal) if counted else None
    return Curve(times, survival, places, roles.name(arm.time), arm.name if len(arms) > 1 else None, at_risk)


def _other_arm_doubts(roles: Roles, only: _Arm, wanted: str) -> Iterator[Doubt]:
    """Where a file has one curve, and names it."""
    names = [roles.column(at).texts()[0] for at in roles.free() if _names.with_role("arm", [roles.name(at)])]
    if not roles.words(only.survival) & (_SURVIVAL | {"column"}):
        names.append(only.name)
    if names and all(matching_arm(wanted, [name]) is None for name in names):
        yield Doubt(
            "arm", f"The file's only curve is '{names[0]}', and was read as '{wanted}'.", {}, "it is that arm's"
        )


def _tops_out(values: Floats, within: float = 0.02) -> bool:
    return any(-within < np.nanmax(values) / top - 1 < min(within, 0.04) for top in (1, 100))


def _correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first + second)
    if both.sum() < 2 or not np.ptp(first[both]) or not np.ptp(second[both]):
        return 0.0
    return float(np.ravel(np.corrcoef(np.clip([first[both], second[both]], -1e50, 1e50)))[1])


def _pairs(roles: Roles, wanted: str | None) -> list[tuple[int, int]]:
    """The columns of time and survival for each curve."""
    free = roles.free()
    numeric = free if len(roles.headings) == 2 else [at for at in free if at in roles.values]
    counts = [at for at in numeric if names_those_at_risk(roles, at) or names_other_counts(roles, at)]
    plain = [at for at in numeric if at not in counts and not roles.words(at) & LIMIT_WORDS]
    timed = [at for at in plain if names_a_time(roles, at)]
    named = [at for at in plain if roles.words(at) & _SURVIVAL and at not in timed[:1]]
    if (
        len(numeric) == 3
        and not (timed and named)
        and numbers_the_rows(roles, numeric[0])
        and _is_a_time(roles, numeric[1])
    ):
        numeric = numeric[1:]
    if len(numeric) == 2 and not roles.of("time", "survival"):
        first, second = numeric
        tops = [at in roles.values and _tops_out(roles.values[at]) for at in numeric]
        swapped = (second in timed and first not in timed) or (
            not timed and (named == [first] or tops == [True, False])
        )
        return [(second, first) if swapped and named != [second] else (first, second)]
    rows = np.arange(len(roles.table.lines), dtype=float)
    starts_high = [at for at in plain if at in roles.values and _tops_out(roles.values[at], 0.3)]
    falling = [at for at in starts_high if _correlation(rows, roles.values[at]) < -_TOGETHER]
    by_name = [at for at in named if at in falling or (at not in timed and (at in starts_high or not falling))]
    if by_name and wanted:
        by_name += [at for at in falling if matching_arm(wanted, [roles.name(at)]) == 0]
    curves = roles.take("survival", by_name or falling or [at for at in starts_high if at not in timed][-1:])
    if not curves:
        roles.refuse("No column falls from 100%, as survival does.")
    times = roles.of("time") or [at for at in plain if at not in curves and at in roles.values]
    return [(_time_of(roles, at, times), at) for at in curves]


def _is_a_time(roles: Roles, at: int) -> bool:
    return _correlation(np.arange(len(roles.table.lines), dtype=float), roles.values[at]) > -_TOGETHER


def _time_of(roles: Roles, curve: int, times: list[int]) -> int:
    """Of those that stand beside its values and rise as it falls: one named as a time, and the nearest before it."""
    has = ~roles.column(curve).missing()

    def merit(at: int) -> tuple[bool, bool, bool, bool, int]:
        beside = np.mean(~roles.column(at).missing()[has]) > 0.9
        return bool(beside), names_a_time(roles, at), not numbers_the_rows(roles, at), at < curve, -abs(at - curve)

    survival = roles.values.get(curve, np.zeros(len(has)))
    rising = [
        at
        for at in times
        if at in roles.values and (names_a_time(roles, at) or _correlation(roles.values[at], survival) < 0)
    ]
    if not (found := rising or roles.of("time")):
        roles.refuse(f"No column was found for the time of '{roles.headings[curve]}'.")
    return max(found, key=merit) if rising else found[0]


def _pair_names(roles: Roles, pairs: list[tuple[int, int]]) -> list[str]:
    """The headings; or, if they repeat, what stands above them, as in WebPlotDigitizer's files."""
    names = [roles.name(survival) for _, survival in pairs]
    if len(set(names)) == len(names):
        return names
    for row in reversed(roles.table.above):
        names = [next(filter(None, row[min(pair) : max(pair) + 1]), "") for pair in pairs]
        if all(names) and len(set(names)) == len(names):
            return names
    return [roles.headings[survival] for _, survival in pairs]


def _split(roles: Roles, name: str, time: int, survival: int) -> list[_Arm]:
    """One arm, or one for each value of a column of arms."""
    roles.add("time", [time])
    gaps = [roles.column(at).missing() for at in (time, survival)]
    # Beside a longer column, a curve's own end early.
    rows = ~np.logical_and.accumulate(gaps[1][::-1])[::-1] & ~(gaps[0] & gaps[1])
    if not rows.any():
        roles.refuse(f"'{roles.headings[survival]}' has no values.")
    if not roles.take("arm", [at for at in roles.free() if _tells_arms(roles, at, time, survival)][:1]):
        return [_Arm(name, time, survival, rows)]
    labels, codes = categories(roles.column(roles.one("arm")), [])
    prefix = f"{name}, " * (len(roles.of("survival")) > 1)
    return [_Arm(prefix + labels[code], time, survival, rows & (codes == code)) for code in np.unique(codes[rows])]


def _tells_arms(roles: Roles, at: int, time: int, survival: int) -> bool:
    """Whether each of its values has a curve of its own from the top, and they are not just kinds of point on one."""
    if not 1 < len(roles.column(at).cells) <= _limits.ARMS or not {time, survival} <= set(roles.values):
        return False
    labels, codes = categories(roles.column(at), [])
    times, heights = np.nan_to_num(roles.values[time]), np.nan_to_num(roles.values[survival])
    if len(labels) < 2 or "" in labels:
        return False
    if _names.with_role("arm", [roles.name(at)]):
        return True
    starts = [heights[codes == code].max() for code in range(len(labels))]
    in_blocks = np.count_nonzero(np.diff(codes)) < len(labels) and np.any(np.diff(times)[np.diff(codes) != 0] < 0)
    pooled = heights[np.lexsort((-heights, times))]
    turns_back = np.max(pooled - np.minimum.accumulate(pooled)) > 0.02 * pooled.max()
    return bool(min(starts) > 0.7 * max(starts) and (in_blocks or (turns_back and not names_other_counts(roles, at))))


def _risk_columns(roles: Roles, arms: list[_Arm], place: int) -> tuple[int, int, Flags] | None:
    """The arm's columns of times and numbers at risk, and their rows: if they are as a paper prints them."""
    arm, curves = arms[place], sorted({one.survival for one in arms})
    found = roles.of("at_risk") or [at for at in roles.free() if at in roles.values and names_those_at_risk(roles, at)]
    if len(found) != len(curves):
        return None
    named = matching_arm(arm.name, [roles.name(at) for at in found])
    counts = found[curves.index(arm.survival) if named is None else named]
    has = ~roles.column(counts).missing()
    own = [at for at in roles.free() if at in roles.values and at not in found and names_a_time(roles, at)]
    own = roles.of("risk_time") or [
        at for at in own if np.array_equal(~roles.column(at).missing(), has) and not has.all()
    ]
    time = min(own, key=lambda at: (abs(at - counts), at), default=arm.time)
    rows = has if own and not roles.of("arm") else has & arm.rows
    # Numbers at each of a curve's own points, as R prints them, are not a table to be matched.
    if not own and not roles.of("at_risk") and not (time in roles.values and is_even(roles.values[time][rows])):
        return None
    roles.add("at_risk", [counts])
    roles.add("risk_time", [time])
    return time, counts, rows
