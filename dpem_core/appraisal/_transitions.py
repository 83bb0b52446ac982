"""Paired patients, as the data of each move in the illness-death model."""

from dataclasses import replace

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import FitError
from dpem_core.appraisal._patients import SAME_TIME, Pairs
from dpem_core.data._rounding import find_rounding
from dpem_core.data._survival import SurvivalData, entry_times, of_patients
from dpem_core.inference._rounded_times import unrounded


def transitions(pairs: Pairs) -> dict[str, SurvivalData]:
    """An event at the time of death is a death without progression. Nothing is seen after the last time alive.

    Rounded times are spread once, for all the moves. Left to itself, each would guess its own rounding, and
    progression would end the first state at one time and start the next at another.
    """
    recorded = _in_order(pairs)
    gap = recorded[1].time - recorded[0].time
    free, alive = (unrounded(one, flexible=False) for one in recorded)
    death_first = alive.event & ((gap <= SAME_TIME) | (free.event & (free.time >= alive.time)))
    progressed = free.event & ~death_first & (gap >= -SAME_TIME)
    left = np.where(death_first, alive.time, np.minimum(free.time, alive.time))
    entry = np.maximum(entry_times(free), entry_times(alive))
    if not (followed := progressed & (gap > 0) & (alive.time > np.maximum(left, entry))).any():
        raise FitError("No patient was followed after progression, so there is no illness-death model.")

    def move(rows: Flags, start: Floats, stop: Floats, event: Flags) -> SurvivalData:
        patients = SurvivalData(stop, event, alive.arm, alive.arms, rounding="none", weight=alive.weight)
        return of_patients(replace(patients, entry=start if start.any() else None), rows)

    seen_free = (left > entry) | (entry == 0)  # the others had progressed before they entered
    return {
        "progression": move(seen_free, entry, left, progressed),
        "death_before": move(seen_free, entry, left, death_first),
        "death_after": move(followed, np.maximum(entry - left, 0), np.round(alive.time - left, 9), alive.event),
    }


def _in_order(pairs: Pairs) -> list[SurvivalData]:
    """The earlier endpoint and the later, sorted alike, so that ties are spread whatever the file's order."""
    both = [_part(pairs.earlier, pairs.in_earlier), _part(pairs.later, pairs.in_later)]
    keys = [key for one in both for key in (one.weight, one.entry, one.event, one.time) if key is not None]
    return [of_patients(one, np.lexsort(keys)) for one in both]


def _part(data: SurvivalData, rows: Integers) -> SurvivalData:
    """Rounded as the whole was found to be."""
    grid = find_rounding(data).grid
    return replace(of_patients(data, rows), rounding=grid.direction if grid else "none")
