"""The seven parametric families, on flexsurv's scales. A new one needs only its class here."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field
from scipy import special

from dpem_core._arrays import Flags, Floats
from dpem_core._settings import Name
from dpem_core.baselines._baseline import Cells, Traits
from dpem_core.baselines._by_likelihood import ByLikelihood, variant_name
from dpem_core.baselines._family import HAZARD_RATIO, TIME_RATIO, ByDensity, Family, Location
from dpem_core.data._survival import SurvivalData
from dpem_core.outcomes._fit import Likelihood

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_W = "(LN({t})-{0})/{1}"
_POWER = "EXP(MIN({0}*(LN({t})-LN({1})),600))"  # (t/scale)^shape, which as a power overflows to an error
FAMILIES: dict[str, "StandardFamily"] = {}


def _gamma_below(shape: str, log_x: str) -> str:
    """A standard gamma distribution function in Excel. With a small shape, it is far from 0 where x underflows."""
    return f"IF({log_x}<-30,EXP({shape}*({log_x})-GAMMALN({shape}+1)),GAMMADIST(EXP(MIN({log_x},20)),{shape},1,TRUE))"


class StandardFamily(Family):
    kind: str
    label: str
    colour: str
    formula: str  # survival in Excel, from the natural-scale parameters in order

    def __init_subclass__(cls) -> None:
        FAMILIES[cls.kind] = cls()


class Exponential(StandardFamily):
    kind, label, colour = "exponential", "Exponential", "#999933"
    formula = "EXP(-{0}*{t})"
    names = ("log(rate)",)
    parameterisation = "S(t) = exp(−rate·t)"
    locations = (Location((0,), HAZARD_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.exp(parameters[0]) * time

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return parameters[0] + np.zeros_like(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[log_rate]]


class Weibull(StandardFamily):
    kind, label, colour = "weibull", "Weibull", "#332288"
    formula = f"EXP(-{_POWER})"
    names = ("log(shape)", "log(scale)")
    parameterisation = "S(t) = exp(−(t/scale)^shape)"
    locations = (Location((1,), TIME_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.exp(np.exp(parameters[0]) * (np.log(time) - parameters[1]))

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return parameters[0] + np.exp(parameters[0]) * (np.log(time) - parameters[1]) - np.log(time)

    def starts(self, log_rate: float) -> list[list[float]]:
        return [[0, -log_rate]]


class Gompertz(StandardFamily):
    kind, label, colour = "gompertz", "Gompertz", "#CC6677"
    formula = (
        "EXP(-IF({0}*{t}>40,EXP(MIN(LN({1})+{0}*{t}-LN({0}),600)),{1}*IF(ABS({0}*{t})<1E-8,{t},(EXP({0}*{t})-1)/{0})))"
    )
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
        return [f"The shape is negative, so the curve has a plateau: {plateau:.0%} of patients never have the event."]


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


class Gamma(StandardFamily, ByDensity):
    kind, label, colour = "gamma", "Gamma", "#44AA99"
    formula = (  # GAMMADIST may not converge at a huge shape, where Wilson and Hilferty's cube root is accurate
        "IF({0}>10000,NORMSDIST(3*SQRT({0})*(1-1/(9*{0})-EXP((LN({1})+LN({t})-LN({0}))/3))),"
        f"1-{_gamma_below('{0}', 'LN({1})+LN({t})')})"
    )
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


class Lognormal(StandardFamily, ByDensity):
    kind, label, colour = "lognormal", "Log-normal", "#882255"
    formula = f"NORMSDIST(-{_W})"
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
    kind, label, colour = "loglogistic", "Log-logistic", "#C9B037"
    formula = f"1/(1+{_POWER})"
    parameterisation = "S(t) = 1 / (1 + (t/scale)^shape)"

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return np.logaddexp(0, np.exp(parameters[0]) * (np.log(time) - parameters[1]))

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return super().log_hazard(parameters, time) - self.cumulative_hazard(parameters, time)


class GeneralisedGamma(StandardFamily, ByDensity):
    kind, label, colour = "generalised_gamma", "Generalised gamma", "#117733"
    formula = (  # near Q = 0, Wilson and Hilferty's cube root stands in
        f"IF(ABS({{2}})<1E-6,NORMSDIST(-{_W}),"
        f"IF(ABS({{2}})<0.01,NORMSDIST(-3*(EXP(MIN({{2}}*{_W}/3,30))-1)/{{2}}-{{2}}/3),"
        f"IF({{2}}>0,1,0)-SIGN({{2}})*{_gamma_below('1/{2}^2', f'{{2}}*{_W}-LN({{2}}^2)')}))"
    )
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


FAMILY_LABELS = {kind: family.label for kind, family in FAMILIES.items()}
if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[tuple(FAMILIES)]


class Parametric(ByLikelihood):
    """One of the seven standard families, by maximum likelihood."""

    kind: FamilyName
    name: Name = Field(default_factory=lambda given: variant_name(FAMILY_LABELS[given["kind"]], given))

    def _family(self, data: SurvivalData) -> Family:
        return FAMILIES[self.kind]

    def _traits(self, horizon: float) -> Traits:
        family = FAMILIES[self.kind]
        return Traits([family.colour], self._shape_goes_on(), family.label, by_likelihood=True)

    def _formula(self, cells: Cells, likelihood: Likelihood) -> str:
        return f"({FAMILIES[self.kind].formula.format(*cells.parameters, t='{t}')})"

    def _located(self, parameters: int) -> Sequence[int]:
        return FAMILIES[self.kind].locations[0].parameters
