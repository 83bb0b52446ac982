"""What a paper prints of one arm: its Kaplan-Meier curve, and whatever numbers stand beside it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._settings import Name, Number, Settings, Whole

Unit = Literal["days", "weeks", "months", "years"]
Times = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(max_length=_limits.CURVE_POINTS)]
Patients = Annotated[Whole, Field(ge=0, le=_limits.REBUILT_PATIENTS)]
ONE_STUDY = "The rebuilt arms are of one study, and were taken to be a randomised comparison."


class PublishedArm(Settings):
    """Times are in `unit`, and survival is a share. Neither may turn back."""

    name: Name
    unit: Unit
    times: Times
    survival: tuple[Annotated[Number, Field(ge=0, le=1)], ...]
    risk_times: Times = ()
    at_risk: tuple[Patients, ...] = ()
    patients: Patients | None = None
    events: Patients | None = None
    study: Name | None = None  # arms that share one are a randomised comparison
    notes: Annotated[tuple[Annotated[str, Field(max_length=2_000)], ...], Field(max_length=30)] = ()  # on its files

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.times) != len(self.survival) or len(self.risk_times) != len(self.at_risk):
            raise ValueError(
                "Each time needs one value: 'survival' goes with 'times', and 'at_risk' with 'risk_times'."
            )
        if len(self.times) < 2 or not self.times[-1] > 0:
            raise ValueError("A curve needs at least two points, and must go on past time zero.")
        if np.any(np.diff(self.times) < 0) or np.any(np.diff(self.survival) > 0):
            raise ValueError("The curve's times must not fall, and its survival must not rise.")
        if np.any(np.diff(self.risk_times) <= 0):
            raise ValueError("The times of the numbers at risk must increase.")
        return self
