"""A hazard that settles to a log-normal level."""

import math
from typing import Literal

from dpem_core._arrays import Floats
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
from dpem_core.model.drifts._words import level_words
from dpem_core.outside._hazards import Hazard


class LognormalDrift(DriftWithCentre):
    """The hazard settles to a log-normal distribution: μ = −(α − log median) / (2·sd²)."""

    kind: Literal["lognormal"] = "lognormal"
    median: Hazard
    sd: Spread

    def _terms(self, times: Floats) -> Terms:
        return toward(math.log(self.median), self.sd)

    def _target(self, time: float) -> Target:
        return Target(math.log(self.median), self.sd)

    def _describe(self) -> str:
        return f"a log-normal drift (median hazard {self.median:.3g} a year, log-scale sd {self.sd:.3g})"

    def _sentence(self, context: Context) -> str:
        return f"{level_words(self, context.risk)}."

    def _variations(self) -> list[Variation]:
        return [
            Variation(LEVEL, 1.5, lambda drift, by: drift.replace(median=drift.median * by)),
            Variation(SPREAD, 2, wider),
        ]
