"""From a published figure, or from digitised points, to arms of the trial."""

from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import streamlit as st

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.data._options import YEARS_IN
from dpem_core.figures._curve_points import read_points
from dpem_core.figures._numbers_at_risk import read_at_risk
from dpem_core.figures._picture import is_pdf, is_picture, read_page, read_picture
from dpem_core.figures._trace import trace
from dpem_core.figures._tracing import Figure, TracedArm, Tracing, axes_of
from dpem_core.formats._options import FileOptions
from dpem_core.ui._session import attempt, workspace
from dpem_core.ui.data._canvas import accept_pasted_pictures, canvas
from dpem_core.ui.data._figure_checks import checks, rebuilt_arms
from dpem_core.ui.widgets import _basic as ui

_KINDS = ["png", "jpg", "jpeg", "pdf", "csv", "txt", "tsv", "dat", "xlsx"]
_CROP, _AXES, _TRACE, _EDIT = "Crop", "Mark the axes", "Trace", "Edit points"
_MARKS = [
    "Click a tick near the left of the time axis, such as 0.",
    "Click a tick near the right of the time axis.",
    "Click a tick near the foot of the survival axis, such as 0.",
    "Click a tick near the top of the survival axis, such as 100%.",
    "Give the four ticks' values, and then trace. A further click starts the marks again.",
]
_TRACE_COLOUR, _REBUILT_COLOUR = "#00B050", "#E000C0"  # seldom a journal's


def _figure() -> Figure:
    return workspace().project.figures[-1]


def _put(figure: Figure, new: bool = False) -> None:
    workspace().change(lambda old: replace(old, figures=(*(old.figures if new else old.figures[:-1]), figure)))


def _change(**changes: Any) -> None:
    _put(replace(_figure(), tracing=_figure().tracing.replace(**changes)))


def _place() -> int:
    return min(st.session_state.get("traced-arm", 0), len(_figure().tracing.arms) - 1)


def _change_arm(**changes: Any) -> None:
    arms = list(_figure().tracing.arms)
    arms[_place()] = arms[_place()].replace(**changes)
    _change(arms=arms)


def _receive(file: Any) -> None:
    content, title = file.getvalue(), PureWindowsPath(file.name).stem[:80].strip() or "Figure"
    st.session_state.update({"figure-pdf": None, "figure-notes": [], "figure-mode": _AXES, "traced-arm": 0})
    if is_picture(content):
        _put(Figure(read_picture(content), Tracing(title=title)), new=True)
    elif is_pdf(content):
        picture, pages = read_page(content, 1)
        st.session_state.update({"figure-pdf": (content, pages, 1), "figure-mode": _CROP})
        _put(Figure(picture, Tracing(title=title)), new=True)
    else:
        times, survival, st.session_state["figure-notes"] = read_points(content, FileOptions())
        arm = TracedArm(name=title, points=tuple(zip(times.tolist(), survival.tolist(), strict=True)))
        figures = workspace().project.figures
        if figures and figures[-1].picture is None and title not in [one.name for one in figures[-1].tracing.arms]:
            _change(arms=(*figures[-1].tracing.arms, arm))
            st.session_state["traced-arm"] = _limits.ARMS
        else:
            _put(Figure(None, Tracing(title=title, arms=(arm,))), new=True)


def _turn_to(page: float) -> None:
    content, pages, _ = st.session_state["figure-pdf"]
    _put(Figure(read_page(content, int(page))[0], Tracing(title=_figure().tracing.title)))
    st.session_state["figure-pdf"] = content, pages, int(page)


def from_a_figure() -> None:
    figures = workspace().project.figures
    with st.expander("Another figure, or another file of points") if figures else st.container():
        label = "A picture, which you can also paste; a PDF; or one arm's points from a digitiser"
        ui.upload(label, _KINDS, _receive, "figure-file", max_upload_size=_limits.FIGURE_BYTES // 2**20)
        accept_pasted_pictures()
        for at, other in enumerate(figures[:-1]):
            reordered = (*figures[:at], *figures[at + 1 :], other)
            back = attempt(workspace().change, partial(replace, figures=reordered))
            st.button(ui.escaped(f"Back to {other.tracing.title}"), key=f"figure-{at}", on_click=back)
    if not figures:
        st.caption("The curve is traced on this machine, and patients are rebuilt from it and the numbers at risk.")
        return
    controls, picture = st.columns([1, 2], gap="large")
    with controls:
        _axis_controls(_figure())
        _arm_controls(_figure().tracing)
    with picture:
        arms, problems = rebuilt_arms(_figure())
        if _figure().picture:
            _picture(_figure(), [(one.found.times, one.found.survival) for one in arms])
        ui.bullets(st.session_state.get("figure-notes", []))
        checks(_figure(), arms, problems, lambda ratio: _change(hazard_ratio=ratio))


def _axis_controls(figure: Figure) -> None:
    tracing = figure.tracing
    if figure.picture and (pdf := st.session_state.get("figure-pdf")) and pdf[1] > 1:
        ui.number(f"Page, of {pdf[1]}", pdf[2], _turn_to, required=True)

    def set_value(at: int, value: float | None) -> None:
        _change(values=[value if place == at else old for place, old in enumerate(tracing.values)])

    labels = "Time at the first mark", "Time at the second", "Survival at the third, %", "At the fourth, %"
    for at, column in enumerate([*st.columns(2), *st.columns(2)] if figure.picture else []):
        with column:
            ui.number(labels[at], tracing.values[at], partial(set_value, at), required=at != 1)
    left, right = st.columns(2)
    with left:
        ui.choice("Time is in", {unit: unit for unit in YEARS_IN}, tracing.unit, lambda unit: _change(unit=unit))
    with right:
        ui.number("At risk printed every", tracing.every, lambda every: _change(every=every))


def _arm_controls(tracing: Tracing) -> None:
    def choose(at: int) -> None:
        st.session_state["traced-arm"] = at

    def add() -> None:
        taken = [one.name for one in tracing.arms]
        _change(arms=(*tracing.arms, TracedArm(name=next(f"Arm {n}" for n in count(1) if f"Arm {n}" not in taken))))
        st.session_state.update({"traced-arm": len(tracing.arms), "figure-mode": _TRACE})

    def read_file(file: Any) -> None:
        times, counts = read_at_risk(file.getvalue(), tracing.every)
        _change_arm(at_risk="\n".join(" ".join(f"{number:.10g}" for number in row) for row in (times, counts)))

    arm, key = tracing.arms[_place()], f"traced-{_place()}"
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        names = [one.name for one in tracing.arms]
        ui.choice("Arm", dict(enumerate(names)), _place(), choose, f"traced-among-{names}")
        if _figure().picture:
            st.button("Add an arm", on_click=attempt(add))
        if len(tracing.arms) > 1:
            st.button("Drop", on_click=attempt(_change, arms=[one for one in tracing.arms if one is not arm]))
    ui.bound(st.text_input, "Its name", arm.name, lambda name: _change_arm(name=name), f"{key}-name")
    meaning = "As under the figure: this arm's row, perhaps with a row of times above it."
    paste = partial(st.text_area, height=70, help=meaning, placeholder="143 126 109 94 85")
    ui.bound(paste, "Numbers at risk", arm.at_risk, lambda text: _change_arm(at_risk=text), f"{key}-risk")
    if not _figure().picture:
        ui.upload("Or a file of them", _KINDS[4:], read_file, "at-risk-file")
    for column, (label, name) in zip(st.columns(2), {"Patients": "patients", "Events": "events"}.items(), strict=True):
        with column:
            whole = partial(lambda name, number: _change_arm(**{name: None if number is None else int(number)}), name)
            ui.number(label, getattr(arm, name), whole, f"{key}-{name}")
    ui.number("Published median", arm.median, lambda median: _change_arm(median=median), f"{key}-median")


def _picture(figure: Figure, rebuilt: list[tuple[Any, Any]]) -> None:
    assert figure.picture is not None
    tracing, corner = figure.tracing, st.session_state.get("crop-corner")
    mode = ui.switch("Step", [_AXES, _CROP, _TRACE, _EDIT], "figure-mode")
    hints = {
        _CROP: "Now click its opposite corner." if corner else "Click one corner of the panel, outside its axes.",
        _AXES: _MARKS[len(tracing.marks)],
        _TRACE: "Click this arm's curve, where it stands alone. The trace is green, and the rebuilt curve pink.",
        _EDIT: "A point is the foot of a drop. Drag one to move it, click one to delete it, or click elsewhere to add.",
    }
    st.caption(f"{hints[mode]} Scroll to zoom, and drag to pan.")
    shown: dict[str, Any] = {
        "crop": None if mode == _CROP else tracing.crop,
        "marks": [*tracing.marks, *filter(None, [corner])],
    }
    shown |= {"points": tracing.arms[_place()].points, "editable": mode == _EDIT, "colour": _TRACE_COLOUR, "lines": []}
    if len(tracing.marks) == 4 and tracing.values[1] is not None:
        try:
            axes = axes_of(tracing)
        except InputError as error:
            st.error(ui.escaped(str(error)))
        else:
            corners = [np.column_stack([axes.column(x), axes.row(y)]).round(1).tolist() for x, y in rebuilt]
            lines = [{"corners": one, "colour": _REBUILT_COLOUR} for one in corners if mode != _EDIT]
            shown |= {"lines": lines, "origin": [float(axes.column(0.0)), float(axes.row(1.0))]}
    canvas(figure.picture, shown, partial(_act, mode))


def _act(mode: str, act: dict[str, Any]) -> None:
    figure = _figure()
    if "points" in act:
        _change_arm(points=sorted(map(tuple, act["points"])))
        return
    click, marks = tuple(act["click"]), figure.tracing.marks
    if mode == _AXES:
        _change(marks=(*marks, click) if len(marks) < 4 else (click,))
        if len(marks) == 3:
            st.session_state["figure-mode"] = _TRACE
    elif mode == _TRACE and figure.picture:
        _change_arm(points=trace(figure.picture, axes_of(figure.tracing), click, figure.tracing.crop))
    elif (corner := st.session_state.pop("crop-corner", None)) is None:
        st.session_state["crop-corner"] = click
    elif np.abs(np.subtract(click, corner)).min() > 20:
        _change(crop=[*np.minimum(click, corner).tolist(), *np.maximum(click, corner).tolist()])
        st.session_state["figure-mode"] = _AXES
