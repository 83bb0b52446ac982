"""What a drift is. A new one is a module beside this, with a subclass that has a `kind`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from dpem_core._arrays import Floats
from dpem_core._errors import too_late
from dpem_core._settings import Number, Settings

Spread = Annotated[Number, Field(ge=0.001, le=100)]
LastingSpread = Annotated[Number, Field(ge=0, le=10)]


Role = Literal["hazard", "effect"]
LEVEL, SPREAD = "Long-run hazard", "Spread of the belief"


class Terms(NamedTuple):
    """μ(α, y) = constant + linear·α + exponential·exp(α), each at the times asked for."""

    constant: Floats | float = 0.0
    linear: Floats | float = 0.0
    exponential: Floats | float = 0.0


class Target(NamedTuple):
    """The median and standard deviation of the log hazard that a drift settles to."""

    centre: float
    spread: float


class Context(NamedTuple):
    """What a sentence about a drift needs to know of its model."""

    risk: str  # whose, such as "the control arm's risk"
    pace: float | None
    after: str  # such as "the trial"


class Variation(NamedTuple):
    """For a sensitivity analysis: what to call a setting, the factor to divide and multiply it by, and how."""

    label: str
    factor: float
    change: Callable[[Any, float], Any]


class BaseDrift(Settings):
    if TYPE_CHECKING:
        kind: str

    _describes: ClassVar[tuple[Role, ...]] = ("hazard",)
    _is_linear: ClassVar[bool] = True  # in the log hazard, as the exact sampler needs

    def _terms(self, times: Floats) -> Terms:
        return Terms()

    def _corners(self, until: float) -> Floats:
        return np.empty(0)

    def _target(self, time: float) -> Target | None:
        return None

    def _lasting_shift(self, doubt: Floats, times: Floats) -> Floats:
        return level_sd(self) * doubt[:, None]

    def _idle_until(self) -> float:
        return 0.0

    def _describe(self) -> str:
        raise NotImplementedError

    def _sentence(self, context: Context) -> str:
        return "The long-term risk follows a drift of the analyst's own."

    def _effect_sentence(self) -> str:
        return "The treatment's effect follows a drift of the analyst's own."

    def _variations(self) -> list[Variation]:
        return []

    def _cautions(self, horizon: float) -> list[str]:
        return [too_late("A belief starts", self._idle_until(), horizon)] * (self._idle_until() >= horizon)


class DriftWithCentre(BaseDrift):
    """After follow-up each path has its own lasting shift of the log centre, with the sd `level_sd`."""

    level_sd: LastingSpread = 0.0


def wider(drift: Any, by: float) -> Any:
    return drift.replace(sd=drift.sd * by, level_sd=drift.level_sd * by)


def toward(centre: Floats | float, sd: Floats | float) -> Terms:
    return Terms(constant=centre / (2 * sd**2), linear=-1 / (2 * sd**2))


# Users hold drifts, so their methods stay private, and the rest of the package asks through these.


def drift_terms(drift: BaseDrift, times: Floats) -> Terms:
    return drift._terms(times)


def drift_corners(drift: BaseDrift, until: float) -> Floats:
    """Times between which the terms are linear."""
    return drift._corners(until)


def drift_target(drift: BaseDrift, time: float) -> Target | None:
    """None for a drift with no centre."""
    target = drift._target(time)
    return target and target._replace(spread=math.hypot(target.spread, level_sd(drift)))


def level_sd(drift: BaseDrift) -> float:
    return drift.level_sd if isinstance(drift, DriftWithCentre) else 0.0


def describe_drift(drift: BaseDrift) -> str:
    lasting = f" whose centre is itself in doubt (log-scale sd {level_sd(drift):.3g})"
    return drift._describe() + lasting * bool(level_sd(drift))


def can_describe(kind: type[BaseDrift], role: Role) -> bool:
    return role in kind._describes


def is_linear(drift: BaseDrift) -> bool:
    return drift._is_linear


def lasting_shift(drift: BaseDrift, doubt: Floats, times: Floats) -> Floats:
    """Of each path, from a standard normal: as [draw, time], or [draw, 1] if it is constant."""
    return drift._lasting_shift(doubt, times)


def idle_until(drift: BaseDrift) -> float:
    """The year in which it starts to act."""
    return drift._idle_until()


def drift_sentence(drift: BaseDrift, context: Context) -> str:
    """For a clinician. It says what is believed, and not whether the curves get there."""
    return drift._sentence(context)


def drift_effect_sentence(drift: BaseDrift) -> str:
    return drift._effect_sentence()


def drift_variations(drift: BaseDrift) -> list[Variation]:
    return drift._variations()


def drift_cautions(drift: BaseDrift, horizon: float) -> list[str]:
    return drift._cautions(horizon)
