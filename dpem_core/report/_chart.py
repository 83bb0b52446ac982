"""A chart described once, to be drawn by plotly on screen and by matplotlib in files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from dpem_core.analysis._analysis import Analysis, model_named
from dpem_core.baselines._baseline import Baseline, traits_of
from dpem_core.report._listing import csv_bytes

INK, GREY, RULE = "#1B2733", "#66727F", "#E3E8ED"
# From the colour-blind-safe sets of Okabe and Ito, and of Paul Tol.
_PRIOR_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
_ARM_COLOURS = "#004488", "#BB5566", "#C99700", "#228833", "#AA3377", "#33A6CC"

AREA_OPACITY = 0.55

Dash = Literal["solid", "dash", "dot"]


@dataclass(frozen=True)
class Series:
    """`line` and `step` may have a band, and `marks` whiskers. A `cloud` is many small points.

    `points` and `bars` lie along x, in the chart's `rows` that y indexes. An `area` lies on top of its panel's earlier
    ones, which have the same x; its y and its limits are its own, and not the stack's.
    """

    label: str
    x: Any
    y: Any
    colour: str
    kind: Literal["line", "step", "points", "bars", "marks", "area", "cloud"] = "line"
    lower: Any = None
    upper: Any = None
    band: bool = True
    dash: Dash = "solid"
    width: float = 2.5
    faint: bool = False
    legend: bool = True


class Mark(NamedTuple):
    time: float
    label: str
    height: float  # of the top of its line and label, as a share of the panel
    to_the_left: bool


@dataclass(frozen=True)
class Panel:
    title: str
    series: Sequence[Series]
    follow_up: float | None = None  # in place of the chart's


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    panels: Sequence[Panel]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    percent_x: bool = False
    percent_y: bool = False
    follow_up: float | None = None
    evidence_ends: float | None = None  # of past trials
    x_rule: float | None = None  # a reference line, and where bars start
    y_rule: float | None = None
    x_band: tuple[float, float] | None = None  # shaded
    rows: Sequence[str] = ()
    risk_times: Sequence[float] = ()
    at_risk: Sequence[tuple[str, str, Sequence[int]]] = field(default=())  # label, colour, a number at each time

    @property
    def grid(self) -> tuple[int, int]:
        """Rows and columns of panels."""
        columns = 2 if len(self.panels) == 4 else max(1, min(len(self.panels), 3))
        return max(1, -(-len(self.panels) // columns)), columns

    def for_panel(self, panel: Panel) -> "Chart":
        return replace(self, follow_up=panel.follow_up or self.follow_up)

    def marks(self) -> list[Mark]:
        """The times to rule off and name."""
        if not self.x_range:
            return []
        found = [(self.follow_up, "End of follow-up", 1.0), (self.evidence_ends, "End of past trials' evidence", 0.88)]
        return [
            Mark(time, label, height, to_the_left=self.log_x or time > 0.6 * self.x_range[1])
            for time, label, height in found
            if time is not None and time <= self.x_range[1]
        ]

    def legend(self) -> list[Series]:
        first: dict[str, Series] = {}
        for series in (series for panel in self.panels for series in panel.series if series.legend):
            first.setdefault(series.label, series)
        return list(first.values())

    def words(self) -> list[str]:
        """All that it writes, but for numbers."""
        names = [name for panel in self.panels for name in (panel.title, *(series.label for series in panel.series))]
        return [self.title, self.x_label, self.y_label, *self.rows, *names, *(label for label, _, _ in self.at_risk)]

    def description(self) -> str:
        """For a reader who cannot see it."""
        shown = self.rows or [series.label for series in self.legend()]
        axes = " against ".join(filter(None, (self.y_label, self.x_label)))
        panels = ", ".join(filter(None, (panel.title for panel in self.panels)))
        parts = self.title, axes, f"For {panels}" * bool(panels), f"It shows {', '.join(shown)}" * bool(shown)
        return ". ".join(filter(None, parts)) + "."

    def csv(self) -> bytes:
        axes = (self.y_label or "Row", self.x_label) if self.rows else (self.x_label, self.y_label)
        return csv_bytes([["Panel", "Series", *axes, "Lower 95%", "Upper 95%"], *self._data()])

    def _data(self) -> Iterator[list[Any]]:
        for panel in self.panels:
            for series in panel.series:
                limits = [[None] * len(series.x) if part is None else part for part in (series.lower, series.upper)]
                for x, y, *ends in zip(series.x, series.y, *limits, strict=True):
                    point = (self.rows[round(y)], x) if self.rows else (x, y)
                    yield [panel.title, series.label, *point, *ends]


def arm_colour(index: int) -> str:
    return _ARM_COLOURS[index % len(_ARM_COLOURS)]


def model_style(analysis: Analysis, name: str) -> dict[str, Any]:
    """A model's colour depends on its kind and its place among that kind, and not on what else is shown."""
    own = model_named(analysis, name)
    place = [model.name for model in analysis.models if model.kind == own.kind].index(name)
    if not isinstance(own, Baseline):
        return {"colour": _PRIOR_COLOURS[place % len(_PRIOR_COLOURS)], "width": 3.2}
    colours = traits_of(own, analysis.horizon).colours
    return {"colour": colours[place % len(colours)], "width": 1.8, "dash": "dash" if place < len(colours) else "dot"}


def log_range(values: Sequence[Any], floor: float = 1e-4, ceiling: float = 100.0) -> tuple[float, float]:
    """A range for a log axis that holds the values, within reason."""
    joined = np.concatenate([np.ravel(part) for part in values] or [np.ones(1)])
    joined = np.clip(joined[np.isfinite(joined)], floor, ceiling)
    return (float(joined.min()) / 1.6, float(joined.max()) * 1.6) if len(joined) else (0.01, 1.0)


def log_ticks(low: float, high: float) -> list[float]:
    steps = (1, 2, 5) if high / low < 400 else (1,)
    return [tick for power in range(-8, 6) for step in steps if low <= (tick := float(f"{step}e{power}")) <= high]
