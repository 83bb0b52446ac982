"""The seven parametric families, on flexsurv's scales.

A family's functions take parameters along the first axis, and broadcast the rest against the times.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from dpem_core._arrays import Flags, Floats

HAZARD_RATIO, TIME_RATIO = "Hazard ratio", "Time ratio"
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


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
        return self.log_density(parameters, time) + self.cumulative_hazard(parameters, time)

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        """A family defines this or `log_hazard`."""
        return self.log_hazard(parameters, time) - self.cumulative_hazard(parameters, time)

    def starts(self, log_rate: float) -> list[list[float]]:
        """Where to start the search, given the exponential fit."""
        raise NotImplementedError

    def scales(self, time: Floats, event: Flags) -> Floats:
        """Directions, as columns, in which a unit step is neither large nor small."""
        return np.eye(len(self.names))

    def warnings(self, parameters: Floats) -> list[str]:
        return []


class Exponential(Family):
    names = ("log(rate)",)
    parameterisation = "S(t) = exp(−rate·t)"
    locations = (Location((0,), HAZARD_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.exp(parameters[0]) * time

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return parameters[0] + np.zeros_like(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[log_rate]]


class Weibull(Family):
    names = ("log(shape)", "log(scale)")
    parameterisation = "S(t) = exp(−(t/scale)^shape)"
    locations = (Location((1,), TIME_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.exp(np.exp(parameters[0]) * (np.log(time) - parameters[1]))

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return parameters[0] + np.exp(parameters[0]) * (np.log(time) - parameters[1]) - np.log(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[0, -log_rate]]


class Gompertz(Family):
    names = ("shape", "log(rate)")
    parameterisation = "h(t) = rate·exp(shape·t); S(t) = exp(−rate·(exp(shape·t) − 1)/shape)"
    locations = (Location((1,), HAZARD_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.exp(parameters[1]) * time * special.exprel(parameters[0] * time)

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return parameters[1] + parameters[0] * time

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[0, log_rate]]

    def scales(self, time: Floats, event: Flags) -> Floats:
        return np.diag([1 / time.max(), 1])

    def warnings(self, parameters: Floats) -> list[str]:
        if parameters[0] >= 0:
            return []
        plateau = math.exp(math.exp(parameters[1]) / parameters[0])
        return [f"The shape is negative, so survival has a plateau: {plateau:.0%} of patients never have the event."]


def _gamma_tail(shape: Floats, log_x: Floats, upper: Flags | bool) -> Floats:
    """The upper or lower tail of a standard gamma distribution, also where x underflows."""
    shape, log_x, upper = np.broadcast_arrays(shape, log_x, upper)
    x = np.exp(log_x)
    # scipy's upper tail is slow for small arguments, where one less the lower tail is as accurate.
    tail = special.gammainc(shape, x)
    tiny = log_x < -500
    tail[tiny] = np.exp(shape[tiny] * log_x[tiny] - special.gammaln(shape[tiny] + 1))
    far = upper & (tail > 0.999)
    tail = np.where(upper, 1 - tail, tail)
    tail[far] = special.gammaincc(shape[far], x[far])
    return tail


class Gamma(Family):
    names = ("log(shape)", "log(rate)")
    parameterisation = "f(t) = rate^shape · t^(shape − 1) · exp(−rate·t) / Γ(shape)"
    locations = (Location((1,), TIME_RATIO, -1),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return -np.log(_gamma_tail(np.exp(parameters[0]), parameters[1] + np.log(time), upper=True))

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        shape, log_x = np.exp(parameters[0]), parameters[1] + np.log(time)
        return shape * log_x - np.exp(log_x) - special.gammaln(shape) - np.log(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[0, log_rate]]


class Lognormal(Family):
    names = ("meanlog", "log(sdlog)")
    parameterisation = "S(t) = 1 − Φ((log t − meanlog)/sdlog)"
    locations = (Location((0,), TIME_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return -special.log_ndtr((parameters[0] - np.log(time)) / np.exp(parameters[1]))

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        standard = (np.log(time) - parameters[0]) / np.exp(parameters[1])
        return -0.5 * standard**2 - _LOG_ROOT_TWO_PI - parameters[1] - np.log(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[-log_rate, 0.3]]


class Loglogistic(Weibull):
    parameterisation = "S(t) = 1 / (1 + (t/scale)^shape)"

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.logaddexp(0, np.exp(parameters[0]) * (np.log(time) - parameters[1]))

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return super().log_hazard(parameters, time) - self.cumulative_hazard(parameters, time)


class GeneralisedGamma(Family):
    names = ("mu", "log(sigma)", "Q")
    parameterisation = (
        "Prentice's form: with w = (log t − mu)/sigma and G the distribution function of a Gamma(1/Q², 1) variable, "
        "S(t) = 1 − G(exp(Q·w)/Q²) if Q > 0, and G(exp(Q·w)/Q²) if Q < 0"
    )
    locations = (Location((0,), TIME_RATIO),)

    def _parts(self, parameters: Floats, time: Floats) -> tuple[Floats, Floats, Floats]:
        """Q, the gamma shape and Q·w. Q is kept off zero, where the family is the log-normal."""
        q = np.where(np.abs(parameters[2]) < 1e-6, 1e-6, parameters[2])
        return q, 1 / q**2, q * (np.log(time) - parameters[0]) / np.exp(parameters[1])

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        q, shape, scaled = self._parts(parameters, time)
        near_zero = np.abs(q) < 0.01
        survival = _gamma_tail(
            np.where(near_zero, 1.0, shape), np.where(near_zero, 0.0, scaled + np.log(shape)), upper=q > 0
        )
        if not near_zero.any():
            return -np.log(survival)
        # The Wilson-Hilferty cube root is accurate here, where scipy's incomplete gamma function loses its tails.
        return np.where(near_zero, -special.log_ndtr(-3 * np.expm1(scaled / 3) / q - q / 3), -np.log(survival))

    def log_density(self, parameters: Floats, time: Floats) -> Floats:
        _, shape, scaled = self._parts(parameters, time)
        exact = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - _LOG_ROOT_TWO_PI
        stirling_error = np.where(shape > 300, 1 / (12 * shape), exact)
        return -shape * (np.expm1(scaled) - scaled) - stirling_error - _LOG_ROOT_TWO_PI - parameters[1] - np.log(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[-log_rate, 0, 1], [-log_rate - 0.5, 0.3, 0.1], [-log_rate - 1, 0.3, -1]]


FAMILIES: dict[str, Family] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "gompertz": Gompertz(),
    "gamma": Gamma(),
    "lognormal": Lognormal(),
    "loglogistic": Loglogistic(),
    "generalised_gamma": GeneralisedGamma(),
}
