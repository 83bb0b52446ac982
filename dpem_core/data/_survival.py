"""Validated survival data."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core.data._options import RoundingOption

ONE_ARM = "all"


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
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"SurvivalData({len(self.time)} patients, {self.event.sum()} events, arms {self.arms})"


def of_arm(data: SurvivalData, arm: str) -> SurvivalData:
    chosen = data.arm == data.arms.index(arm)
    covariates = {name: Covariate(values[chosen], labels) for name, (values, labels) in data.covariates.items()}
    codes = np.zeros(chosen.sum(), np.int64)
    return SurvivalData(data.time[chosen], data.event[chosen], codes, (arm,), covariates, rounding=data.rounding)


def cut_at(data: SurvivalData, years: float) -> SurvivalData:
    """The data as they stood after `years` of follow-up."""
    return replace(data, time=np.minimum(data.time, years), event=data.event & (data.time <= years))
