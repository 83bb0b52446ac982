"""Where the parts of a drawn chart go. Lengths are in inches.

It is worked out from the widths of the words, since matplotlib's own layout takes longer than the drawing.
"""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from dpem_core._errors import shortened
from dpem_core.report._chart import GREY, Chart
from dpem_core.report._fonts import width_of

POINTS, TITLE_POINTS = 9.5, 10
LONGEST_NAME, LONGEST_AT_RISK = 44, 24
_WIDTH, _TALLEST = 8.0, 10.2  # so that at the width of a page it fits on one
_LINE, _EDGE, _LEGEND_KEY = 0.2, 0.08, 0.65


class Room(NamedTuple):
    width: float
    height: float
    grid: dict[str, float]  # the panels' margins and gaps, as matplotlib takes them
    panel_titles: list[str]
    row_points: float
    legend_columns: int
    legend_at: float
    texts: list[tuple[str, float, float, dict[str, Any]]]  # each with its place, in shares of the whole, and its look


def room_for(chart: Chart, title: str, remark: str, size: tuple[float, float] | None) -> Room:
    (rows, columns), width = chart.grid, size[0] if size else _WIDTH
    labels = [] if chart.at_risk else [_wide(series.label) + _LEGEND_KEY for series in chart.legend()]
    across = next((count for count in range(len(labels), 1, -1) if _spread(labels, count) < width), min(len(labels), 1))
    legend_at = _EDGE / 2 + _LINE * bool(remark)
    below = legend_at + _LINE * (math.ceil(len(labels) / max(across, 1)) + 0.3 * bool(labels))
    label_at = below + 0.9 * _LINE * (len(chart.at_risk) + 1) * bool(chart.at_risk)
    bottom = label_at + _LINE * (1.4 + bool(chart.x_label))
    ticks = max(map(_wide, chart.rows), default=0) or _tick_width(chart)
    at_risk = max((_wide(label, LONGEST_AT_RISK) + 0.4 for label, _, _ in chart.at_risk), default=0)
    left = min(max(_EDGE + _LINE * bool(chart.y_label) + ticks + 0.12, at_risk), 0.6 * width)
    right, gap = 0.04 * width, 0.045 * width
    each = (width - left - right - gap * (columns - 1)) / columns
    names = [_wrapped(shortened(panel.title, 90), each, TITLE_POINTS, True) for panel in chart.panels]
    heads = _LINE * max((len(name.splitlines()) for name in names), default=0)
    title = _wrapped(title, width - 2 * _EDGE, 1.2 * POINTS, True)
    top = 1.5 * _EDGE + heads + 1.2 * _LINE * len(title.splitlines())
    taken = top + bottom + (rows - 1) * (heads + _LINE)
    wanted = 0.3 + 0.27 * len(chart.rows) if chart.rows else 3.1 if rows == 1 else 2.0
    height = size[1] if size else min(taken + rows * wanted, _TALLEST)
    tall = max(height - taken, height / 5) / rows
    grid = {"left": left / width, "right": 1 - right / width, "wspace": gap / each, "hspace": (heads + _LINE) / tall}
    grid |= {"top": max(1 - top / height, 0.6), "bottom": min(bottom / height, 0.5)}
    y_label = _wrapped(chart.y_label, height - _EDGE, POINTS)
    middle = (grid["top"] + grid["bottom"]) / 2
    half = width_of(y_label, POINTS) / height / 2
    texts: list[tuple[str, float, float, dict[str, Any]]] = [
        (title, _EDGE / width, 1 - _EDGE / height, {"va": "top", "weight": "bold", "size": 1.2 * POINTS}),
        (
            chart.x_label,
            _within((left + width - right) / 2, _wide(chart.x_label, 200), width),
            label_at / height,
            {"ha": "center", "va": "bottom"},
        ),
        (
            y_label,
            (left - ticks - 0.15) / width,
            min(middle, max(1 - half, 0.5)),
            {"rotation": 90, "ha": "right", "va": "center"},
        ),
        (remark, 0.5, _EDGE / height, {"ha": "center", "color": GREY, "size": 8}),
    ]
    points = min(POINTS, 60 * tall / max(len(chart.rows), 1))
    return Room(width, height, grid, names, points, across, legend_at / height, [one for one in texts if one[0]])


def _wide(text: str, most: int = LONGEST_NAME) -> float:
    return width_of(shortened(text, most), POINTS)


def _spread(labels: list[float], columns: int) -> float:
    """A legend is filled column by column."""
    return sum(part.max() for part in np.array_split(labels, columns))


def _within(middle: float, length: float, whole: float) -> float:
    """As a share: as near that middle as keeps all of it in."""
    return min(middle, whole - _EDGE - length / 2) / whole


def _wrapped(text: str, inches: float, points: float, bold: bool = False) -> str:
    share = inches / max(width_of(text, points, bold), inches)
    return text if share == 1 else "\n".join(textwrap.wrap(text, max(int(0.92 * share * len(text)), 6)))


def _tick_width(chart: Chart) -> float:
    values = chart.y_range or [np.nanmax(np.abs(one.y), initial=0) for panel in chart.panels for one in panel.series]
    largest = max(np.abs(np.nan_to_num(values, posinf=0)), default=0)
    return max(_wide(f"−{10 * largest:,.0f}" if largest >= 100 else ""), _wide("0.0001" if chart.log_y else "−0.00"))
