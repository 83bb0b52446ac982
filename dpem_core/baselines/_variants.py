"""Families made from others: with a cured share, and with a term for each treated arm."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from dpem_core._arrays import Flags, Floats
from dpem_core.baselines._family import NEGATIVE_HAZARD, ByDensity, Family, Location


class Cure(ByDensity):
    """A mixture. The last parameter is the logit of the share who never have the event."""

    def __init__(self, uncured: Family) -> None:
        self.uncured = uncured
        self.names = (*uncured.names, "logit(cured)")
        self.parameterisation = (
            f"Survival is cured + (1 − cured)·S(t), where for the uncured {uncured.parameterisation}"
        )
        own = [one._replace(ratio=f"{one.ratio} among the uncured") for one in uncured.locations]
        self.locations = (*own, Location((len(uncured.names),), "Odds ratio of cure"))

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        ill = self.uncured.cumulative_hazard(parameters[:-1], time)
        return np.logaddexp(0, parameters[-1]) - np.logaddexp(parameters[-1], -ill)

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        density = self.uncured.log_density(parameters[:-1], time) - np.logaddexp(0, parameters[-1])
        return np.where(np.isnan(density), -np.inf, density)

    def starts(self, log_rate: float) -> list[list[float]]:
        # The more are cured, the sooner the rest have their events.
        return [
            [*start, math.log(cured / (1 - cured))]
            for cured in (0.1, 0.5)
            for start in self.uncured.starts(log_rate - 2 * math.log1p(-cured))
        ]

    def scales(self, time: Floats, event: Flags) -> Floats:
        return scipy.linalg.block_diag(self.uncured.scales(time, event), 1.0)

    def warnings(self, parameters: Floats) -> list[str]:
        return [text for text in self.uncured.warnings(parameters[:-1]) if text == NEGATIVE_HAZARD]


class Joint(Family):
    """The control's parameters, and then for each location a shift for each treated arm."""

    def __init__(self, family: Family, arms: Sequence[str]) -> None:
        self.family = family
        self.shifts = [(location, arm) for location in family.locations for arm in range(1, len(arms))]
        shifted = [", ".join(family.names[at] for at in location.parameters) for location, _ in self.shifts]
        terms = [f"{arms[arm]}: added to {names}" for names, (_, arm) in zip(shifted, self.shifts, strict=True)]
        self.names = (*family.names, *terms)
        self.parameterisation = family.parameterisation

    def of_arm(self, parameters: Floats, arm: int) -> Floats:
        own = parameters[: len(self.family.names)].copy()
        for shift, (location, shifted_arm) in zip(parameters[len(own) :], self.shifts, strict=True):
            if shifted_arm == arm:
                own[list(location.parameters)] += shift
        return own

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return self.family.cumulative_hazard(parameters, time)

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return self.family.log_hazard(parameters, time)

    def curves(self, parameters: Floats, time: Floats) -> tuple[Floats, Floats]:
        return self.family.curves(parameters, time)

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        return self.family.log_density(parameters, time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[*start, *[0.0] * len(self.shifts)] for start in self.family.starts(log_rate)]

    def scales(self, time: Floats, event: Flags) -> Floats:
        return scipy.linalg.block_diag(self.family.scales(time, event), np.eye(len(self.shifts)))

    def warnings(self, parameters: Floats) -> list[str]:
        return self.family.warnings(parameters)
