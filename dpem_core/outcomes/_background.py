"""The population's part of the hazard, which an excess-hazard model adds to its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpem_core._arrays import Floats, distinct_rows
from dpem_core._errors import InputError
from dpem_core.data._survival import SurvivalData, entry_times
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._population import GeneralPopulation, cumulative_from, cumulative_hazard, slope_before

_AGES_A_YEAR = 4  # in averaging over the patients


@dataclass(frozen=True, eq=False)
class Background:
    """The cohort's; or, where the data have ages, each patient's own, and their average for every arm's curves."""

    population: GeneralPopulation
    all_data: SurvivalData | None

    def check(self) -> None:
        tables = self.population.tables
        if self.all_data is None or (ages := self.all_data.age) is None:
            return
        if tables[0].by_time:
            raise InputError("The population's hazards are by time, so they cannot follow each patient's 'age'.")
        oldest = np.max(ages + self.all_data.time)
        for table in tables:
            end = table.first_age + len(table.risks)
            if ages.min() < table.first_age or (oldest > end + 10 and table.risks[-1] < 1):
                raise InputError(
                    f"The life table covers ages {table.first_age} to {end - 1}, but the patients are followed from "
                    f"age {ages.min():g} to {oldest:.0f}."
                )
        if self.all_data.female is not None and not {"male", "female"} <= {table.sex for table in tables}:
            raise InputError("The data name each patient's 'sex', so the life table needs both sexes.")

    def cumulative_hazard(self, times: Floats) -> Floats:
        if self.all_data is None or self.all_data.age is None:
            return cumulative_hazard(self.population, times)
        ages, female, shares = self._groups
        sexes = None if self.all_data.female is None else female[:, None]
        return -np.logaddexp.reduce(np.log(shares)[:, None] - self._own(times, ages[:, None], sexes))

    def hazard(self, times: Floats) -> Floats:
        return slope_before(self.cumulative_hazard, times)

    def at_exits(self, data: SurvivalData) -> Floats:
        return slope_before(lambda times: self._own(times, data.age, data.female), data.time)

    def while_at_risk(self, data: SurvivalData) -> Floats:
        return self._own(data.time, data.age, data.female) - self._own(entry_times(data), data.age, data.female)

    def added_to(self, excess: Curves) -> Curves:
        cells = np.diff(self.cumulative_hazard(excess.times)) / np.diff(excess.times)
        return replace(
            excess,
            log_hazard=np.logaddexp(excess.log_hazard, np.log(self.hazard(excess.times)), dtype=np.float32),
            cell_hazard=np.add(excess.cell_hazard, cells, dtype=np.float32),
        )

    def _own(self, times: Floats, ages: Floats | None, female: Floats | None) -> Floats:
        if ages is None or female is None:
            return cumulative_hazard(self.population, times, ages)
        by_sex = {table.sex: table for table in self.population.tables}
        women, men = (cumulative_from(table, ages, times) for table in (by_sex["female"], by_sex["male"]))
        return self.population.mortality_ratio * np.where(female, women, men)

    @cached_property
    def _groups(self) -> tuple[Floats, Floats, Floats]:
        """The distinct ages and sexes, and their shares."""
        data = self.all_data
        assert data is not None and data.age is not None
        female = np.zeros(len(data.age)) if data.female is None else data.female
        rows, index = distinct_rows(np.column_stack([np.rint(data.age * _AGES_A_YEAR) / _AGES_A_YEAR, female]))
        totals = np.bincount(index, data.weight)
        return rows[:, 0], rows[:, 1], totals / totals.sum()
