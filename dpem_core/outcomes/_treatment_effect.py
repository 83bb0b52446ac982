"""Scenarios for how long a treatment's effect lasts, applied to any model's draws."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._settings import Number, Settings
from dpem_core.outcomes._curves import Curves

_WINDOW_CELLS = 48


class TreatmentEffect(Settings):
    """The effect `continues` as fitted, `stops` at `start`, or `wanes` from `start` to `end`."""

    kind: Literal["continues", "stops", "wanes"] = "continues"
    start: Annotated[Number, Field(ge=0)] | None = None
    end: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_its_times(self) -> Self:
        needed = {"continues": "neither 'start' nor 'end'", "stops": "'start' alone", "wanes": "'start' and 'end'"}
        if (self.start is None) != (self.kind == "continues") or (self.end is None) != (self.kind != "wanes"):
            raise ValueError(f"An effect that {self.kind} takes {needed[self.kind]}.")
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(f"Waning must end ({self.end:g} years) after it starts ({self.start:g}).")
        return self


def with_effect(treated: Curves, control: Curves, effect: TreatmentEffect) -> Curves:
    """Draw by draw, move the hazard ratio in a straight line to 1."""
    if effect.start is None:
        return treated
    start, end = effect.start, effect.end or effect.start
    extra = np.unique(np.linspace(start, end, _WINDOW_CELLS + 1))
    treated, control = treated.refined(extra), control.refined(extra)

    def lost(times: Floats) -> Floats:
        return np.clip((times - start) / max(end - start, 1e-12), 0, 1)

    at_times = lost(treated.times)
    in_cells = lost((treated.times[:-1] + treated.times[1:]) / 2)
    with np.errstate(divide="ignore"):
        log_hazard = np.logaddexp(treated.log_hazard + np.log1p(-at_times), control.log_hazard + np.log(at_times))
    cells = (1 - in_cells) * treated.cell_hazard + in_cells * control.cell_hazard
    return replace(treated, log_hazard=log_hazard.astype(np.float32), cell_hazard=cells.astype(np.float32))


def describe_scenario(effect: TreatmentEffect) -> str:
    if effect.kind == "wanes":
        return f"wanes from year {effect.start:g} and is gone by year {effect.end:g}"
    return f"stops at year {effect.start:g}" if effect.kind == "stops" else "continues as each model has it"
