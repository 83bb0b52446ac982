"""A hazard ratio that settles to a level."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._settings import Number
from dpem_core.model.drifts._base import (
    DriftWithCentre,
    Role,
    Spread,
    Target,
    Terms,
    Variation,
    toward,
    wider,
)
from dpem_core.model.drifts._settling import settled_range


class NormalEffect(DriftWithCentre):
    """A log hazard ratio settles to a normal distribution: μ = −(β − mean) / (2·sd²)."""

    _describes: ClassVar[tuple[Role, ...]] = ("effect",)

    kind: Literal["normal"] = "normal"
    mean: Annotated[Number, Field(ge=-20, le=20)] = 0.0
    sd: Spread = 1.0

    def _terms(self, times: Floats) -> Terms:
        return toward(self.mean, self.sd)

    def _target(self, time: float) -> Target:
        return Target(self.mean, self.sd)

    def _describe(self) -> str:
        return f"a normal drift (mean {self.mean:.3g}, sd {self.sd:.3g})"

    def _effect_sentence(self) -> str:
        low, middle, high = settled_range(self)
        return f"The belief draws the hazard ratio toward {middle:.2f}, plausibly between {low:.2f} and {high:.2f}."

    def _variations(self) -> list[Variation]:
        return [Variation("Spread of the long-run effect", 2, wider)]
