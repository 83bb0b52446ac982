"""General-population mortality for the trial's cohort."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._settings import Number, Settings
from dpem_core.outcomes._curves import Curves
from dpem_core.outside._hazards import HazardTable
from dpem_core.outside._life_table import Mortality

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


def floored(curves: Curves, population: GeneralPopulation, observed_until: float) -> Curves:
    """Each draw's hazard, raised to the population's wherever it is lower.

    A trial's patients are often fitter than their age. Their own survival then stands, and the floor starts after it.
    """
    throughout = _floored_since(curves, population, 0)
    own, left = (one.survival(observed_until).interval().estimate for one in (curves, throughout))
    return throughout if left > (1 - _UNSEEN_LOSS) * own else _floored_since(curves, population, observed_until)


def _floored_since(curves: Curves, population: GeneralPopulation, since: float) -> Curves:
    ages = birthdays(population, curves.times[-1])
    curves = curves.refined(np.append(since, ages[ages > since + 1e-6]))
    after = (curves.times > since + 1e-9) | (since == 0)
    least_at_times = np.where(after, np.log(hazard(population, curves.times)), -np.inf)
    least_in_cells = np.diff(cumulative_hazard(population, curves.times)) / np.diff(curves.times) * after[1:]
    return replace(
        curves,
        log_hazard=np.maximum(curves.log_hazard, least_at_times, dtype=np.float32),
        cell_hazard=np.maximum(curves.cell_hazard, least_in_cells, dtype=np.float32),
    )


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
