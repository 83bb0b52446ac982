"""Drawing a chart on screen."""

import html
import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from dpem_core._errors import shortened
from dpem_core.report._chart import AREA_OPACITY, GREY, INK, RULE, Chart, Series, log_ticks

_FONT_SIZE = 14
_FONT = "Source Sans, Source Sans Pro, sans-serif"


def _text(text: str, most: int = 60) -> str:
    """Plotly reads tags in text, so a user's are escaped."""
    return html.escape(shortened(text, most), quote=False).replace("$", "&#36;")


def _tint(colour: str, alpha: float) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:], 16)},{alpha})"


def plotly_figure(chart: Chart, height: int) -> go.Figure:
    rows, columns = chart.grid
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    traces, in_legend = [], {id(series) for series in chart.legend()}
    gap = 0.03, 0.16 / rows
    for index, panel in enumerate(chart.panels):
        row, column = divmod(index, columns)
        suffix = str(index + 1) if index else ""
        x_name, y_name = f"x{suffix}", f"y{suffix}"
        across = [column * (1 + gap[0]) / columns, min((column + 1) * (1 + gap[0]) / columns - gap[0], 1)]
        down = [max(1 - (row + 1) * (1 + gap[1]) / rows + gap[1], 0), 1 - row * (1 + gap[1]) / rows]
        layout[f"xaxis{suffix}"] = _x_axis(chart, index + columns >= len(chart.panels)) | {
            "domain": across,
            "anchor": y_name,
        }
        layout[f"yaxis{suffix}"] = _y_axis(chart, column == 0) | {"domain": down, "anchor": x_name}
        if index:
            layout[f"xaxis{suffix}"]["matches"], layout[f"yaxis{suffix}"]["matches"] = "x", "y"
        own = [trace for series in panel.series for trace in _traces(chart, series, id(series) in in_legend)]
        traces += [trace | {"xaxis": x_name, "yaxis": y_name} for trace in sorted(own, key=lambda t: "fill" not in t)]
        _mark(layout, chart.for_panel(panel), panel.title, x_name, y_name)
    risk_height = _at_risk(layout, chart)
    top = 12 + 2 * _FONT_SIZE * any(panel.title for panel in chart.panels)
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "traceorder": "normal"}
    layout |= {
        "height": height + risk_height,
        "template": "none",
        "font": {"family": _FONT, "size": _FONT_SIZE, "color": INK},
        "margin": {
            "l": max((40 + 8 * min(len(label), 20) for label, _, _ in chart.at_risk), default=10),
            "r": 14,
            "t": top,
            "b": 4 * _FONT_SIZE + risk_height,
        },
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "legend": legend,
        "showlegend": bool(in_legend) and not chart.at_risk,
        "barmode": "overlay",
        "hovermode": "closest",
    }
    # Validation would take longer than the simulation behind a preview.
    return go.Figure({"data": traces, "layout": layout}, _validate=False)


def _axis(label: str, limits: tuple[float, float] | None, log: bool, percent: bool) -> dict[str, Any]:
    axis: dict[str, Any] = {
        "title": {"text": _text(label), "standoff": 8, "font": {"size": _FONT_SIZE}},
        "ticklabelstandoff": 3,
        "gridcolor": RULE,
        "zeroline": False,
        "automargin": True,
    }
    if limits:
        axis["range"] = [math.log10(end) for end in limits] if log else limits
    if log and limits:
        ticks = log_ticks(*limits)
        axis |= {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    return axis | ({"tickformat": ".0%"} if percent else {})


def _x_axis(chart: Chart, labelled: bool) -> dict[str, Any]:
    axis = _axis(chart.x_label * labelled, chart.x_range, chart.log_x, chart.percent_x)
    axis |= {"showline": True, "linecolor": GREY, "ticks": "outside", "tickcolor": GREY, "showgrid": bool(chart.rows)}
    return axis | ({"tickvals": list(chart.risk_times)} if chart.at_risk else {})


def _y_axis(chart: Chart, labelled: bool) -> dict[str, Any]:
    axis = _axis(chart.y_label * labelled, chart.y_range, chart.log_y, chart.percent_y) | {"showticklabels": labelled}
    if chart.rows:
        names = [_text(name, 44) + " " for name in chart.rows]
        axis |= {
            "tickvals": list(range(len(names))),
            "ticktext": names,
            "range": [len(names) - 0.4, -0.6],
            "showgrid": False,
        }
    return axis


def _traces(chart: Chart, series: Series, in_legend: bool) -> list[dict[str, Any]]:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    style = ":.1%" if chart.percent_y else ":.3~r"
    trace: dict[str, Any] = {
        "type": "scatter",
        "x": x,
        "y": y,
        "name": _text(series.label),
        "legendgroup": series.label,
    }
    # The name goes in `meta`, since a template would take "%{…}" in it for a field.
    trace |= {"showlegend": in_legend, "meta": [_text(series.label)]}
    value = "%{x:.2f}" if chart.rows else f"%{{x:.3~r}}: %{{y{style}}}"
    if series.lower is not None:
        lower = np.asarray(series.lower, float)
        upper = np.asarray(series.upper, float)
        trace["customdata"] = np.column_stack([lower, upper])
        value += f" (%{{customdata[0]{style}}} to %{{customdata[1]{style}}})"
    trace["hovertemplate"] = f"%{{meta[0]}}<br>{value}<extra></extra>"
    if series.kind == "bars":
        start = chart.x_rule or 0
        return [
            trace
            | {
                "type": "bar",
                "orientation": "h",
                "x": x - start,
                "base": start,
                "width": 0.36,
                "marker": {"color": series.colour},
            }
        ]
    if series.kind == "points":
        whiskers = {
            "type": "data",
            "array": upper - x,
            "arrayminus": x - lower,
            "color": series.colour,
            "thickness": 2.5,
            "width": 0,
        }
        return [trace | {"mode": "markers", "marker": {"color": series.colour, "size": 11}, "error_x": whiskers}]
    if series.kind == "marks":
        whiskers = {"type": "data", "array": upper - y, "arrayminus": y - lower, "color": series.colour}
        marker = {"color": "white", "size": 7, "line": {"color": series.colour, "width": 1.6}}
        return [trace | {"mode": "markers", "marker": marker, "error_y": whiskers | {"thickness": 1.2, "width": 0}}]
    if series.kind == "cloud":
        return [trace | {"mode": "markers", "marker": {"color": _tint(series.colour, 0.4), "size": 5}}]
    if series.kind == "area":
        stacked = {"stackgroup": "areas", "fill": "tonexty", "fillcolor": _tint(series.colour, AREA_OPACITY)}
        return [trace | stacked | {"mode": "lines", "line": {"color": series.colour, "width": 1}}]
    shape = "hv" if series.kind == "step" else "linear"
    line = {
        "color": _tint(series.colour, 0.35 if series.faint else 1),
        "width": series.width,
        "dash": series.dash,
        "shape": shape,
    }
    traces = [
        trace | {"mode": "lines", "line": line} | ({"hoverinfo": "skip", "hovertemplate": None} if series.faint else {})
    ]
    if series.band and series.lower is not None:
        if series.kind == "step":
            x = np.repeat(x, 2)[1:]
            lower = np.repeat(lower, 2)[:-1]
            upper = np.repeat(upper, 2)[:-1]
        known = np.isfinite(lower + upper)
        outline = np.clip(np.append(upper[known], lower[known][::-1]), 1e-12 if chart.log_y else -np.inf, 1e12)
        band = {
            "type": "scatter",
            "x": np.append(x[known], x[known][::-1]),
            "y": outline,
            "mode": "lines",
            "fill": "toself",
        }
        band |= {"fillcolor": _tint(series.colour, 0.14), "line": {"width": 0}, "hoverinfo": "skip"}
        traces.append(band | {"showlegend": False, "legendgroup": series.label})
    return traces


def _mark(layout: dict[str, Any], chart: Chart, title: str, x_name: str, y_name: str) -> None:
    whole_x, whole_y = f"{x_name} domain", f"{y_name} domain"
    for x, top, dash in (*((mark.time, mark.height, "dot") for mark in chart.marks()), (chart.x_rule, 1, "solid")):
        if x is not None:
            line = {"color": GREY, "width": 1.3, "dash": dash}
            layout["shapes"].append(
                {"type": "line", "xref": x_name, "yref": whole_y, "x0": x, "x1": x, "y0": 0, "y1": top, "line": line}
            )
    if chart.x_band:
        shade = {"type": "rect", "fillcolor": _tint(GREY, 0.18), "line": {"width": 0}, "y0": 0, "y1": 1}
        layout["shapes"].append(shade | {"xref": x_name, "yref": whole_y, "x0": chart.x_band[0], "x1": chart.x_band[1]})
    if (y := chart.y_rule) is not None:
        line = {"color": GREY, "width": 1.3}
        layout["shapes"].append(
            {"type": "line", "xref": whole_x, "yref": y_name, "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line}
        )
    label = {"showarrow": False, "yref": whole_y, "y": 1}
    for mark in chart.marks():
        place = {"xref": x_name, "x": math.log10(mark.time) if chart.log_x else mark.time, "y": mark.height}
        place |= {"xanchor": "right" if mark.to_the_left else "left", "yanchor": "top"}
        place |= {"bgcolor": "rgba(255,255,255,0.85)", "xshift": -2 if mark.to_the_left else 2}
        layout["annotations"].append(
            label | place | {"text": mark.label, "font": {"color": GREY, "size": _FONT_SIZE - 2}}
        )
    if title:
        heading = {"text": f"<b>{_text(title)}</b>", "xref": whole_x, "x": 0, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(label | heading)


def _at_risk(layout: dict[str, Any], chart: Chart) -> int:
    """Numbers at risk under the axis, which double as the legend. Returns the height that they take."""
    lines = [("<b>At risk</b>", INK, ())] + [
        (_text(label, 20), colour, numbers) for label, colour, numbers in chart.at_risk
    ]
    for line, (label, colour, numbers) in enumerate(lines if chart.at_risk else ()):
        place = {"showarrow": False, "yref": "paper", "y": 0, "yanchor": "top", "font": {"color": colour}}
        place["yshift"] = -_FONT_SIZE * (2.8 + 1.45 * line)
        layout["annotations"].append(
            place | {"text": label, "xref": "paper", "x": 0, "xanchor": "right", "xshift": -2 * _FONT_SIZE}
        )
        layout["annotations"] += [
            place | {"text": f"{n:,}", "xref": "x", "x": x, "xanchor": "center"}
            for x, n in zip(chart.risk_times, numbers, strict=False)
        ]
    return round(1.45 * _FONT_SIZE * len(chart.at_risk) + _FONT_SIZE * bool(chart.at_risk))
