"""A hazard that settles to a gamma level."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._errors import too_late
from dpem_core._settings import Number, Settings
from dpem_core.model.drifts._base import (
    LEVEL,
    SPREAD,
    Context,
    DriftWithCentre,
    Target,
    Terms,
    Variation,
)
from dpem_core.model.drifts._words import level_words
from dpem_core.outside._hazards import Years

GammaShape = Annotated[Number, Field(ge=0.001, le=1e7)]
GammaRate = Annotated[Number, Field(ge=1e-9, le=1e9)]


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

    _is_linear: ClassVar[bool] = False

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

    def _sentence(self, context: Context) -> str:
        phased = f"; it phases in from year {self.taper.start:g} to year {self.taper.end:g}" if self.taper else ""
        return f"{level_words(self, context.risk)}{phased}."

    def _variations(self) -> list[Variation]:
        return [
            Variation(LEVEL, 1.5, lambda drift, by: drift.replace(rate=drift.rate / by)),
            Variation(SPREAD, 2, _wider),
        ]

    def _cautions(self, horizon: float) -> list[str]:
        start = self.taper.start if self.taper else 0.0
        return [too_late("A belief starts", start, horizon)] * (start >= horizon)


def _wider(drift: GammaDrift, by: float) -> GammaDrift:
    return drift.replace(shape=drift.shape / by**2, rate=drift.rate / by**2, level_sd=drift.level_sd * by)
