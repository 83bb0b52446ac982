"""Validated survival data."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError
from dpem_core.data._doubts import warnings_in
from dpem_core.data._identity import Identity
from dpem_core.data._options import RoundingOption

ONE_ARM = "all"
OPTIONAL = "weight", "entry", "age", "female"


class Covariate(NamedTuple):
    """Numbers; or, if it has labels, each patient's index among them."""

    values: Floats
    labels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SurvivalData:
    """One row for each patient, with times in years. `read_data` makes it."""

    time: Floats
    event: Flags
    arm: Integers  # index into `arms`
    arms: tuple[str, ...] = (ONE_ARM,)  # the control comes first
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    rounding: RoundingOption | None = None  # as the user stated it
    weight: Floats | None = None  # as given; only their ratios matter
    entry: Floats | None = None  # when each patient came to be at risk, if not all did at zero
    age: Floats | None = None  # at time zero, for each patient's own population hazard
    female: Floats | None = None  # 1 or 0
    rebuilt: tuple[str, ...] = ()  # the arms that come from published curves
    identity: Identity | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that say the file may have been misread."""
        return warnings_in(self.notes)

    @cached_property
    def follow_up(self) -> float:
        """The largest time, over all arms."""
        return float(self.time.max())

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the data as read, so the same whatever the file's format."""
        labels = {name: covariate.labels for name, covariate in sorted(self.covariates.items())}
        digest = hashlib.sha256(json.dumps([self.arms, labels, *filter(None, [self.rounding])]).encode())
        for column in (self.time, self.event, self.arm, *(self.covariates[name].values for name in labels)):
            digest.update(column.astype("<f8").tobytes())
        for name, values in optional_columns(self).items():
            digest.update(name.encode() + values.astype("<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"SurvivalData({len(self.time)} patients, {self.event.sum()} events, arms {self.arms})"


def optional_columns(data: SurvivalData) -> dict[str, Floats]:
    return {name: values for name in OPTIONAL if (values := getattr(data, name)) is not None}


def effective_weights(data: SurvivalData) -> Floats:
    """Scaled to sum to each arm's effective sample size, (Σw)²/Σw²."""
    if data.weight is None:
        return np.ones(len(data.time))
    weight = data.weight / data.weight.max()
    return weight * (np.bincount(data.arm, weight) / np.bincount(data.arm, weight**2))[data.arm]


def entry_times(data: SurvivalData) -> Floats:
    return np.zeros(len(data.time)) if data.entry is None else data.entry


def years_at_risk(data: SurvivalData, times: Floats) -> Floats:
    """Weighted person-years up to each time."""
    weights = effective_weights(data)

    def lived(until: Floats) -> Floats:
        order = np.argsort(until)
        left = np.searchsorted(until[order], times)
        ended, people = (np.append(0, np.cumsum(amounts[order])) for amounts in (weights * until, weights))
        return ended[left] + np.minimum(times, data.follow_up) * (people[-1] - people[left])

    return lived(data.time) if data.entry is None else np.maximum.accumulate(lived(data.time) - lived(data.entry))


def of_patients(data: SurvivalData, chosen: Flags | Integers) -> SurvivalData:
    covariates = {name: Covariate(values[chosen], labels) for name, (values, labels) in data.covariates.items()}
    columns: dict[str, Any] = {"time": data.time, "event": data.event, "arm": data.arm} | optional_columns(data)
    columns = {name: values[chosen] for name, values in columns.items()}
    return replace(data, covariates=covariates, identity=data.identity and data.identity.of(chosen), **columns)


def of_arm(data: SurvivalData, arm: str) -> SurvivalData:
    own = of_patients(data, data.arm == data.arms.index(arm))
    return replace(own, arm=np.zeros_like(own.arm), arms=(arm,), notes=())


def cut_at(data: SurvivalData, years: float) -> SurvivalData:
    """The data as they stood after `years` of follow-up, without those who had yet to enter."""
    if data.entry is not None:
        data = of_patients(data, data.entry < years)
        if absent := [name for index, name in enumerate(data.arms) if index not in data.arm]:
            raise InputError(f"Nobody in '{absent[0]}' has entered by year {years:g}. Cut later.")
    return replace(data, time=np.minimum(data.time, years), event=data.event & (data.time <= years))
