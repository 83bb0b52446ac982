"""An estimate with its limits."""

from typing import Any, NamedTuple

Z_95 = 1.959963984540054


class Interval(NamedTuple):
    """An estimate with its 95% limits: numbers, or arrays over time."""

    estimate: Any
    lower: Any
    upper: Any
