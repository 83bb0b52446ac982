"""Finding how times were rounded: to a grid, to visits, or to the few places that a traced curve has."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dpem_core.data._grid import Grid, find_grid
from dpem_core.data._options import YEARS_IN
from dpem_core.data._survival import SurvivalData
from dpem_core.data._visits import visit_intervals

# Ties are worth a word from this many events at one time, or this share of events tied.
_HEAVY_TIE, _TIED_SHARE = 4, 0.5
_DIRECTIONS = {"down": "down to", "up": "up to", "nearest": "to the nearest of"}


class Rounding(NamedTuple):
    """A grid, if there is one, accounts for everything, and the rest is then empty."""

    grid: Grid | None = None
    largest_tie: int = 0  # if ties are heavy or common
    visits: tuple[float, ...] = ()  # years between them, for each schedule


_FOUND: WeakKeyDictionary[SurvivalData, Rounding] = WeakKeyDictionary()


def find_rounding(data: SurvivalData) -> Rounding:
    """From all arms together, since they were recorded alike."""
    if data not in _FOUND:
        _FOUND[data] = _find(data)
    return _FOUND[data]


def _find(data: SurvivalData) -> Rounding:
    ties = np.unique(data.time[data.event], return_counts=True)[1]
    heavy = ties.max(initial=0) >= _HEAVY_TIE
    common = ties[ties > 1].sum() > _TIED_SHARE * ties.sum()
    largest_tie = int(ties.max()) if heavy or common else 0
    if data.rounding == "none":
        return Rounding(largest_tie=largest_tie)
    if (heavy or data.rounding) and (grid := find_grid(data)):
        return Rounding(grid)
    return Rounding(None, largest_tie, visit_intervals(data))


def describe_rounding(data: SurvivalData) -> str:
    """What was found and what is done about it; or nothing."""
    grid, largest_tie, visits = find_rounding(data)
    if grid:
        source = "as you set" if data.rounding else "as far as the data can tell (if not, set 'rounding')"
        return (
            f"The times are rounded {_DIRECTIONS[grid.direction]} {_whole_steps(grid.step)}, {source}. Every model "
            "spreads each arm's patients over the interval that their time stands for. Kaplan-Meier curves show the "
            "times as recorded."
        )
    found = [f"Up to {largest_tie:,} events share one time."] * bool(largest_tie)
    if visits:
        schedule = ", and later about every ".join(map(_span, visits))
        found.append(f"Events come in bunches about every {schedule}, as they do when dated at scans or visits.")
    if found:
        found.append(
            "The DPEM, the M-spline and the learnt piecewise model would take that for spikes in the hazard, so they "
            "spread each arm's events about their dates. The other models use the times as recorded."
        )
    if data.rounding not in (None, "none"):
        found.append("The times are on no coarse grid, so the setting 'rounding' does nothing.")
    return " ".join(found)


def _whole_steps(years: float) -> str:
    whole = [unit for unit, length in YEARS_IN.items() if math.isclose(years, length, rel_tol=0.02)]
    return f"whole {whole[0]}" if whole else f"steps of {_span(years)}"


def _span(years: float) -> str:
    """In the largest unit that it is a whole number of, or else in weeks or days."""
    for unit in ("years", "months", "weeks", "days"):
        number = years / YEARS_IN[unit]
        if math.isclose(number, round(number), rel_tol=0.005):
            break
    else:
        unit = "weeks" if years > 2 * YEARS_IN["weeks"] else "days"
    text = f"{float(f'{years / YEARS_IN[unit]:.2g}'):g}"
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"
