"""Minus the log likelihood of a family, with weights, delayed entry and population hazards."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers, distinct_rows
from dpem_core._progress import Progress
from dpem_core.baselines._family import Family
from dpem_core.baselines._parameter_draws import Costs

_NUDGE = 1e-3  # standard errors


class Patients(NamedTuple):
    time: Floats
    event: Flags
    arm: Integers
    weight: Floats
    entry: Floats
    background: Floats  # the population's hazard at the exit; zero unless the model is of the excess

    def take(self, rows: Flags | Integers) -> "Patients":
        return Patients._make(column[rows] for column in self)

    @property
    def events(self) -> float:
        return float(self.weight @ self.event)


class _Grouped(NamedTuple):
    """One arm's patients, with the total weight at each distinct time."""

    arm: int
    deaths: Floats  # [time, population hazard, weight]
    ends: Floats
    lived: Floats  # an entry takes away the cumulative hazard that a censored time adds


def _grouped(patients: Patients, arm: int) -> _Grouped:
    own = patients.take(patients.arm == arm)
    died, late = own.take(own.event), own.entry > 0
    rows, index = distinct_rows(np.column_stack([died.time, died.background]))
    ends, end_index = np.unique(np.append(own.time[~own.event], own.entry[late]), return_inverse=True)
    lived = np.bincount(end_index, np.append(own.weight[~own.event], -own.weight[late]))
    return _Grouped(arm, np.vstack([rows.T, np.bincount(index, died.weight)]), ends, lived.astype(float))


def costs_function(family: Family, patients: Patients, progress: Progress) -> Costs:
    """It leaves out the population's cumulative hazard, which no parameter changes."""
    arms = [_grouped(patients, int(arm)) for arm in np.unique(patients.arm)]

    def costs(parameters: Floats) -> Floats:
        progress.check()
        totals = np.zeros(parameters.shape[1:])
        for arm, (times, background, deaths), ends, lived in arms:
            own = family.of_arm(parameters, arm)[..., None]
            totals += np.sum(lived * family.cumulative_hazard(own, ends), axis=-1)
            totals -= np.sum(deaths * _log_density(family, own, times, background), axis=-1)
        return np.where(np.isfinite(totals), totals, 1e100)

    return costs


def _log_density(family: Family, parameters: Floats, time: Floats, background: Floats) -> Floats:
    own = family.log_density(parameters, time)
    return (
        np.logaddexp(own, np.log(background) - family.cumulative_hazard(parameters, time)) if background.any() else own
    )


def sandwich_root(family: Family, patients: Patients, estimates: Floats, root: Floats) -> Floats:
    """A square root of the robust covariance, from one of the inverse curvature."""
    scores = np.empty((len(estimates), len(patients.time)))
    for row, direction in enumerate(root.T * _NUDGE):
        up, down = (_logliks(family, patients, estimates + sign * direction) for sign in (1, -1))
        scores[row] = patients.weight * (up - down) / (2 * _NUDGE)
    sizes, directions = np.linalg.eigh(scores @ scores.T)
    return root @ directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T


def _logliks(family: Family, patients: Patients, parameters: Floats) -> Floats:
    logliks = np.zeros(len(patients.time))
    for arm in np.unique(patients.arm):
        own, members = family.of_arm(parameters, int(arm))[:, None], patients.arm == arm
        died, censored, late = (members & rows for rows in (patients.event, ~patients.event, patients.entry > 0))
        logliks[died] = _log_density(family, own, patients.time[died], patients.background[died])
        logliks[censored] = -family.cumulative_hazard(own, patients.time[censored])
        logliks[late] += family.cumulative_hazard(own, patients.entry[late])
    return logliks
