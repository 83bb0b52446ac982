"""The drifts: long-term beliefs about the log hazard, or about a log hazard ratio.

To add one, write a class with `_terms` and `_describe`, and name it in `Drift` or `EffectDrift`.
"""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._settings import Number, Positive, Settings
from dpem_core.outside._hazards import Hazard, HazardTable, Years

Spread = Annotated[Number, Field(ge=0.001, le=100)]
LastingSpread = Annotated[Number, Field(ge=0, le=10)]
Endpoint = Literal["overall", "progression"]
ENDPOINTS: dict[Endpoint, str] = {"overall": "overall survival", "progression": "progression"}
GammaShape = Annotated[Number, Field(ge=0.001, le=1e7)]
GammaRate = Annotated[Number, Field(ge=1e-9, le=1e9)]


class Terms(NamedTuple):
    """μ(α, y) = constant + linear·α + exponential·exp(α), each at the times asked for."""

    constant: Floats | float = 0.0
    linear: Floats | float = 0.0
    exponential: Floats | float = 0.0


class Target(NamedTuple):
    """The median and standard deviation of the log hazard that a drift settles to."""

    centre: float
    spread: float


class BaseDrift(Settings):
    def _terms(self, times: Floats) -> Terms:
        return Terms()

    def _corners(self, until: float) -> Floats:
        return np.empty(0)

    def _target(self, time: float) -> Target | None:
        return None

    def _describe(self) -> str:
        raise NotImplementedError


class DriftWithCentre(BaseDrift):
    """After follow-up each path has its own lasting shift of the log centre, with the sd `level_sd`."""

    level_sd: LastingSpread = 0.0


def _toward(centre: Floats | float, sd: Floats | float) -> Terms:
    return Terms(constant=centre / (2 * sd**2), linear=-1 / (2 * sd**2))


class RandomWalkDrift(BaseDrift):
    """No long-term belief: μ = 0."""

    kind: Literal["random_walk"] = "random_walk"

    def _describe(self) -> str:
        return "a random walk"


class LognormalDrift(DriftWithCentre):
    """The hazard settles to a log-normal distribution: μ = −(α − log median) / (2·sd²)."""

    kind: Literal["lognormal"] = "lognormal"
    median: Hazard
    sd: Spread

    def _terms(self, times: Floats) -> Terms:
        return _toward(math.log(self.median), self.sd)

    def _target(self, time: float) -> Target:
        return Target(math.log(self.median), self.sd)

    def _describe(self) -> str:
        return f"a log-normal drift (median hazard {self.median:.3g} a year, log-scale sd {self.sd:.3g})"


class Taper(Settings):
    """The gamma belief that holds until `start`, and gives way linearly to the final one by `end`."""

    shape: GammaShape
    rate: GammaRate
    start: Years
    end: Years

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"The taper must end ({self.end:g} years) after it starts ({self.start:g}).")
        return self


class GammaDrift(DriftWithCentre):
    """The hazard settles to a gamma distribution: μ = (shape − rate·exp α) / 2."""

    kind: Literal["gamma"] = "gamma"
    shape: GammaShape
    rate: GammaRate
    taper: Taper | None = None

    def _pair(self, times: Floats) -> tuple[Floats, Floats]:
        first = self.taper or Taper(shape=self.shape, rate=self.rate, start=0, end=1)
        ends = first.start, first.end
        return np.interp(times, ends, (first.shape, self.shape)), np.interp(times, ends, (first.rate, self.rate))

    def _terms(self, times: Floats) -> Terms:
        shape, rate = self._pair(times)
        return Terms(constant=shape / 2, exponential=-rate / 2)

    def _corners(self, until: float) -> Floats:
        return np.array([self.taper.start, self.taper.end] if self.taper else [])

    def _target(self, time: float) -> Target:
        from scipy import special

        shape, rate = (values[0] for values in self._pair(np.array([time])))
        median = max(special.gammaincinv(shape, 0.5) / rate, 1e-300)
        return Target(math.log(median), math.sqrt(special.polygamma(1, shape)))

    def _describe(self) -> str:
        text = f"a gamma drift (shape {self.shape:.3g}, rate {self.rate:.3g})"
        if taper := self.taper:
            text += f", tapered from shape {taper.shape:.3g} and rate {taper.rate:.3g}"
            text += f" between years {taper.start:g} and {taper.end:g}"
        return text


class GompertzDrift(BaseDrift):
    """The log hazard trends by about pace·psi a year: μ = psi.

    After follow-up it also gains `slope` a year, whatever the pace, and each path's own slope has the sd `slope_sd`.
    """

    kind: Literal["gompertz"] = "gompertz"
    psi: Annotated[Number, Field(ge=-1000, le=1000)]
    slope: Annotated[Number, Field(ge=-5, le=5)] = 0.0
    slope_sd: LastingSpread = 0.0

    def _terms(self, times: Floats) -> Terms:
        return Terms(constant=self.psi)

    def _describe(self) -> str:
        lasting = f", and after follow-up a slope of {self.slope:.3g} a year with sd {self.slope_sd:.3g}"
        return f"a Gompertz drift (ψ = {self.psi:.3g}{lasting if self.slope or self.slope_sd else ''})"


class PastTrialsDrift(BaseDrift):
    """After follow-up the arms' hazards move as those of past trials did: see `_past_trials.py`."""

    kind: Literal["past_trials"] = "past_trials"
    endpoint: Endpoint
    effect_kept: Annotated[Number, Field(ge=0, le=2)] | None = None  # in place of the learnt share

    def _describe(self) -> str:
        return f"a drift for {ENDPOINTS[self.endpoint]} learnt from past trials"


class CentredDrift(DriftWithCentre):
    """The hazard is drawn toward a curve h₀: μ = −(α − log h₀(y)) / (2·sd²).

    h₀ is `hazard`·exp(`slope`·y), or a `table`, or the analysis's general `population`. Before `start`, μ = 0.
    """

    kind: Literal["centred"] = "centred"
    sd: Spread
    hazard: Hazard | None = None
    slope: Annotated[Number, Field(ge=-5, le=5)] = 0.0
    table: HazardTable | None = None
    population: bool = False
    start: Years = 0.0

    @model_validator(mode="after")
    def _has_one_centre(self) -> Self:
        if (self.hazard is not None) + (self.table is not None) + self.population != 1:
            raise ValueError("A centred drift needs exactly one of 'hazard', 'table' and 'population = true'.")
        if self.slope and self.hazard is None:
            raise ValueError("'slope' goes with 'hazard', not with a table or the population.")
        return self

    def _log_centre(self, times: Floats) -> Floats:
        if self.table:
            return np.interp(times, self.table.times, np.log(self.table.hazards))
        assert self.hazard is not None, "an analysis turns the population into a table before it fits"
        return math.log(self.hazard) + self.slope * times

    def _terms(self, times: Floats) -> Terms:
        return _toward(self._log_centre(times), np.where(times >= self.start, self.sd, np.inf))

    def _corners(self, until: float) -> Floats:
        return np.array([self.start - 1e-9, self.start, *(self.table.times if self.table else ())])

    def _target(self, time: float) -> Target:
        return Target(float(self._log_centre(np.array([time]))[0]), self.sd)

    def _describe(self) -> str:
        if self.hazard is not None:
            centre = f"the hazard {self.hazard:.3g}·exp({self.slope:.3g}·years)"
        else:
            centre = "a table of hazards" if self.table else "general-population mortality"
        return f"a drift centred on {centre} (log-scale sd {self.sd:.3g})" + f" from year {self.start:.3g}" * bool(
            self.start
        )


class CustomDrift(BaseDrift):
    """A drift of your own: `function(level, years)` returns μ. numba must be able to compile it."""

    kind: Literal["custom"] = "custom"
    function: Callable[[float, float], float]

    def _describe(self) -> str:
        return "a drift of the analyst's own"


class NormalEffect(DriftWithCentre):
    """A log hazard ratio settles to a normal distribution: μ = −(β − mean) / (2·sd²)."""

    kind: Literal["normal"] = "normal"
    mean: Annotated[Number, Field(ge=-20, le=20)] = 0.0
    sd: Spread = 1.0

    def _terms(self, times: Floats) -> Terms:
        return _toward(self.mean, self.sd)

    def _target(self, time: float) -> Target:
        return Target(self.mean, self.sd)

    def _describe(self) -> str:
        return f"a normal drift (mean {self.mean:.3g}, sd {self.sd:.3g})"


class WaningEffect(BaseDrift):
    """A log hazard ratio is pressed to 0 after `start`: μ = −β / (2τ²), with τ = sd / max(1, (y/start)²)."""

    kind: Literal["waning"] = "waning"
    sd: Spread = 1.0
    start: Annotated[Positive, Field(ge=0.001, le=1000)]

    def _terms(self, times: Floats) -> Terms:
        return _toward(0.0, self.sd / np.maximum(1, (times / self.start) ** 2))

    def _target(self, time: float) -> Target:
        return Target(0.0, self.sd / max(1, (time / self.start) ** 2))

    def _corners(self, until: float) -> Floats:
        # Corners 0.5% apart follow the fourth power to within 0.004%.
        return np.exp(np.arange(math.log(self.start), math.log(until) + 0.005, 0.005))

    def _describe(self) -> str:
        return f"a drift that wanes from year {self.start:.3g} (sd {self.sd:.3g} until then)"


Drift = Annotated[
    RandomWalkDrift | LognormalDrift | GammaDrift | GompertzDrift | CentredDrift | PastTrialsDrift | CustomDrift,
    Field(discriminator="kind"),
]
EffectDrift = Annotated[NormalEffect | WaningEffect | RandomWalkDrift | CustomDrift, Field(discriminator="kind")]


# Users hold drifts, so their methods stay private, and the rest of the package asks through these.


def drift_terms(drift: BaseDrift, times: Floats) -> Terms:
    return drift._terms(times)


def drift_corners(drift: BaseDrift, until: float) -> Floats:
    """Times between which the terms are linear."""
    return drift._corners(until)


def drift_target(drift: BaseDrift, time: float) -> Target | None:
    """None for a drift with no centre."""
    target = drift._target(time)
    return target and target._replace(spread=math.hypot(target.spread, level_sd(drift)))


def level_sd(drift: BaseDrift) -> float:
    return drift.level_sd if isinstance(drift, DriftWithCentre) else 0.0


def describe_drift(drift: BaseDrift) -> str:
    lasting = f" whose centre is itself in doubt (log-scale sd {level_sd(drift):.3g})"
    return drift._describe() + lasting * bool(level_sd(drift))
