"""Between a picture's pixels and a figure's times and survival. A pixel's centre is at a half."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError

Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, top, right, bottom

_CLOSEST = 20  # pixels between an axis's two marks


class Axes(NamedTuple):
    """Each is the two marks' pixels, and then their values."""

    across: tuple[float, float, float, float]
    down: tuple[float, float, float, float]

    def check(self) -> None:
        for name, (first, second, low, high) in (("time", self.across), ("upright", self.down)):
            if abs(second - first) < _CLOSEST or low == high:
                raise InputError(f"The two marks on the {name} axis must be well apart, and have different values.")
        if self.column(1.0) < self.column(0.0) or self.row(1.0) > self.row(0.0):
            raise InputError("The values must grow to the right, and upward, as printed. Check the marks' values.")

    def of_incidence(self) -> "Axes":
        """For a curve that is printed as one minus survival."""
        first, second, low, high = self.down
        return Axes(self.across, (first, second, 1 - low, 1 - high))

    @property
    def width(self) -> float:
        """From time 0 to the further mark."""
        return max(self.across[:2]) - float(self.column(0.0))

    @property
    def height(self) -> float:
        """About the plot's, whose axis may show only a part of 0 to 100%."""
        marked = abs(self.down[1] - self.down[0])
        return min(abs(float(self.row(0.0) - self.row(1.0))), max(marked, 0.7 * self.width))

    @property
    def reach(self) -> int:
        """How far off a click may be, in pixels. Lines are thinner than this, and letters a few times as tall."""
        return max(4, round(self.height / 100))

    def column(self, time: Floats | float) -> Floats:
        return _between(time, *self.across[2:], *self.across[:2])

    def row(self, survival: Floats | float) -> Floats:
        return _between(survival, *self.down[2:], *self.down[:2])

    def time(self, column: Floats | float) -> Floats:
        return _between(column, *self.across)

    def survival(self, row: Floats | float) -> Floats:
        return _between(row, *self.down)


def _between(value: Floats | float, first: float, second: float, low: float, high: float) -> Floats:
    return low + (np.asarray(value, float) - first) * (high - low) / (second - first)
