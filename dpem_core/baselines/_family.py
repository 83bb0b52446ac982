"""A family of distributions, as maximum likelihood needs it.

A family's functions take parameters along the first axis, and broadcast the rest against the times.
"""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats

HAZARD_RATIO, TIME_RATIO = "Hazard ratio", "Time ratio"
NEGATIVE_HAZARD = "The fitted hazard is negative in places, and was set to zero there. Use fewer knots."


class Location(NamedTuple):
    """The parameters that an arm shifts in a joint fit, as in flexsurv, and what exp(sign · shift) then is."""

    parameters: tuple[int, ...]
    ratio: str
    sign: int = 1


class Family:
    names: tuple[str, ...]
    parameterisation: str
    locations: tuple[Location, ...]

    def of_arm(self, parameters: Floats, arm: int) -> Floats:
        """The parameters that its functions take, from those that are fitted."""
        return parameters

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        raise NotImplementedError

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        raise NotImplementedError

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        return self.log_hazard(parameters, time) - self.cumulative_hazard(parameters, time)

    def curves(self, parameters: Floats, time: Floats) -> tuple[Floats, Floats]:
        """The log hazard and the cumulative hazard."""
        return self.log_hazard(parameters, time), self.cumulative_hazard(parameters, time)

    def starts(self, log_rate: float) -> list[list[float]]:
        """Where to start the search, given the exponential fit."""
        raise NotImplementedError

    def scales(self, time: Floats, event: Flags) -> Floats:
        """Directions, as columns, in which a unit step is neither large nor small."""
        return np.eye(len(self.names))

    def warnings(self, parameters: Floats) -> list[str]:
        return []


class ByDensity(Family):
    """A family that defines its density, and not its hazard."""

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        raise NotImplementedError

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return self.curves(parameters, time)[0]

    def curves(self, parameters: Floats, time: Floats) -> tuple[Floats, Floats]:
        cumulative = self.cumulative_hazard(parameters, time)  # slow in some families, and so found once
        return self.log_density(parameters, time) + cumulative, cumulative
