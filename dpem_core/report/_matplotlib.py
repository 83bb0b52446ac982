"""Drawing a chart in a file, with no browser."""

import io
import threading
import warnings
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from dpem_core._errors import shortened
from dpem_core.report._chart import AREA_OPACITY, GREY, INK, RULE, Chart, Series, log_ticks
from dpem_core.report._listing import for_xml

_WIDTH = 8.0
SLIDE = 7.6, 2.9  # inches: small, so that its type is large once it fills a screen
_DASHES = {"solid": "-", "dash": (0, (4, 2)), "dot": (0, (1, 1.5))}
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a name is not mathematics
    "svg.fonttype": "none",
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": RULE,
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def image(
    chart: Chart, kind: Literal["png", "svg"], titled: bool = True, size: tuple[float, float] | None = None
) -> bytes:
    output = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        _figure(chart, titled, size).savefig(output, format=kind, dpi=170)
    return for_xml(output.getvalue().decode()).encode() if kind == "svg" else output.getvalue()


def _figure(chart: Chart, titled: bool, size: tuple[float, float] | None) -> Figure:
    rows, columns = chart.grid
    legend = [] if chart.at_risk else chart.legend()
    panel_height = 0.9 + 0.27 * len(chart.rows) if chart.rows else 3.3 if rows == 1 else 2.3
    height = rows * panel_height + 0.22 * (-(-len(legend) // 3) + len(chart.at_risk)) + 0.5
    figure = Figure(size or (_WIDTH, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    handles: dict[int, Any] = {}
    for axes, panel in zip(grid, chart.panels, strict=False):
        handles |= _stack(axes, [series for series in panel.series if series.kind == "area"])
        handles |= {id(series): _draw(axes, chart, series) for series in panel.series if series.kind != "area"}
        axes.set_title(shortened(panel.title, 60), fontweight="bold")
        _dress(axes, chart.for_panel(panel))
    for axes in grid[len(chart.panels) :]:
        axes.set_visible(False)
    for axes in grid[::columns]:
        axes.set_ylabel(chart.y_label)
    grid[(rows - 1) * columns + (columns == 3 and len(chart.panels) % 3 != 1)].set_xlabel(chart.x_label)
    if columns == 2:
        grid[-1].set_xlabel(chart.x_label)
    if legend:
        labels = [shortened(series.label, 44) for series in legend]
        figure.legend(
            [handles[id(series)] for series in legend],
            labels,
            loc="outside lower center",
            ncols=5 if size else 3,
            frameon=False,
        )
    if titled:
        figure.suptitle(chart.title, x=0.01, ha="left", fontweight="bold")
    _at_risk(grid[0], chart)
    return figure


def _stack(axes: Any, areas: list[Series]) -> dict[int, Any]:
    if not areas:
        return {}
    style = {"colors": [area.colour for area in areas], "alpha": AREA_OPACITY, "linewidth": 0}
    return dict(zip(map(id, areas), axes.stackplot(areas[0].x, *(area.y for area in areas), **style), strict=True))


def _draw(axes: Any, chart: Chart, series: Series) -> Any:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    if series.kind == "bars":
        return axes.barh(y, x - (chart.x_rule or 0), 0.36, left=chart.x_rule, color=series.colour)
    if series.kind == "points":
        axes.hlines(y, series.lower, series.upper, color=series.colour, linewidth=1.8)
        return axes.plot(x, y, "o", color=series.colour, markersize=5.5)[0]
    if series.kind == "marks":
        axes.vlines(x, series.lower, series.upper, color=series.colour, linewidth=0.8)
        return axes.plot(x, y, "o", color=series.colour, markerfacecolor="white", markersize=3.5)[0]
    if series.kind == "cloud":
        return axes.plot(x, y, "o", color=series.colour, markersize=2.5, alpha=0.4, markeredgewidth=0)[0]
    stepped = series.kind == "step"
    if series.band and series.lower is not None:
        limits = np.clip([series.lower, series.upper], 1e-12 if chart.log_y else -np.inf, 1e12)
        axes.fill_between(x, *limits, color=series.colour, alpha=0.14, linewidth=0, step="post" if stepped else None)
    style = {"linewidth": 0.65 * series.width, "linestyle": _DASHES[series.dash], "alpha": 0.35 if series.faint else 1}
    return axes.plot(x, y, color=series.colour, drawstyle="steps-post" if stepped else "default", **style)[0]


def _dress(axes: Any, chart: Chart) -> None:
    for name, limits, log, percent in (
        ("x", chart.x_range, chart.log_x, chart.percent_x),
        ("y", chart.y_range, chart.log_y, chart.percent_y),
    ):
        axis = getattr(axes, f"{name}axis")
        if log and limits:
            axes.set(**{f"{name}scale": "log"})
            axis.set_ticks(log_ticks(*limits), [f"{tick:g}" for tick in log_ticks(*limits)])
            axis.set_minor_locator(NullLocator())
        if limits:
            axes.set(**{f"{name}lim": limits})
        if percent:
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="x" if chart.rows else "y")
    if chart.rows:
        axes.set_yticks(range(len(chart.rows)), [shortened(name, 44) for name in chart.rows])
        axes.set_ylim(len(chart.rows) - 0.4, -0.6)
        axes.use_sticky_edges = False
    if chart.x_band:
        axes.axvspan(*chart.x_band, color=GREY, alpha=0.18, linewidth=0)
    if chart.x_rule is not None:
        axes.axvline(chart.x_rule, color=GREY, linewidth=1)
    if chart.y_rule is not None:
        axes.axhline(chart.y_rule, color=GREY, linewidth=1)
    for mark in chart.marks():
        axes.axvline(mark.time, color=GREY, linewidth=1, linestyle=":")
        place = {"ha": "right" if mark.to_the_left else "left", "va": "top", "transform": axes.get_xaxis_transform()}
        axes.text(mark.time, mark.height - 0.01, f" {mark.label} ", color=GREY, fontsize=8, **place)


def _at_risk(axes: Any, chart: Chart) -> None:
    if not chart.at_risk:
        return
    axes.set_xticks(chart.risk_times)
    place = {
        "xycoords": axes.get_xaxis_transform(),
        "textcoords": "offset points",
        "va": "top",
        "annotation_clip": False,
    }
    for line, (label, colour, numbers) in enumerate([("At risk", INK, ()), *chart.at_risk]):
        down = -26 - 13 * line
        axes.annotate(shortened(label, 24), (0, 0), (-24, down), color=colour, ha="right", **place)
        for x, number in zip(chart.risk_times, numbers, strict=False):
            axes.annotate(f"{number:,}", (x, 0), (0, down), color=colour, ha="center", **place)
