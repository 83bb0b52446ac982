"""A comparator that no patient in the data had: a fitted arm, under a published hazard ratio."""

import math
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._interval import Z_95
from dpem_core._settings import Name, Number, Settings
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._population import Floor, times_ratio

Ratio = Annotated[Number, Field(ge=0.001, le=1000)]
_LOPSIDED = 0.25  # of the interval's half-width on the log scale, beyond what rounding to two decimals explains


class Comparator(Settings):
    """Its hazard is `hazard_ratio` times that of `arm`. With `control`, gains are against it and effects wane to it."""

    name: Name
    hazard_ratio: Ratio
    lower: Ratio
    upper: Ratio
    arm: Name | None = None  # the trial's control
    control: bool = False
    excess: bool = False  # the ratio is of the hazard above the general population's

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if not self.lower <= self.hazard_ratio <= self.upper:
            raise ValueError(
                f"The hazard ratio {self.hazard_ratio:g} is outside its limits, {self.lower:g} to {self.upper:g}."
            )
        off_centre = abs(math.log(self.lower * self.upper / self.hazard_ratio**2)) / 2
        if off_centre > _LOPSIDED * math.log(self.upper / self.lower) / 2 + 0.01 / self.lower:
            raise ValueError(
                f"The limits are centred on {math.sqrt(self.lower * self.upper):.2f}, "
                f"and not on {self.hazard_ratio:g}. Check them against the source."
            )
        return self


def under_ratio(curves: Curves, comparator: Comparator, rng: np.random.Generator, spared: Floor | None) -> Curves:
    """Each draw gets its own ratio, from even quantiles of the log-normal that the 95% limits imply."""
    draws = len(curves.cell_hazard) - curves.plug_in
    normals = rng.permutation([NormalDist().inv_cdf((number + 0.5) / draws) for number in range(draws)])
    sd = math.log(comparator.upper / comparator.lower) / (2 * Z_95)
    log_ratios = (math.log(comparator.hazard_ratio) + sd * np.append([0.0] * curves.plug_in, normals)).astype(
        np.float32
    )
    return times_ratio(curves, log_ratios[:, None], spared)
