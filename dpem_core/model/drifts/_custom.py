"""A drift of the user's own."""

from collections.abc import Callable
from typing import ClassVar, Literal

from dpem_core.model.drifts._base import BaseDrift, Role


class CustomDrift(BaseDrift):
    """A drift of your own: `function(level, years)` returns μ. numba must be able to compile it."""

    _describes: ClassVar[tuple[Role, ...]] = "hazard", "effect"
    _is_linear: ClassVar[bool] = False

    kind: Literal["custom"] = "custom"
    function: Callable[[float, float], float]

    def _describe(self) -> str:
        return "a drift of the analyst's own"
