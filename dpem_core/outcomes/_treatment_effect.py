"""Scenarios for how long a treatment's effect lasts, applied to any model's draws."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core._arrays import Floats
from dpem_core._settings import Number, Settings
from dpem_core.outcomes._curves import LARGEST_HAZARD, Curves
from dpem_core.outcomes._population import Floor, times_ratio

_WINDOW_CELLS = 48


class TreatmentEffect(Settings):
    """The effect `continues` as fitted, `lasts` as the trial left it, `stops` at `start`, or `wanes` until `end`."""

    kind: Literal["continues", "lasts", "stops", "wanes"] = "continues"
    start: Annotated[Number, Field(ge=0)] | None = None
    end: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_its_times(self) -> Self:
        needed = {"stops": "'start' alone", "wanes": "'start' and 'end'"}
        if (self.start is None) == (self.kind in needed) or (self.end is None) != (self.kind != "wanes"):
            raise ValueError(f"An effect that {self.kind} takes {needed.get(self.kind, 'no times')}.")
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


def with_latest_ratio(treated: Curves, control: Curves, since: float, spared: Floor | None) -> Curves:
    """After `since`, the control's hazard times each draw's ratio over the last third of the years before it."""
    treated, control = (one.refined(np.array([since])) for one in (treated, control))
    window = np.array([2 / 3 * since, since])
    overlaps = np.diff(np.clip(treated.times, *window))
    background = np.diff(spared.cumulative(window)) if spared else 0.0
    own, other = (one.cell_hazard @ overlaps[:, None] for one in (treated, control))
    ratios = np.maximum(own - background, 0.1 * own + 1e-30) / np.maximum(other - background, 0.1 * other + 1e-30)
    held, after = times_ratio(control, np.log(ratios).astype(np.float32), spared), treated.times > since + 1e-9
    return replace(
        treated,
        log_hazard=np.where(after, held.log_hazard, treated.log_hazard),
        cell_hazard=np.where(after[1:], np.minimum(held.cell_hazard, LARGEST_HAZARD), treated.cell_hazard),
    )


def is_imposed(effect: TreatmentEffect) -> bool:
    return effect.kind != "continues"


def describe_scenario(effect: TreatmentEffect) -> str:
    if effect.kind == "lasts":
        return "lasts as the trial left it"
    if effect.kind == "wanes":
        return f"wanes from year {effect.start:g} and is gone by year {effect.end:g}"
    return f"stops at year {effect.start:.3g}" if effect.kind == "stops" else "goes on as each model has it"
