"""Two endpoints' rows, patient by patient; and the rows that are out of order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Integers
from dpem_core._errors import counted
from dpem_core.data._identity import Identity
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times, of_patients

SAME_TIME = 0.5 / 365.25
_LEAST_SHARE = 0.5  # of the smaller endpoint's patients: with fewer in common, they are other patients


@dataclass(frozen=True, eq=False)
class Pairs:
    """For each patient that both have, their place in the `earlier` endpoint's data and in the `later` one's."""

    earlier: SurvivalData
    later: SurvivalData
    in_earlier: Integers
    in_later: Integers
    by: str  # "id" or "row"

    @property
    def unpaired(self) -> int:
        return len(self.earlier.time) + len(self.later.time) - 2 * len(self.in_later)

    def where(self, chosen: Flags, most: int = 5) -> str:
        """In the earlier endpoint's file."""
        assert self.earlier.identity is not None
        lines = np.unique(self.earlier.identity.lines[self.in_earlier[chosen]])
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        return f"{self.earlier.identity.row_word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:most]))}{more}"


class Unpaired(NamedTuple):
    reason: str


def paired(earlier: SurvivalData | None, later: SurvivalData | None) -> Pairs | Unpaired:
    """By id, or else by row within one table; and always within an arm, since some trials number each from one."""
    if earlier is None or later is None:
        return Unpaired("the project was saved without its patients")
    first, second = earlier.identity, later.identity
    if first is None or second is None:
        rebuilt = bool(earlier.rebuilt or later.rebuilt)
        return Unpaired("rows rebuilt from a curve are not the same patients" if rebuilt else "no column names them")
    by = "id" if first.ids is not None and second.ids is not None else "row"
    if by == "row" and first.table != second.table:
        return Unpaired("they are in different tables, and no column was named as the patient ('id')")
    names = sorted({*earlier.arms, *later.arms})
    keys = [_keys(data, who, by, names) for data, who in ((earlier, first), (later, second))]
    if keys[0] is None or keys[1] is None:
        return Unpaired("a patient's id is not unique within an arm")
    _, in_earlier, in_later = np.intersect1d(keys[0], keys[1], return_indices=True)
    known = (first.lines[in_earlier] > 0) & (second.lines[in_later] > 0)
    if known.sum() < max(_LEAST_SHARE * min(np.sum(first.lines > 0), np.sum(second.lines > 0)), 1):
        shared = f"only {counted(int(known.sum()), 'patient')} with the same id and arm are in both"
        return Unpaired(shared if by == "id" else "they are on different rows, and no column was named as the patient")
    return Pairs(earlier, later, in_earlier[known], in_later[known], by)


def _keys(data: SurvivalData, who: Identity, by: str, names: list[str]) -> np.ndarray | None:
    """A row that stands for several patients gives each a turn. None if ids cannot tell the patients apart."""
    keys = np.zeros(len(data.time), [("who", "i8"), ("arm", "i8"), ("turn", "i8")])
    keys["who"] = who.ids if by == "id" else who.lines
    keys["arm"] = np.array([names.index(arm) for arm in data.arms])[data.arm]
    order = np.argsort(who.lines, kind="stable")
    keys["turn"][order] = np.arange(len(order)) - np.searchsorted(who.lines[order], who.lines[order])
    return keys if len(np.unique(keys)) == len(keys) else None


def unlike_cohorts(pairs: Pairs, what: str) -> list[str]:
    """Where the same patients count differently in the earlier endpoint, `what`, and in overall survival."""
    one, other = of_patients(pairs.earlier, pairs.in_earlier), of_patients(pairs.later, pairs.in_later)
    with np.errstate(invalid="ignore"):  # an arm may have nobody paired
        alike = {
            "weights": np.allclose(effective_weights(one), effective_weights(other), rtol=0.01),
            "times of entry": np.allclose(entry_times(one), entry_times(other), atol=SAME_TIME),
        }
    return [
        f"The patients' {name} differ between {what} and overall survival, so the two curves are of different "
        "cohorts, and the time between them may be wrong. Read both with the same column."
        for name, same in alike.items()
        if not same
    ]


def order_breaks(pairs: Pairs, what: str) -> list[str]:
    """The rows on which the earlier endpoint, `what`, cannot be as it is beside overall survival."""
    time, event = pairs.earlier.time[pairs.in_earlier], pairs.earlier.event[pairs.in_earlier]
    end, died = pairs.later.time[pairs.in_later], pairs.later.event[pairs.in_later]
    is_later, at_once = time > end + SAME_TIME, np.abs(time - end) <= SAME_TIME
    cut_short = ~died & (end >= pairs.later.follow_up - SAME_TIME)  # as when only overall survival was cut
    kinds = [
        (is_later & died, f"{what} ends after death"),
        (is_later & ~died & ~cut_short, f"{what} ends after the patient was last known to be alive"),
        (
            at_once & died & ~event,
            f"{what} is censored at the time of death, which should count as its event, or that state is overstated",
        ),
    ]
    return [
        f"For {counted(int(rows.sum()), 'patient')} ({pairs.where(rows)}), {words}."
        for rows, words in kinds
        if rows.any()
    ]
