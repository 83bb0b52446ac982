"""General-population mortality for the trial's cohort."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._settings import Number, Settings
from dpem_core.outcomes._curves import Curves
from dpem_core.outside._hazards import HazardTable
from dpem_core.outside._life_table import Mortality
from dpem_core.outside._roles import Notes

_UNSEEN_LOSS = 0.002  # of survival at the end of follow-up
_NOBODY = 1e-6  # a share alive that no result depends on
_CERTAIN_DEATH = 1 - 1e-6  # a closed table ends at a probability of 1, whose hazard would be infinite


class GeneralPopulation(Settings):
    """A cohort of one starting age. Its mix of sexes changes as it ages, since each dies at its own rate."""

    age: Annotated[Number, Field(ge=0, le=120)]
    female_share: Annotated[Number, Field(ge=0, le=1)] | None = None
    floor: bool = False
    mortality_ratio: Annotated[Number, Field(ge=0.1, le=100)] = 1.0
    source: Annotated[str, Field(max_length=300)] | None = None  # a sentence for the report
    tables: Annotated[tuple[Mortality, ...], Field(min_length=1, max_length=3)]
    notes: Notes = ()

    @model_validator(mode="after")
    def _covers_the_cohort(self) -> Self:
        sex_mix(self)
        if self.age and self.tables[0].by_time:
            raise ValueError("These hazards are by time since the start, and not by age, so 'age' must be 0.")
        return self


def check_covers(population: GeneralPopulation, horizon: float) -> None:
    for _, table in sex_mix(population):
        end = table.first_age + len(table.risks)
        if table.first_age > population.age:
            raise InputError(f"The life table starts at age {table.first_age}, after the cohort's {population.age:g}.")
        if table.by_time and end < horizon - 1e-9:
            raise InputError(f"The population's hazards end at year {end}, before the horizon ({horizon:g} years).")
        if end < population.age + horizon - 1e-9 and table.risks[-1] < 1:
            raise InputError(
                f"The life table is too short: its last age is {end - 1}, but a cohort aged {population.age:g} reaches "
                f"{population.age + horizon:g} at the horizon. Use a longer table, or a horizon of at most "
                f"{max(end - population.age, 0):g} years."
            )


def birthdays(population: GeneralPopulation, horizon: float) -> Floats:
    return np.arange(math.floor(population.age) + 1, population.age + horizon) - population.age


def cumulative_hazard(population: GeneralPopulation, times: Floats, own_age: Floats | None = None) -> Floats:
    log_alive, age = [], population.age if own_age is None else own_age
    for share, table in sex_mix(population):
        log_alive.append(math.log(share) - population.mortality_ratio * cumulative_from(table, age, times))
    return -np.logaddexp.reduce(log_alive)


def cumulative_from(table: Mortality, age: Floats | float, times: Floats) -> Floats:
    hazards = -np.log1p(-np.minimum(np.pad(table.risks, (0, 250), "edge"), _CERTAIN_DEATH))
    ages = table.first_age + np.arange(len(hazards) + 1)
    totals = np.append(0, np.cumsum(hazards))
    return np.interp(age + times, ages, totals) - np.interp(age, ages, totals)


def hazard(population: GeneralPopulation, times: Floats) -> Floats:
    """Just before each time, as a model's step hazard is."""
    return slope_before(lambda years: cumulative_hazard(population, years), times)


def slope_before(cumulative: Callable[[Floats], Floats], times: Floats) -> Floats:
    ends = np.maximum(times - 1e-7, 1e-4)
    return np.maximum((cumulative(ends) - cumulative(ends - 1e-4)) / 1e-4, 1e-9)


def as_hazard_table(population: GeneralPopulation, horizon: float) -> HazardTable:
    """The mean hazard in each year of age, placed at its middle."""
    edges = np.concatenate([[0], birthdays(population, horizon), [horizon]])
    means = np.maximum(np.diff(cumulative_hazard(population, edges)) / np.diff(edges), 1e-9)
    return HazardTable(times=tuple(((edges[:-1] + edges[1:]) / 2).tolist()), hazards=tuple(means.tolist()))


class Floor(NamedTuple):
    """The population's part of the hazard."""

    cumulative: Callable[[Floats], Floats]
    corners: Floats  # the times at which it jumps

    def on(self, times: Floats) -> tuple[Floats, Floats]:
        """At each time, and in each cell."""
        return slope_before(self.cumulative, times), np.diff(self.cumulative(times)) / np.diff(times)


def floor_for(population: GeneralPopulation, times: Floats, background: Sequence[float] = ()) -> Floor:
    """The cohort's; unless a fit's `background`, at these times, followed each patient's own age."""
    if not background or np.allclose(background, hazard(population, times), rtol=1e-3):
        return Floor(partial(cumulative_hazard, population), birthdays(population, times[-1]))
    totals = np.append(0, np.cumsum(np.diff(times) * np.add(background[1:], background[:-1]) / 2))
    return Floor(lambda years: np.interp(years, times, totals), np.empty(0))


def floored(curves: Curves, population: GeneralPopulation, observed_until: float, floor: Floor | None = None) -> Curves:
    """Each draw's hazard, raised to the population's wherever it is lower.

    A trial's patients are often fitter than their age. Their own survival then stands, and the floor starts after it.
    """
    floor = floor or floor_for(population, curves.times)
    throughout = _floored_since(curves, floor, 0)
    own, left = (one.survival(observed_until).interval().estimate for one in (curves, throughout))
    return throughout if left > (1 - _UNSEEN_LOSS) * own else _floored_since(curves, floor, observed_until)


def _floored_since(curves: Curves, floor: Floor, since: float) -> Curves:
    curves = curves.refined(np.append(since, floor.corners[floor.corners > since + 1e-6]))
    after = (curves.times > since + 1e-9) | (since == 0)
    at_times, in_cells = floor.on(curves.times)
    return replace(
        curves,
        log_hazard=np.maximum(curves.log_hazard, np.where(after, np.log(at_times), -np.inf), dtype=np.float32),
        cell_hazard=np.maximum(curves.cell_hazard, in_cells * after[1:], dtype=np.float32),
    )


def times_ratio(curves: Curves, log_ratios: NDArray[np.float32], spared: Floor | None) -> Curves:
    """With each draw's hazard multiplied by its ratio: all of it, or what is above the part that is `spared`."""
    if spared is None:
        return replace(
            curves, log_hazard=curves.log_hazard + log_ratios, cell_hazard=curves.cell_hazard * np.exp(log_ratios)
        )
    hazards, cells = (
        own + np.maximum(own - part, 0) * np.expm1(log_ratios)
        for own, part in zip(
            (np.exp(curves.log_hazard.astype(float)), curves.cell_hazard), spared.on(curves.times), strict=True
        )
    )
    return replace(curves, log_hazard=np.log(hazards).astype(np.float32), cell_hazard=cells.astype(np.float32))


def falls_below(curves: Curves, population: GeneralPopulation, since: float) -> float | None:
    """The first time after `since` at which the hazard as drawn, or that of the survival curve, is the lower.

    They differ because the survival curve is a mean of draws, in which those with a low hazard come to weigh most.
    """
    median_hazard, survival = (band.estimate for band in curves.bands)
    expected = np.diff(cumulative_hazard(population, curves.times))
    of_survival = (-np.diff(np.log(survival)) < 0.999 * expected) & (survival[1:] > _NOBODY)
    as_drawn = (median_hazard < 0.999 * hazard(population, curves.times))[1:]
    below = (curves.times[:-1] >= since - 1e-9) & (of_survival | as_drawn)
    return float(curves.times[np.argmax(below)]) if below.any() else None


def sex_mix(population: GeneralPopulation) -> list[tuple[float, Mortality]]:
    by_sex = {table.sex: table for table in population.tables}
    if population.female_share is None or set(by_sex) == {"all"}:
        if "all" not in by_sex:
            raise ValueError("The life table is by sex, so 'female_share' is needed.")
        return [(1.0, by_sex["all"])]
    mix = []
    for share, sex in ((population.female_share, "female"), (1 - population.female_share, "male")):
        if share and sex not in by_sex:
            raise ValueError(f"The cohort is {share:.0%} {sex}, but the life table has no {sex} rates.")
        mix += [(share, table) for table in population.tables if share and table.sex == sex]
    return mix
