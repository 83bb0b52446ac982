"""A chart as PowerPoint's own, with its data behind it. Lengths are in inches.

Every kind is drawn as a scatter chart, one to a panel, since only that has true numbers on both axes. It cannot fill
between lines, so a band is given by its edges; and stacked areas, which need the filling, stay a picture.
"""

import io
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from matplotlib.ticker import MaxNLocator
from pptx.chart.data import XyChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Inches, Pt

from dpem_core._arrays import Floats
from dpem_core._errors import shortened
from dpem_core.report._chart import GREY, INK, RULE, Chart, Panel, Series
from dpem_core.report._fonts import width_of
from dpem_core.report._listing import one_line

_POINTS, _MOST_ROWS, _MOST_PANELS = 12, 24, 3
_MOST_VALUES = 300  # of a line
_DASHES = {"solid": MSO_LINE.SOLID, "dash": MSO_LINE.DASH, "dot": MSO_LINE.ROUND_DOT}
_LINE, _BELOW = 1.3 * _POINTS / 72, 0.7


class Frame(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class _Scale(NamedTuple):
    low: float
    high: float
    step: float | None  # none, if it is logarithmic


class _Drawn(NamedTuple):
    """One series of PowerPoint's."""

    name: str
    x: Any
    y: Any
    colour: str = GREY
    width: float = 0.0  # in points; with none it has no line
    dash: str = "solid"
    marker: int = 0  # its size
    in_legend: bool = False
    label: XL_LABEL_POSITION | None = None  # where its name is written, beside its last point


class _Data(XyChartData):
    @property
    def xlsx_blob(self) -> bytes:
        """Names stay text, where the library would make a formula of one."""
        output, options = io.BytesIO(), {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
        with xlsxwriter.Workbook(output, options) as book:
            self._workbook_writer._populate_worksheet(book, book.add_worksheet())
        return output.getvalue()


def is_native(chart: Chart) -> bool:
    kinds = {series.kind for panel in chart.panels for series in panel.series}
    return "area" not in kinds and len(chart.rows) <= _MOST_ROWS and len(chart.panels) <= _MOST_PANELS


def add_chart(shapes: Any, chart: Chart, frame: Frame) -> None:
    """Row names are to the left of the first panel, and the legend is to the right of the last."""
    across, up = _scales(chart)
    height = frame.height - _LINE * (len(chart.at_risk) + 1) * bool(chart.at_risk)
    above = 0.15 + 0.3 * any(panel.title for panel in chart.panels)
    points = min(_POINTS, int(60 * (height - above - _BELOW) / max(len(chart.rows), 1)))
    names = chart.rows or [label for label, _, _ in chart.at_risk]
    before = max([0.9, *(width_of(_name(name), points) + 0.3 + 0.3 * bool(chart.at_risk) for name in names)])
    last = [series.label for series in chart.panels[-1].series if series.legend and not chart.at_risk]
    after = max((width_of(_name(label), _POINTS) + 1 for label in last), default=0)
    each, left = (frame.width - before - after) / len(chart.panels), frame.left
    for at, panel in enumerate(chart.panels):
        is_first, is_last = at == 0, at == len(chart.panels) - 1
        drawn = list(_panel(chart.for_panel(panel), panel, across, up, is_first))
        plot = Frame(before * is_first + 0.1, above, each - 0.4, height - above - _BELOW)
        place = Frame(left, frame.top, each + before * is_first + after * is_last, height)
        shape = shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES, *map(Inches, place), _data(drawn))
        shape.element.xpath(".//p:cNvPr")[0].set("descr", one_line(chart.description()))
        _style(shape.chart, drawn, shortened(panel.title, int(8 * each)), points)
        _legend(shape.chart, [one.in_legend and is_last for one in drawn])
        _place_plot(shape.chart, plot, place)
        _axis(shape.chart.category_axis, chart.x_label, across, chart.percent_x, bool(chart.rows))
        _axis(shape.chart.value_axis, chart.y_label * is_first, up, chart.percent_y, not chart.rows)
        if chart.rows or not is_first:
            shape.chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE
        if chart.at_risk:
            _at_risk(shapes, chart, plot._replace(left=left + plot.left, top=frame.top + height), across.high)
        left += place.width


def _scales(chart: Chart) -> tuple[_Scale, _Scale]:
    series = [one for panel in chart.panels for one in panel.series]
    ends = [part for one in series for part in (one.lower, one.upper) if part is not None]
    xs = [*(one.x for one in series), *(ends if chart.rows else ()), *[[chart.x_rule]] * (chart.x_rule is not None)]
    across = _scale(chart.x_range or _span(xs), chart.log_x, bool(chart.x_range))
    if chart.at_risk:
        across = across._replace(step=chart.risk_times[1])
    if chart.rows:
        return across, _Scale(0.4 - len(chart.rows), 0.6, 1)
    return across, _scale(chart.y_range or _span([*(one.y for one in series), *ends]), chart.log_y, bool(chart.y_range))


def _span(values: list[Any]) -> tuple[float, float]:
    joined = np.concatenate([np.ravel(np.asarray(one, float)) for one in values] or [np.zeros(1)])
    finite = joined[np.isfinite(joined)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0, 1)


def _scale(limits: tuple[float, float], log: bool, keeps_its_end: bool) -> _Scale:
    """PowerPoint counts its ticks from the lower limit, so that is made a round number."""
    if log:
        low = 10.0 ** math.floor(math.log10(limits[0]) + 0.2)
        high = max(limits[1], 10 * low)
        # LibreOffice counts them from an upper limit that is under 1.
        return _Scale(low, high if high > 1 else 10.0 ** math.ceil(math.log10(high) - 1e-9), None)
    ticks = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(*limits)).tolist()
    return _Scale(ticks[0], limits[1] if keeps_its_end else ticks[-1], float(f"{ticks[1] - ticks[0]:.3g}"))


def _panel(chart: Chart, panel: Panel, across: _Scale, up: _Scale, is_first: bool) -> Iterator[_Drawn]:
    for time, label, height, to_the_left in chart.marks():
        top = up[0] * (up[1] / up[0]) ** (height - 0.04) if chart.log_y else up[0] + (height - 0.04) * (up[1] - up[0])
        side = XL_LABEL_POSITION.LEFT if to_the_left else XL_LABEL_POSITION.RIGHT
        yield _Drawn(label, [time] * 2, [up[0], top], width=1, dash="dot", label=side)
    if chart.x_rule is not None:
        yield _Drawn("Reference", [chart.x_rule] * 2, up[:2], width=1)
    if chart.y_rule is not None:
        yield _Drawn("Reference", across[:2], [chart.y_rule] * 2, width=1)
    named = set[str]()
    for series in panel.series:
        is_listed = series.legend and series.label not in named and not chart.at_risk
        named |= {series.label} if series.legend else set()
        for one in _series(series, chart):
            yield one._replace(in_legend=one.in_legend and is_listed)
    for row, name in enumerate(chart.rows if is_first else ()):
        yield _Drawn(name, [across[0]], [-row], label=XL_LABEL_POSITION.LEFT)


def _series(series: Series, chart: Chart) -> Iterator[_Drawn]:
    x, y, colour, name = np.asarray(series.x, float), np.asarray(series.y, float), series.colour, series.label
    if series.kind == "bars":
        for end, row in zip(x, y, strict=True):
            yield _Drawn(name, [chart.x_rule or 0, end], [-row] * 2, colour, width=36)
    elif series.kind in ("points", "marks"):
        for at, ends in enumerate(zip(series.lower, series.upper, strict=True)):
            xs, ys = (ends, (-y[at], -y[at])) if chart.rows else ((x[at], x[at]), ends)
            yield _Drawn(f"{name}: 95% interval", xs, ys, colour, width=2.5 if chart.rows else 0.75)
        yield _Drawn(name, x, -y if chart.rows else y, colour, marker=10 if chart.rows else 5, in_legend=True)
    elif series.kind == "cloud":
        yield _Drawn(name, x, y, colour, marker=3, in_legend=True)
    else:
        if series.band and series.lower is not None:
            for side, limit in (("lower", series.lower), ("upper", series.upper)):
                yield _Drawn(f"{name}: {side} limit", *_line(x, np.asarray(limit, float), series), _paler(colour), 1)
        colour = _paler(colour) if series.faint else colour
        yield _Drawn(name, *_line(x, y, series), colour, 0.85 * series.width, series.dash, in_legend=True)


def _line(x: Floats, y: Floats, series: Series) -> tuple[Floats, Floats]:
    kept = np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_VALUES)).round().astype(int))
    x, y = x[kept], y[kept]
    return (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if series.kind == "step" else (x, y)


def _paler(colour: str) -> str:
    return "#" + "".join(f"{round(255 - 0.4 * (255 - part)):02X}" for part in bytes.fromhex(colour[1:]))


def _name(text: str) -> str:
    """The workbook's writer would take text that ends so for its own XML, or for an array's formula."""
    name = shortened(one_line(text), 36)
    return name + " " * name.endswith(("</r>", "}"))


def _data(drawn: list[_Drawn]) -> _Data:
    data = _Data()
    for one in drawn:
        series = data.add_series(_name(one.name))
        for x, y in zip(one.x, one.y, strict=True):
            series.add_data_point(*(float(f"{value:.5g}") if math.isfinite(x + y) else None for value in (x, y)))
    # LibreOffice drops series unless the first is the longest.
    for _ in range(max(len(one.x) for one in drawn) - len(drawn[0].x)):
        data[0].add_data_point(None, None)
    return data


def _colour(text: str) -> RGBColor:
    return RGBColor.from_string(text[1:])


def _style(chart: Any, drawn: list[_Drawn], title: str, row_points: int) -> None:
    chart.font.size, chart.font.color.rgb = Pt(_POINTS), _colour(INK)
    chart.has_title = bool(title)
    if title:
        _title(chart.chart_title.text_frame, title, 14, True)
    for series, one in zip(chart.plots[0].series, drawn, strict=True):
        series.smooth, line = False, series.format.line
        if one.width:
            line.color.rgb, line.width, line.dash_style = _colour(one.colour), Pt(one.width), _DASHES[one.dash]
            line._ln.set("cap", "flat")
        else:
            line.fill.background()
        series.marker.style = XL_MARKER_STYLE.CIRCLE if one.marker else XL_MARKER_STYLE.NONE
        if one.marker:
            series.marker.size, fill = one.marker, series.marker.format.fill
            fill.solid()
            fill.fore_color.rgb = _colour(one.colour)
            series.marker.format.line.fill.background()
        if one.label is not None:
            label = series.points[len(one.x) - 1].data_label
            _title(label.text_frame, _name(one.name), 11 if one.width else row_points, False)
            label.position, label.text_frame.word_wrap = one.label, False


def _legend(chart: Any, listed: list[bool]) -> None:
    chart.has_legend = any(listed)
    if chart.has_legend:
        chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.RIGHT, False
        for at in reversed([at for at, is_listed in enumerate(listed) if not is_listed]):
            entry = f'<c:legendEntry {nsdecls("c")}><c:idx val="{at}"/><c:delete val="1"/></c:legendEntry>'
            chart.legend._element.insert(1, parse_xml(entry))


def _title(frame: Any, text: str, points: float, bold: bool) -> None:
    run = frame.paragraphs[0].add_run()
    run.text, run.font.size, run.font.bold = one_line(text), Pt(points), bold


def _place_plot(chart: Any, plot: Frame, whole: Frame) -> None:
    shares = plot.left / whole.width, plot.top / whole.height, plot.width / whole.width, plot.height / whole.height
    place = "".join(f'<c:{name} val="{share:.4f}"/>' for name, share in zip("xywh", shares, strict=True))
    modes = '<c:layoutTarget val="inner"/><c:xMode val="edge"/><c:yMode val="edge"/>'
    area = chart._chartSpace.chart.plotArea
    for old in area.findall(qn("c:layout")):
        area.remove(old)
    area.insert(0, parse_xml(f"<c:layout {nsdecls('c')}><c:manualLayout>{modes}{place}</c:manualLayout></c:layout>"))


def _axis(axis: Any, label: str, scale: _Scale, percent: bool, gridded: bool) -> None:
    axis.minimum_scale, axis.maximum_scale, axis.major_unit = scale
    if scale.step is None:
        axis._element.find(qn("c:scaling")).insert(0, parse_xml(f'<c:logBase {nsdecls("c")} val="10"/>'))
    axis._element.find(qn("c:crosses")).set("val", "min")
    axis.tick_labels.number_format = "0%" if percent else "#,##0" if (scale.step or 0) >= 100 else "General"
    axis.tick_labels.number_format_is_linked, axis.tick_label_position = False, XL_TICK_LABEL_POSITION.LOW
    axis.major_tick_mark, axis.has_major_gridlines = XL_TICK_MARK.NONE, gridded
    axis.format.line.color.rgb = _colour(GREY)
    if gridded:
        axis.major_gridlines.format.line.color.rgb = _colour(RULE)
    axis.has_title = bool(label)
    if label:
        _title(axis.axis_title.text_frame, label, _POINTS, False)


def _at_risk(shapes: Any, chart: Chart, plot: Frame, end: float) -> None:
    """A line for each arm, with a tab stop under each time."""
    frame = shapes.add_textbox(
        0, Inches(plot.top - _LINE), Inches(plot.left + plot.width + 0.5), Inches(_LINE * (len(chart.at_risk) + 1))
    ).text_frame
    frame.margin_left, frame.margin_top, frame.word_wrap = 0, 0, True
    stops = [(plot.left - 0.45, "r"), *((plot.left + plot.width * time / end, "ctr") for time in chart.risk_times)]
    tabs = "".join(f'<a:tab pos="{Inches(place)}" algn="{side}"/>' for place, side in stops)
    for at, (label, colour, numbers) in enumerate([("At risk", INK, ()), *chart.at_risk]):
        paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
        paragraph._pPr.append(parse_xml(f"<a:tabLst {nsdecls('a')}>{tabs}</a:tabLst>"))
        run = paragraph.add_run()
        run.text = "\t".join(["", _name(label), *(f"{number:,}" for number in numbers)])
        run.font.size, run.font.color.rgb = Pt(_POINTS), _colour(colour)
