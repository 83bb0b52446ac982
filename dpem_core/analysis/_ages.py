"""The patients' own ages, set against the age that was stated for the cohort."""

from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.data._survival import SurvivalData
from dpem_core.outcomes._population import GeneralPopulation

_FAR = 10  # years: adults' mortality more than doubles over it
_MOST_BANDS = 20
_MANY = 30  # patients: among fewer, round ages may be chance


def check_ages(population: GeneralPopulation, data: SurvivalData) -> None:
    """No cohort is far older, or far younger, than all of its patients."""
    if (ages := data.age) is None or population.tables[0].by_time:
        return
    if not ages.min() - _FAR <= population.age <= ages.max() + _FAR:
        cause = "They look like codes for age bands." if _may_be_codes(ages) else "One of the two is wrong."
        raise InputError(
            f"The patients' ages run from {ages.min():g} to {ages.max():g}, but the cohort's age is "
            f"{population.age:g}. {cause} Give 'age' in [data] a column of ages in years, or leave it out to use the "
            "cohort's; or correct 'age' in [population]."
        )


def age_cautions(population: GeneralPopulation, data: SurvivalData, uses_own_ages: bool) -> Iterator[str]:
    if (ages := data.age) is None or population.tables[0].by_time:
        return
    if abs((mean := np.average(ages, weights=data.weight)) - population.age) > _FAR:
        whose = "patients' own ages" if uses_own_ages else "cohort's"
        yield (
            f"The patients' mean age is {mean:.0f}, but the cohort's age is {population.age:g}. For this model, the "
            f"population's mortality follows the {whose}. Check both."
        )
    if not uses_own_ages or len(ages) < _MANY or len(distinct := np.unique(ages)) < 2:
        return
    if _may_be_codes(ages):
        yield (
            f"Every patient's age is a whole number from {ages.min():g} to {ages.max():g}, and is taken as years. "
            "If these are codes for age bands, the population's mortality is that of children, and is wrong."
        )
    elif np.all(distinct % 5 == 0):
        yield (
            "Every patient's age is a multiple of 5, as if it stood for a band. If it is the band's lowest age, the "
            "population's mortality is too low: give the middle of each band."
        )


def _may_be_codes(ages: Floats) -> bool:
    return bool(ages.max() <= _MOST_BANDS and np.all(ages % 1 == 0))
