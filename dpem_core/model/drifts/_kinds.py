"""Every drift in this folder, as the types of the settings that hold one."""

from typing import TYPE_CHECKING

from dpem_core._kinds import kinds_in, one_of
from dpem_core.model.drifts._base import BaseDrift, can_describe

if TYPE_CHECKING:
    Drift = BaseDrift
    EffectDrift = BaseDrift
else:
    _KINDS = kinds_in(__package__, BaseDrift)
    Drift = one_of(kind for kind in _KINDS if can_describe(kind, "hazard"))
    EffectDrift = one_of(kind for kind in _KINDS if can_describe(kind, "effect"))
