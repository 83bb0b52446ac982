"""A hazard that keeps rising or falling."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._settings import Number
from dpem_core.model.drifts._base import BaseDrift, Context, LastingSpread, Terms, Variation
from dpem_core.model.drifts._settling import effective_drift
from dpem_core.model.drifts._words import (
    no_belief_sentence,
    stray_words,
    trend_words,
)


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

    def _lasting_shift(self, doubt: Floats, times: Floats) -> Floats:
        return np.outer(self.slope + self.slope_sd * doubt, times - times[0])

    def _sentence(self, context: Context) -> str:
        opening, pace = f"The belief is that after the trial {context.risk}", context.pace
        if not self.psi and not self.slope:
            return no_belief_sentence(self, context)
        if pace:
            return f"{opening} {trend_words(doubling_years(self, pace))}{stray_words(self, pace)} than that trend."
        if not self.psi:
            return f"{opening} {trend_words(doubling_years(self, 0))}."
        if self.slope:
            return f"{opening} follows a trend of the analyst's own."
        direction = "rising" if self.psi > 0 else "falling"
        return f"The belief is that {context.risk} keeps {direction}, the faster the more it varied in the trial."

    def _variations(self) -> list[Variation]:
        return [Variation("Trend", 2, lambda drift, by: drift.replace(psi=drift.psi * by, slope=drift.slope * by))]


def doubling_years(drift: GompertzDrift, pace: float) -> float:
    slope = drift.slope + pace * float(effective_drift(np.array([drift.psi]))[0])
    return math.log(2) / slope if slope else math.inf
