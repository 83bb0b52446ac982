"""Arms and covariates as columns of numbers, one for each process."""

from typing import NamedTuple

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats, distinct_rows
from dpem_core._errors import InputError, quoted, suggestion
from dpem_core.data._survival import Covariate, SurvivalData
from dpem_core.model._dpem import Dpem, covariate_drift, effect_drift
from dpem_core.model._drifts import BaseDrift
from dpem_core.model._paths import Population

_MOST_GROUPS = 128  # that survival is averaged over


class Design(NamedTuple):
    matrix: Floats  # [patient, process]: ones, then each arm but the control, then the covariates
    names: list[str]
    drifts: list[BaseDrift]
    populations: list[Population]  # whose curves are reported, for each arm


def build_design(model: Dpem, data: SurvivalData, all_data: SurvivalData) -> Design:
    """Columns for the patients in `data`: one arm of `all_data`, or all of it.

    Covariates are centred on the whole trial, so that the baseline, which the drift speaks of, is an average patient's
    and every arm's curves are for the same people. One with more than two values is also scaled to sd 1, so that the
    priors do not depend on its unit.
    """
    arms = np.eye(len(data.arms))[:, 1:]
    names = ["baseline", *data.arms[1:]]
    own = []
    everyone = []
    profile = []
    for name in model.covariates:
        whole = _covariate(name, all_data, data)
        columns, labels = _columns(name, whole.values, whole)
        centre = columns.mean(axis=0)
        scale = np.ptp(columns, axis=0) if whole.labels or len(np.unique(columns)) == 2 else columns.std(axis=0)
        names += labels
        own.append((_columns(name, data.covariates[name].values, whole)[0] - centre) / scale)
        everyone.append((columns - centre) / scale)
        if model.profile is not None:
            chosen = _profile_value(name, model.profile, whole)
            profile.append((_columns(name, np.array([chosen]), whole)[0] - centre) / scale)
    for name in model.profile or ():
        if name not in model.covariates:
            raise InputError(f"The profile names '{name}', which is not a covariate of '{model.name}'.")
    if (count := len(names) - len(data.arms)) > _limits.COVARIATES:
        raise InputError(
            f"The covariates of '{model.name}' need {count} columns, one for each category beyond the first, "
            f"and the limit is {_limits.COVARIATES}."
        )
    matrix = np.column_stack([np.ones(len(data.time)), arms[data.arm], *own])
    _check_not_collinear(matrix, names, data)
    rows, shares = _representatives(np.column_stack(profile or everyone)) if own else (np.empty((1, 0)), np.ones(1))
    populations = [Population(np.hstack([np.tile([1, *arm], (len(rows), 1)), rows]), shares) for arm in arms]
    drifts = [model.drift, *[effect_drift(model)] * (len(data.arms) - 1), *[covariate_drift(model)] * count]
    return Design(matrix, names, list(drifts), populations)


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
