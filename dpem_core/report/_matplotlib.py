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
from dpem_core.report._fonts import families_for
from dpem_core.report._listing import for_xml
from dpem_core.report._room import LONGEST_AT_RISK, LONGEST_NAME, POINTS, TITLE_POINTS, room_for

_NO_FONT = "Boxes stand for letters that no font on this computer has. Install one that does, and export again."
_DOTS = 170  # an inch
SLIDE = 7.6, 2.9  # inches: small, so that its type is large once it fills a screen
_DASHES = {"solid": "-", "dash": (0, (4, 2)), "dot": (0, (1, 1.5))}
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a name is not mathematics
    "svg.fonttype": "none",
    "font.size": POINTS,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": TITLE_POINTS,
    "grid.color": RULE,
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def image(
    chart: Chart, kind: Literal["png", "svg"], titled: bool = True, size: tuple[float, float] | None = None
) -> bytes:
    output = io.BytesIO()
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        families, is_whole = families_for("".join(chart.words()))
        with matplotlib.rc_context(_STYLE | {"font.family": [*families, "sans-serif"]}):
            lacking = _NO_FONT * (not is_whole and kind == "png")  # an SVG's text is drawn by whatever shows it
            options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
            _figure(chart, chart.title * titled, lacking, size).savefig(output, format=kind, **options)
    return for_xml(output.getvalue().decode()).encode() if kind == "svg" else output.getvalue()


def _figure(chart: Chart, title: str, remark: str, size: tuple[float, float] | None) -> Figure:
    room = room_for(chart, title, remark, size)
    figure, (rows, columns) = Figure((room.width, room.height), _DOTS), chart.grid
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=room.grid).ravel()
    handles: dict[int, Any] = {}
    for axes, panel, name in zip(grid, chart.panels, room.panel_titles, strict=False):
        handles |= _stack(axes, [series for series in panel.series if series.kind == "area"])
        handles |= {id(series): _draw(axes, chart, series) for series in panel.series if series.kind != "area"}
        axes.set_title(name, fontweight="bold", y=1)
        _dress(axes, chart.for_panel(panel))
        axes.tick_params("y", labelsize=room.row_points)
    for at in range(len(chart.panels), len(grid)):
        grid[at].set_visible(False)
        grid[at - columns].tick_params(labelbottom=True)
    for text, x, y, look in room.texts:
        figure.text(x, y, text, **look)
    if room.legend_columns:
        legend = chart.legend()
        labels, drawn = (
            [shortened(series.label, LONGEST_NAME) for series in legend],
            [handles[id(one)] for one in legend],
        )
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, room.legend_at),
            "borderaxespad": 0,
            "borderpad": 0.2,
        }
        shown = figure.legend(drawn, labels, ncols=room.legend_columns, frameon=False, **place)
        for series, handle in zip(legend, shown.legend_handles, strict=True):
            if series.kind == "cloud" and handle:
                handle.set(alpha=1, markersize=5)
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
        if not log and not percent:
            axis.set_major_formatter(lambda value, _: f"{round(value, 9):z,.10g}".replace("-", "−"))
        if percent:
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="x" if chart.rows else "y")
    if chart.rows:
        axes.set_yticks(range(len(chart.rows)), [shortened(name, LONGEST_NAME) for name in chart.rows])
        axes.set_ylim(len(chart.rows) - 0.4, -0.6)
        axes.use_sticky_edges = False
    if chart.x_band:
        axes.axvspan(*chart.x_band, color=GREY, alpha=0.18, linewidth=0)
    if chart.x_rule is not None:
        axes.axvline(chart.x_rule, color=GREY, linewidth=1)
    if chart.y_rule is not None:
        axes.axhline(chart.y_rule, color=GREY, linewidth=1)
    for mark in chart.marks():
        axes.axvline(mark.time, ymax=mark.height, color=GREY, linewidth=1, linestyle=":")
        place = {"ha": "right" if mark.to_the_left else "left", "va": "top", "xycoords": axes.get_xaxis_transform()}
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
        place |= {"textcoords": "offset points", "bbox": backing, "in_layout": False}
        offset = -3 if mark.to_the_left else 3, -1
        axes.annotate(mark.label, (mark.time, mark.height), offset, color=GREY, fontsize=8, **place)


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
        down = -34 - 13 * line
        axes.annotate(shortened(label, LONGEST_AT_RISK), (0, 0), (-24, down), color=colour, ha="right", **place)
        for x, number in zip(chart.risk_times, numbers, strict=False):
            axes.annotate(f"{number:,}", (x, 0), (0, down), color=colour, ha="center", **place)
