"""A curve of hazards, as settings hold it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._settings import Number, Settings
from dpem_core.outside._roles import Notes

Hazard = Annotated[Number, Field(ge=1e-9, le=1e4)]
Years = Annotated[Number, Field(ge=0, le=1000)]


class HazardTable(Settings):
    """Hazards a year at times in years: log-linear between them, and constant outside."""

    times: Annotated[tuple[Years, ...], Field(min_length=1, max_length=_limits.TABLE_ROWS)]
    hazards: tuple[Hazard, ...]
    notes: Notes = ()

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.times) != len(self.hazards):
            raise ValueError(f"The table has {len(self.times)} times but {len(self.hazards)} hazards.")
        if np.any(np.diff(self.times) <= 0):
            raise ValueError("The table's times must increase.")
        return self
