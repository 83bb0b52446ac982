"""A hazard that follows a curve."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._settings import Number
from dpem_core.model.drifts._base import (
    LEVEL,
    SPREAD,
    Context,
    DriftWithCentre,
    Spread,
    Target,
    Terms,
    Variation,
    toward,
    wider,
)
from dpem_core.model.drifts._settling import factor_of
from dpem_core.model.drifts._words import percent, risk_of, trend_words
from dpem_core.outside._hazards import Hazard, HazardTable, Years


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
        return toward(self._log_centre(times), np.where(times >= self.start, self.sd, np.inf))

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

    def _idle_until(self) -> float:
        return self.start

    def _sentence(self, context: Context) -> str:
        if self.hazard is None:
            centre = "the uploaded table of hazards" if self.table else "the general population's"
        else:
            trend = trend_words(math.log(2) / self.slope) if self.slope else "stays there"
            centre = f"a curve that starts at {percent(risk_of(self.hazard))} a year and {trend}"
        within = f"plausibly within {factor_of(self):,.1f} times either way"
        return f"The belief draws {context.risk} toward {centre}, {within}."

    def _variations(self) -> list[Variation]:
        return [Variation(LEVEL, 1.5, _scaled_centre), Variation(SPREAD, 2, wider)]

    def _cautions(self, horizon: float) -> list[str]:
        end = self.table.times[-1] if self.table else horizon
        short = f"The hazard table ends at year {end:.3g}. Its last hazard was carried on to the horizon."
        return super()._cautions(horizon) + [short] * (end < horizon - 1)


def _scaled_centre(drift: Any, by: float) -> Any:
    if drift.table:
        return drift.replace(table=drift.table.replace(hazards=tuple(hazard * by for hazard in drift.table.hazards)))
    return drift.replace(hazard=drift.hazard * by)
