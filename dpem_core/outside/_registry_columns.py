"""Which columns of a registry's table are which. Headings propose, and the counts' own arithmetic decides."""

import re
from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core.data._doubts import Doubt
from dpem_core.formats import _names
from dpem_core.formats._table import Column
from dpem_core.outside._headings import LIMIT_WORDS, per_in, unit_named
from dpem_core.outside._roles import UNUSED, Roles

REGISTRY_ROLES = {
    "start": "the start",
    "stop": "the stop",
    "interval": "the interval",
    "at_risk": "those at risk",
    "survivors": "the survivors",
    "deaths": "the deaths",
    "lost": "those lost",
}
# Each in order of preference.
_START = ["start", "tstart", "from", "tn", "begin", "starttime", "timestart"]
_STOP = ["stop", "tstop", "to", "tr", "end", "endtime", "stoptime", "timeend"]
_COUNTS = {
    "lost": ["lost", "w", "wx", "withdrawn", "withdrawals", "withdrew", "censored", "censor", "cens", "ltfu", "losses"],
    "deaths": ["deaths", "d", "events", "died", "nevent", "nevents", "death", "dead", "event", "dx"],
    "survivors": ["survivors", "r", "survived", "alive", "nalive", "surviving"],
    "at_risk": ["atrisk", "n", "nrisk", "natrisk", "numberatrisk", "risk", "entering", "entered", "lx", "l"],
}
_NOT_A_COUNT = LIMIT_WORDS | {"expected", "star", "rate", "excess", "person", "pyrs", "py", "probability", "proportion"}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_INTERVAL = re.compile(rf"[^\d<]*(?:{_NUMBER}[^\d]*?(?:[-–—;]|, |to|,)[ <≤=]*|< ?){_NUMBER}\D*", re.IGNORECASE)
_MOST_ROWS = 0.7  # that must bear out a reading, so that a slip or two cannot hide it
_MOST_TRIED = 30  # columns, in pairs


def bounds_in(column: Column) -> Floats:
    """A row of start and stop for each cell such as '3-<4 yr', '[3, 4)' or '<1', and NaN for any other."""
    found = [_INTERVAL.fullmatch(cell) if isinstance(cell, str) and _is_text(cell) else None for cell in column.cells]
    pairs = [
        [float((part or "0").replace(",", ".")) for part in one.groups()] if one else [np.nan] * 2 for one in found
    ]
    return np.array(pairs)[column.codes]


def _is_text(cell: str) -> bool:
    return not re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", cell)


def find_times(roles: Roles) -> None:
    if roles.of("interval"):
        return
    stems = {at: "".join(w for w in _names.words(roles.name(at)) if not unit_named(w)) for at in roles.free()}
    for role, names in (("start", _START), ("stop", _STOP)):
        roles.take(role, [at for name in names for at, stem in stems.items() if stem == name][:1])
    if roles.of("start") and roles.of("stop"):
        return
    if not roles.of("start", "stop"):
        worded = [at for at in roles.free() if np.isfinite(bounds_in(roles.column(at))).mean() > _MOST_ROWS]
        if roles.take("interval", sorted(worded, key=lambda at: -len(roles.column(at).cells))[:1]):
            return
    numeric = [at for at in [*roles.of("start", "stop"), *roles.free()] if at in roles.values][:_MOST_TRIED]
    for first, second in permutations(numeric, 2):
        start, stop = roles.values[first], roles.values[second]
        agrees = roles.of("start") in ([], [first]) and roles.of("stop") in ([], [second])
        if agrees and len(start) > 1 and np.all(stop > start) and _mostly(start[1:] == stop[:-1]):
            roles.take("start", [first])
            roles.take("stop", [second])
            return


def _mostly(rows: Flags) -> bool:
    return len(rows) > 0 and bool(rows.mean() > _MOST_ROWS)


def _named(roles: Roles, at: int) -> str | None:
    words = roles.words(at)
    if words & _NOT_A_COUNT or per_in(roles.name(at)) > 1:
        return None
    # A letter, as in 'n' or 'd', names a count only where no word does.
    found = [role for least in (2, 1) for role, names in _COUNTS.items() for w in words & set(names) if len(w) >= least]
    at_the_start = words & {"start", "beginning", "begin"} and found[:1] in ([], ["survivors"])
    return "at_risk" if at_the_start else next(iter(found), None)


def _are_shares(values: Floats, at_risk: Floats) -> bool:
    return bool(np.nanmax(values) < 1.5 and np.any(values % 1 > 0) and np.nanmax(at_risk) >= 10)


def find_counts(roles: Roles) -> None:
    filled = [at for at in roles.free() if not roles.column(at).missing().all()]

    def named(role: str) -> list[int]:
        def usualness(at: int) -> int:
            return [*_COUNTS[role], key := _names.key(roles.name(at))].index(key)

        return sorted((at for at in filled if at in roles.free() and _named(roles, at) == role), key=usualness)

    if not roles.take("at_risk", named("at_risk")[:1]):  # then the largest, if it only falls
        whole = [at for at in roles.free() if at in roles.values and not np.any(roles.values[at] % 1)]
        largest = sorted(whole, key=lambda at: -roles.values[at].sum())[:1]
        falls = [at for at in largest if len(steps := np.diff(roles.values[at])) > 1 and np.all(steps < 0)]
        roles.take("at_risk", [at for at in falls if not _named(roles, at) and not roles.words(at) & _NOT_A_COUNT])
    at_risk = roles.values.get(roles.one("at_risk"), np.ones(1))

    def counts(role: str) -> list[int]:
        return [at for at in named(role) if at not in roles.values or not _are_shares(roles.values[at], at_risk)]

    if not roles.of("deaths", "survivors"):
        roles.take("deaths", counts("deaths")[:1])
        roles.take("survivors", counts("survivors")[:1])
    roles.add("lost", [at for at in counts("lost") if at in roles.values])
    if not roles.of("deaths", "survivors"):
        shares = [f" '{roles.headings[at]}' holds shares, and not patients." for at in named("survivors")[:1]]
        roles.refuse("No column was found for the survivors or the deaths." + "".join(shares))


class Flow:
    """From each interval to the one that starts where it stops."""

    def __init__(self, start: Floats, stop: Floats) -> None:
        order = np.argsort(start, kind="stable")
        joined = np.isclose(start[order[1:]], stop[order[:-1]])
        self.rows, self.next_rows = order[:-1][joined], order[1:][joined]

    def missing(self, at_risk: Floats, gone: Floats) -> Floats:
        """How many are neither gone nor at risk in the next interval."""
        return (at_risk - gone)[self.rows] - at_risk[self.next_rows]

    def balances(self, at_risk: Floats, gone: Floats) -> bool:
        return _mostly(np.abs(self.missing(at_risk, gone)) < 0.75)


def unused_doubts(roles: Roles, flow: Flow, at_risk: Floats, gone: Floats) -> Iterator[Doubt]:
    """Of columns that may count patients who leave. Those that make up the very shortfall are taken as lost."""
    if flow.balances(at_risk, gone):
        return
    spare = [at for at in roles.free() if at in roles.values and may_count(roles.values[at], at_risk - gone)]
    spare, short = spare[:_MOST_TRIED], flow.missing(at_risk, gone)
    groups = (group for size in (1, 2) for group in combinations(spare, size))
    exact = next((one for one in groups if flow.balances(at_risk, gone + sum(roles.values[at] for at in one))), ())
    for at in exact or spare:
        heading, own = roles.headings[at], roles.values[at]
        deaths = dict.fromkeys((roles.headings[one] for one in [*roles.of("deaths"), at]), "deaths")
        answers = {"they were lost": {"columns": {heading: "lost"}}}
        answers |= {"they died too": {"columns": deaths}} if roles.of("deaths") else {}
        if exact and _named(roles, at) != "deaths":
            roles.add("lost", [at])
            problem = f"'{heading}' was read as those lost, since it makes up the fall in the numbers at risk."
            yield Doubt(heading, problem, answers | {"it is not used": {"columns": {heading: UNUSED}}}, "")
        elif exact or not _mostly(own[flow.rows] > short):
            problem = f"'{heading}' was not used, but may count patients who leave. The hazard would then be higher."
            yield Doubt(heading, problem, answers, "it is something else")


def may_count(values: Floats, left: Floats) -> bool:
    is_a_label = len(values) > 2 and set(np.diff(values)) in ({0}, {1})  # a code, or the row's number
    return bool(not is_a_label and values.any() and _mostly((values % 1 == 0) & (values >= 0) & (values <= left)))
