"""The QALY shortfall, and NICE's weight for it."""

from dataclasses import dataclass

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal.economics._amounts import cohort, norms_of
from dpem_core.outcomes._curves import Quantity
from dpem_core.outcomes._population import cumulative_from, sex_mix
from dpem_core.outside._norms import norm_at

WEIGHTS = {1.0: (-np.inf, -np.inf), 1.2: (12, 0.85), 1.7: (18, 0.95)}  # from which absolute or proportional shortfall
_OLDEST, _STEPS_A_YEAR = 125, 48


@dataclass(frozen=True, eq=False)
class Severity:
    population: float  # its discounted QALYs
    absolute: Quantity
    proportional: Quantity

    @property
    def weight(self) -> float:
        return float(_weights(self.absolute.estimate, self.proportional.estimate))

    @property
    def chances(self) -> dict[float, float]:
        drawn = _weights(self.absolute.draws, self.proportional.draws)
        return {weight: float(np.mean(drawn == weight)) for weight in WEIGHTS}


def _weights(absolute: Floats, proportional: Floats) -> Floats:
    reached = [weight * ((absolute >= years) | (proportional >= share)) for weight, (years, share) in WEIGHTS.items()]
    return np.max(reached, axis=0)


def severity(appraisal: Appraisal, control_qalys: Floats) -> Severity:
    """`control_qalys` has the estimate, and then the draws."""
    expected = population_qalys(appraisal)
    lost = expected - control_qalys
    return Severity(expected, Quantity(lost, True), Quantity(lost / expected, True))


def population_qalys(appraisal: Appraisal) -> float:
    """Over a whole life, whatever the horizon; and with no ratio on its mortality, since it is without the disease."""
    if (population := cohort(appraisal)) is None:
        raise InputError("The shortfall needs the patients' age, and a life table by age.")
    times = (np.arange(int((_OLDEST - population.age) * _STEPS_A_YEAR)) + 0.5) / _STEPS_A_YEAR
    total, female = 0.0, 0.5 if population.female_share is None else population.female_share
    for share, table in sex_mix(population):
        alive = np.exp(-cumulative_from(table, population.age, times))
        norms = norm_at(norms_of(appraisal), population.age + times, {"female": 1, "male": 0}.get(table.sex, female))
        total += share * float(np.sum(alive * norms * (1 + appraisal.analysis.discount_rate) ** -times))
    return total / _STEPS_A_YEAR
