"""A hazard ratio that wanes."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._settings import Positive
from dpem_core.model.drifts._base import (
    BaseDrift,
    Role,
    Spread,
    Target,
    Terms,
    Variation,
    toward,
)


class WaningEffect(BaseDrift):
    """A log hazard ratio is pressed to 0 after `start`: μ = −β / (2τ²), with τ = sd / max(1, (y/start)²)."""

    _describes: ClassVar[tuple[Role, ...]] = ("effect",)

    kind: Literal["waning"] = "waning"
    sd: Spread = 1.0
    start: Annotated[Positive, Field(ge=0.001, le=1000)]

    def _terms(self, times: Floats) -> Terms:
        return toward(0.0, self.sd / np.maximum(1, (times / self.start) ** 2))

    def _target(self, time: float) -> Target:
        return Target(0.0, self.sd / max(1, (time / self.start) ** 2))

    def _corners(self, until: float) -> Floats:
        # Corners 0.5% apart follow the fourth power to within 0.004%.
        return np.exp(np.arange(math.log(self.start), math.log(until) + 0.005, 0.005))

    def _describe(self) -> str:
        return f"a drift that wanes from year {self.start:.3g} (sd {self.sd:.3g} until then)"

    def _idle_until(self) -> float:
        return self.start

    def _effect_sentence(self) -> str:
        return f"The belief draws the hazard ratio toward 1, ever more strongly from year {self.start:g}."

    def _variations(self) -> list[Variation]:
        return [Variation("Start of waning", 1.5, lambda drift, by: drift.replace(start=drift.start * by))]
