"""How much of each thing that has a utility or a cost an arm's patients have: discounted years, and deaths."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._states import State, estimated
from dpem_core.outcomes._curves import Curves, Quantity, rows_of
from dpem_core.outcomes._population import GeneralPopulation, birthdays
from dpem_core.outside._norms import Norms, english_norms, norm_at


@dataclass(frozen=True, eq=False)
class Amounts:
    """Each has the estimate, and then the draws."""

    costed: dict[str, Floats]  # by the key of a cost
    lived: dict[State, Floats]  # years, each weighted for age
    lived_later: dict[State, Floats]  # those after follow-up


def cohort(appraisal: Appraisal) -> GeneralPopulation | None:
    """The population, if it says how old the patients are."""
    population = appraisal.population
    return population if population and not population.tables[0].by_time else None


def norms_of(appraisal: Appraisal) -> Norms:
    return appraisal.settings.utilities.norms or english_norms()


def is_age_adjusted(appraisal: Appraisal) -> bool:
    asked = appraisal.settings.utilities.age_adjusted
    if asked and not cohort(appraisal):
        raise InputError("Adjusting utilities for age needs the patients' age: give a population, with its life table.")
    return asked is not False and cohort(appraisal) is not None


def age_weights(appraisal: Appraisal) -> tuple[Floats, Floats]:
    """Times from zero to the horizon, and what a utility is multiplied by between each two."""
    horizon, population = appraisal.analysis.horizon, cohort(appraisal)
    if population is None or not is_age_adjusted(appraisal):
        return np.array([0, horizon]), np.ones(1)
    edges = np.concatenate([[0], birthdays(population, horizon), [horizon]])
    share = 0.5 if population.female_share is None else population.female_share
    norms = norm_at(norms_of(appraisal), population.age + (edges[:-1] + edges[1:]) / 2, share)
    return edges, norms / norms[0]


def treated_state(appraisal: Appraisal) -> State:
    """The one in which a drug is paid for."""
    kinds = appraisal.endpoints
    return "on_treatment" if "treatment" in kinds else "progression_free" if "progression" in kinds else "alive"


def observed_until(appraisal: Appraisal) -> float:
    """One time for every arm, so that differences between arms can be split at it."""
    return appraisal.overall.trial.observed_until(*appraisal.arms)


def amounts(appraisal: Appraisal, in_passing: bool = False) -> dict[str, Amounts]:
    """By arm. `in_passing` keeps these, but not the paired curves behind them, which are large."""
    edges, weights = age_weights(appraisal)
    stops, rate = appraisal.settings.costs.stop_after, appraisal.analysis.discount_rate

    def compute() -> dict[str, Amounts]:
        own = replace(appraisal, memo=dict(appraisal.memo)) if in_passing else appraisal
        return {arm: _of_arm(own, arm, edges, weights) for arm in own.arms}

    key = edges.tobytes(), weights.tobytes(), tuple(stops.items()), rate
    return appraisal.remembered(("amounts", *key, *appraisal.chosen()), compute)


def _of_arm(appraisal: Appraisal, arm: str, edges: Floats, weights: Floats) -> Amounts:
    states, seen, stop = appraisal.states(arm), observed_until(appraisal), appraisal.settings.costs.stop_after.get(arm)
    horizon, rate = appraisal.analysis.horizon, appraisal.analysis.discount_rate
    times = np.union1d(edges, [seen])
    by_time = weights[np.minimum(np.searchsorted(edges, times[:-1], side="right"), len(weights)) - 1]
    each_way = np.column_stack([by_time, by_time * (times[:-1] >= seen), np.ones(len(by_time))])
    measured = states.measured(partial(_weighted, times, each_way, rate))
    lived, later, plain = ({state: rows_of(one)[:, at] for state, one in measured.items()} for at in range(3))
    costed: dict[str, Floats] = {state: plain[state] for state in states.names}
    drug = treated_state(appraisal)
    if stop is not None and stop < horizon:
        costed["drug"] = rows_of(states.measured(lambda curves: curves.mean_survival(stop, rate))[drug])
    else:
        costed["drug"] = costed[drug]
    # By parts, the discounted deaths are what discounting and the survivors do not take.
    left = rows_of(states.alive.survival(horizon)) * (1 + rate) ** -horizon
    costed["at_death"] = 1 - left - math.log1p(rate) * costed["alive"]
    costed["at_start"] = np.ones(len(left))
    return Amounts(costed, lived, later)


def _weighted(times: Floats, weights: Floats, rate: float, curves: Curves) -> Quantity:
    rows = np.diff(rows_of(curves.mean_survival(times, rate)), axis=1) @ weights
    return estimated(rows[0], rows[1:])
