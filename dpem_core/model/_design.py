"""Arms and covariates as columns of numbers, one for each process."""

import math
from typing import NamedTuple

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats, distinct_rows
from dpem_core._errors import InputError, quoted, suggestion
from dpem_core.data._survival import Covariate, SurvivalData
from dpem_core.model._bands import find_bands
from dpem_core.model._dpem import Dpem, covariate_drift, effect_drift
from dpem_core.model._paths import Population
from dpem_core.model.drifts._base import BaseDrift
from dpem_core.model.drifts._custom import CustomDrift
from dpem_core.model.drifts._normal import NormalEffect

_MOST_GROUPS = 128  # that survival is averaged over


class Design(NamedTuple):
    matrix: Floats  # [patient, process]: ones, then the treatment effects, then the covariates
    drifts: list[BaseDrift]
    arm_values: Floats  # [arm, process]: the row of an average patient
    populations: list[Population]  # whose curves are reported, for each arm


def build_design(model: Dpem, data: SurvivalData, all_data: SurvivalData) -> Design:
    """Columns for the patients in `data`: one arm of `all_data`, or all of it."""
    effects = _treatment_effects(model, len(data.arms))[0]
    names, own, everyone = _covariate_columns(model, data, all_data)
    # The last effects suffice: with a process for every arm, their sum is left to the prior by design.
    free = effects[:, effects.shape[1] - len(data.arms) + 1 :]
    ones = np.ones(len(data.time))
    _check_not_collinear(np.column_stack([ones, free[data.arm], own]), ["baseline", *data.arms[1:], *names], data)
    rows, shares = _representatives(everyone) if names else (np.empty((1, 0)), np.ones(1))
    return Design(
        matrix=np.column_stack([ones, effects[data.arm], own]),
        drifts=process_drifts(model, len(data.arms), 1 + effects.shape[1] + len(names)),
        arm_values=np.array([[1, *arm, *[0] * len(names)] for arm in effects], float),
        populations=[Population(np.hstack([np.tile([1.0, *arm], (len(rows), 1)), rows]), shares) for arm in effects],
    )


def process_drifts(model: Dpem, arms: int, processes: int) -> list[BaseDrift]:
    drifts = [model.drift, *_treatment_effects(model, arms)[1]]
    return drifts + [covariate_drift(model)] * (processes - len(drifts))


def _treatment_effects(model: Dpem, arms: int) -> tuple[Floats, list[BaseDrift]]:
    """How much of each effect's process an arm takes, as [arm, process]; and their drifts.

    Under either coding a log hazard ratio against the control has the variance of one process.
    """
    drift = effect_drift(model)
    if model.coding == "control" or arms == 1:
        return np.eye(arms)[:, 1:], [drift] * (arms - 1)
    if arms == 2:
        return np.array([[-0.5], [0.5]]), [drift]
    if isinstance(drift, CustomDrift):
        raise InputError(
            f"In '{model.name}': with three or more arms, an effect drift of your own needs coding = \"control\"."
        )
    # Each arm departs from their mean by a process of its own, which carries half of the variance of a ratio.
    drifts: list[BaseDrift] = [drift] * arms
    if isinstance(drift, NormalEffect):
        drifts = [drift.replace(mean=sign * drift.mean / math.sqrt(2)) for sign in (-1, *[1] * (arms - 1))]
    return (np.eye(arms) - 1 / arms) / math.sqrt(2), drifts


def _covariate_columns(model: Dpem, data: SurvivalData, all_data: SurvivalData) -> tuple[list[str], Floats, Floats]:
    """Their names, their values in `data`, and those of the patients whose curves are reported.

    They are centred on the whole trial, so that the baseline, which the drift speaks of, is an average patient's and
    every arm's curves are for the same people. One with more than two values is also scaled to sd 1, so that the priors
    do not depend on its unit.
    """
    for name in model.profile or ():
        if name not in model.covariates:
            raise InputError(f"The profile names '{name}', which is not a covariate of '{model.name}'.")
    names: list[str] = []
    own = [np.empty((len(data.time), 0))]
    reported = [np.empty((len(all_data.time) if model.profile is None else 1, 0))]
    for name in model.covariates:
        whole = _covariate(name, all_data, data)
        bands = find_bands(whole.values)
        columns, labels = _columns(name, whole.values, whole)
        centre = columns.mean(axis=0)
        scale = np.ptp(columns, axis=0) if whole.labels or len(np.unique(columns)) == 2 else columns.std(axis=0)
        if model.profile is None:
            chosen = bands.of(whole.values)
        else:
            chosen = np.array([_profile_value(name, model.profile, whole)])
        names += labels
        own.append((_columns(name, bands.of(data.covariates[name].values), whole)[0] - centre) / scale)
        reported.append((_columns(name, chosen, whole)[0] - centre) / scale)
    if len(names) > _limits.COVARIATES:
        raise InputError(
            f"The covariates of '{model.name}' need {len(names)} columns, one for each category beyond the first, "
            f"and the limit is {_limits.COVARIATES}."
        )
    return names, np.hstack(own), np.hstack(reported)


def _covariate(name: str, all_data: SurvivalData, data: SurvivalData) -> Covariate:
    if name not in all_data.covariates:
        raise InputError(f"The data were read without the covariate '{name}'. Add it to their covariates.")
    if np.ptp(data.covariates[name].values) == 0:
        where = "" if data is all_data or len(all_data.arms) == 1 else f" in arm '{data.arms[0]}'"
        raise InputError(f"The covariate '{name}' is constant{where}, so it has no effect to estimate. Leave it out.")
    return all_data.covariates[name]


def _columns(name: str, values: Floats, whole: Covariate) -> tuple[Floats, list[str]]:
    if not whole.labels:
        return values[:, None], [name]
    indicators = values[:, None] == np.arange(1, len(whole.labels))
    return indicators.astype(float), [f"{name} = {label}" for label in whole.labels[1:]]


def _profile_value(name: str, profile: dict[str, float | str], whole: Covariate) -> float:
    if name not in profile:
        raise InputError(f"The profile has no value for the covariate '{name}'.")
    value = profile[name]
    if whole.labels:
        label = value if isinstance(value, str) else f"{value:g}"
        if label not in whole.labels:
            raise InputError(f"The covariate '{name}' has no category '{label}'. {suggestion(label, whole.labels)}")
        return whole.labels.index(label)
    low, high = whole.values.min(), whole.values.max()
    if isinstance(value, str) or not low <= value <= high:
        raise InputError(
            f"The profile's '{name}' must be a number within the data ({low:g} to {high:g}), not {value!r}."
        )
    return value


def _check_not_collinear(matrix: Floats, names: list[str], data: SurvivalData) -> None:
    scales, directions = np.linalg.eigh(matrix.T @ matrix / len(matrix))
    if scales[0] < 1e-10:
        tied = [name for name, weight in zip(names[1:], directions[1:, 0], strict=True) if abs(weight) > 1e-4]
        where = f" In arm '{data.arms[0]}' a category may be absent." if len(data.arms) == 1 else ""
        raise InputError(f"The effects of {quoted(tied)} cannot be told apart: one follows from the rest.{where}")


def _representatives(columns: Floats) -> tuple[Floats, Floats]:
    """The distinct rows and their shares; or, if they are many, cluster means stretched to the same covariance."""
    rows, index = distinct_rows(columns)
    if len(rows) <= _MOST_GROUPS:
        return rows, np.bincount(index) / len(index)
    clusters = [columns]
    spreads = [float(columns.var(axis=0).sum() * len(columns))]
    while len(clusters) < _MOST_GROUPS:
        widest = int(np.argmax(spreads))
        members, _ = clusters.pop(widest), spreads.pop(widest)
        along = members[:, np.argmax(members.var(axis=0))]
        for half in (members[along <= along.mean()], members[along > along.mean()]):
            clusters.append(half)
            spreads.append(float(half.var(axis=0).sum() * len(half)))
    rows = np.array([c.mean(axis=0) for c in clusters])
    shares = np.array([len(c) for c in clusters]) / len(columns)
    stretch = _root(columns.T @ columns / len(columns), 0.5), _root(rows.T * shares @ rows, -0.5)
    return rows @ stretch[1] @ stretch[0], shares


def _root(covariance: Floats, power: float) -> Floats:
    scales, directions = np.linalg.eigh(covariance)
    return directions * np.where(scales > 1e-12, np.maximum(scales, 1e-12) ** power, 0) @ directions.T
