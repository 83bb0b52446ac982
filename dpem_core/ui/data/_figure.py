"""From a published figure, or from digitised points, to arms of the trial."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import streamlit as st

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.data._options import YEARS_IN
from dpem_core.figures._at_risk_table import new_arm, printed_at_risk, rows_by_arm, with_rows
from dpem_core.figures._curve_points import read_points
from dpem_core.figures._numbers_at_risk import read_at_risk
from dpem_core.figures._picture import LINES_LOST, Page, is_pdf, is_picture, read_page, read_picture
from dpem_core.figures._tracing import Figure, TracedArm, Tracing, axes_of, ended_at, may_be_shares, with_points
from dpem_core.formats._options import FileOptions
from dpem_core.ui._session import attempt, check_still_there, workspace
from dpem_core.ui.data._canvas import accept_pasted_pictures, canvas
from dpem_core.ui.data._figure_checks import checks, rebuilt_arms
from dpem_core.ui.data._figure_edits import (
    arm_in_hand,
    arm_place,
    can_undo,
    change,
    change_arm,
    in_hand,
    put,
    put_arm,
    undo,
)
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._project import Project

_KINDS = ["png", "jpg", "jpeg", "pdf", "csv", "txt", "tsv", "dat", "xlsx"]
_CROP, _AXES, _TRACE, _END, _EDIT = "Crop", "Mark the axes", "Trace", "End the curve here", "Edit points"
_MARKS = [
    "Mark 1: click a tick near the left of the time axis, such as 0.",
    "Mark 2: click a tick near the right of the time axis.",
    "Mark 3: click a tick near the foot of the upright axis, such as 0.",
    "Mark 4: click a tick near the top of the upright axis.",
    "Give the four ticks' values, and then trace. A further click starts the marks again.",
]
_TRACE_COLOUR, _REBUILT_COLOUR = "#00B050", "#E000C0"  # seldom a journal's


def _receive(file: Any) -> None:
    content, title = file.getvalue(), PureWindowsPath(file.name).stem[:80].strip() or "Figure"
    st.session_state.update({"figure-notes": [], "figure-mode": _AXES, "traced-arm": 0})
    st.session_state["figure-guesses"] = []
    if is_picture(content):
        put(Figure(read_picture(content), Tracing(title=title, randomised=True)), new=True)
    elif is_pdf(content):
        put(_of_page(page := read_page(content, 1), title), new=True)
        st.session_state.update({"figure-pdf": (content, page.pages, {page.picture.digest: 1}), "figure-mode": _CROP})
    else:
        times, survival, st.session_state["figure-notes"] = read_points(content, FileOptions())
        arm = TracedArm(name=title, points=tuple(zip(times.tolist(), survival.tolist(), strict=True)))
        figures = workspace().project.figures
        if figures and figures[-1].picture is None and title not in [one.name for one in figures[-1].tracing.arms]:
            change(arms=(*figures[-1].tracing.arms, arm))
            st.session_state["traced-arm"] = _limits.ARMS
        else:
            put(Figure(None, Tracing(title=title, arms=(arm,))), new=True)


def _of_page(page: Page, title: str) -> Figure:
    return Figure(page.picture, Tracing(title=title, randomised=True, words=page.words, lines_lost=page.lines_lost))


def _turn_to(number: float) -> None:
    content, _, seen = st.session_state["figure-pdf"]
    put(_of_page(page := read_page(content, int(number)), in_hand().tracing.title))
    seen[page.picture.digest] = int(number)


def _back_to(figure: Figure, project: Project) -> Project:
    check_still_there(figure in project.figures)
    return replace(project, figures=(*(other for other in project.figures if other is not figure), figure))


def from_a_figure() -> None:
    figures = workspace().project.figures
    with st.expander("Another figure, or another file of points") if figures else st.container():
        label = "A picture, which you can also paste; a PDF; or one arm's points from a digitiser"
        ui.upload(label, _KINDS, _receive, "figure-file", max_upload_size=_limits.FIGURE_BYTES // 2**20)
        accept_pasted_pictures()
        for at, other in enumerate(figures[:-1]):
            back = attempt(workspace().change, partial(_back_to, other))
            st.button(ui.escaped(f"Back to {other.tracing.title}"), key=f"figure-{at}", on_click=back)
    if not figures:
        st.caption("The curve is traced on this machine, and patients are rebuilt from it and the numbers at risk.")
        return
    controls, picture = st.columns([1, 2], gap="large")
    with controls:
        _axis_controls(in_hand())
        _arm_controls(in_hand().tracing)
    with picture:
        arms, problems = rebuilt_arms(in_hand())
        if in_hand().picture:
            _picture(in_hand(), {one.arm.name: (one.found.times, one.found.survival) for one in arms})
        ui.bullets(st.session_state.get("figure-notes", []))
        ui.alerts(st.warning, st.session_state.get("figure-guesses", []))
        checks(in_hand(), arms, problems)


def _axis_controls(figure: Figure) -> None:
    tracing = figure.tracing
    _, pages, seen = st.session_state.get("figure-pdf", (b"", 0, {}))
    if figure.picture and figure.picture.digest in seen and pages > 1:
        ui.number(f"Page, of {pages}", seen[figure.picture.digest], _turn_to, required=True)

    def set_value(at: int, value: float | None) -> None:
        change(values=[value if place == at else old for place, old in enumerate(in_hand().tracing.values)])

    labels = "Time at mark 1", "Time at mark 2", "Value at mark 3, %", "Value at mark 4, %"
    for at, column in enumerate([*st.columns(2), *st.columns(2)] if figure.picture else []):
        with column:
            ui.number(labels[at], tracing.values[at], partial(set_value, at), required=at != 1)
    if figure.picture and may_be_shares(tracing):
        units = {False: "shares: 1 is 100%", True: "per cent: 1 is 1%"}
        ui.choice("Values as small as these are", units, tracing.per_cent, lambda chosen: change(per_cent=chosen))
    left, right = st.columns(2)
    with left:
        ui.choice("Time is in", {unit: unit for unit in YEARS_IN}, tracing.unit, lambda unit: change(unit=unit))
    with right:
        ui.number("At risk printed every", tracing.every, lambda every: change(every=every))


def _arm_controls(tracing: Tracing) -> None:
    def choose(at: int) -> None:
        st.session_state["traced-arm"] = at

    def add() -> None:
        arms = in_hand().tracing.arms
        change(arms=(*arms, new_arm(arms)))
        st.session_state.update({"traced-arm": len(arms), "figure-mode": _TRACE})

    def drop() -> None:
        arms = in_hand().tracing.arms
        check_still_there(len(arms) >= len(tracing.arms))
        change(arms=(*arms[: arm_place()], *arms[arm_place() + 1 :]))

    def read_file(file: Any) -> None:
        times, counts = read_at_risk(file.getvalue(), in_hand().tracing.every)
        change_arm(at_risk="\n".join(" ".join(f"{number:.10g}" for number in row) for row in (times, counts)))

    arm, key = tracing.arms[arm_place()], f"traced-{arm_place()}"
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        names = [one.name for one in tracing.arms]
        ui.choice("Arm", dict(enumerate(names)), arm_place(), choose, f"traced-among-{names}")
        if in_hand().picture:
            st.button("Add an arm", on_click=attempt(add))
        if len(tracing.arms) > 1:
            st.button("Drop", on_click=attempt(drop))
    ui.bound(st.text_input, "Its name", arm.name, lambda name: change_arm(name=name), f"{key}-name")
    if in_hand().picture:
        rises = "Its curve is cumulative incidence", arm.incidence, lambda ticked: change_arm(incidence=ticked)
        ui.bound(st.checkbox, *rises, f"{key}-incidence")
    meaning = "As under the figure: this arm's row, or every arm's at once, perhaps with a row of times above."
    paste = partial(st.text_area, height=70, help=meaning, placeholder="143 126 109 94 85")
    ui.bound(paste, "Numbers at risk", arm.at_risk, _take_at_risk, f"{key}-risk")
    _offer_printed(tracing)
    if not in_hand().picture:
        ui.upload("Or a file of them", _KINDS[4:], read_file, "at-risk-file")
    for column, (label, name) in zip(st.columns(2), {"Patients": "patients", "Events": "events"}.items(), strict=True):
        with column:
            whole = partial(lambda name, number: change_arm(**{name: None if number is None else int(number)}), name)
            ui.number(label, getattr(arm, name), whole, f"{key}-{name}")
    ui.number("Published median", arm.median, lambda median: change_arm(median=median), f"{key}-median")


def _take_at_risk(text: str) -> None:
    guesses: list[str] = []
    if len(rows := rows_by_arm(text)) > 1:
        arms, guesses = with_rows(in_hand().tracing.arms, rows)
        change(arms=arms)
    else:
        change_arm(at_risk=text)
    st.session_state["figure-guesses"] = guesses


def _offer_printed(tracing: Tracing) -> None:
    with suppress(InputError):
        if not all(arm.at_risk for arm in tracing.arms) and (text := printed_at_risk(tracing.words, axes_of(tracing))):
            st.caption("The PDF has these numbers under the figure. Check that they are the numbers at risk.")
            st.code(text.replace("\t", " "), language=None)
            st.button("Use these numbers", on_click=attempt(_take_at_risk, text))


def _picture(figure: Figure, rebuilt: dict[str, tuple[Any, Any]]) -> None:
    assert figure.picture is not None
    tracing, corner = figure.tracing, st.session_state.get("crop-corner")
    arm = arm_in_hand()
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        mode = ui.switch("Step", [_AXES, _CROP, _TRACE, _END, _EDIT], "figure-mode")
        st.button("Undo", icon=":material/undo:", on_click=attempt(undo), disabled=not can_undo())
    hints = {
        _CROP: "Now click its opposite corner." if corner else "Click one corner of the panel, outside its axes.",
        _AXES: _MARKS[len(tracing.marks)],
        _TRACE: f"Click the curve of '{arm.name}', where it stands alone. The trace is green, and rebuilt curves pink.",
        _END: f"Click where the curve of '{arm.name}' ends. Its trace is cut there, or carried on level.",
        _EDIT: "A point is the foot of a drop. Drag one to move it, click one to delete it, or click elsewhere to add.",
    }
    st.caption(ui.escaped(f"{hints[mode]} Scroll to zoom, and drag to pan."))
    shown: dict[str, Any] = {"crop": None if mode == _CROP else tracing.crop, "marks": tracing.marks, "corner": corner}
    shown |= {"points": arm.points, "editable": mode == _EDIT, "colour": _TRACE_COLOUR, "lines": []}
    shown["doubted"] = [doubt[1:] for doubt in arm.doubts]
    if len(tracing.marks) == 4 and tracing.values[1] is not None:
        try:
            axes = axes_of(tracing, arm)
        except InputError as error:
            st.error(ui.escaped(str(error)))
        else:
            shown["origin"] = [float(axes.column(0.0)), float(axes.row(1.0))]
            for one in (one for one in tracing.arms if one.name in rebuilt and mode != _EDIT):
                (times, survival), axes = rebuilt[one.name], axes_of(tracing, one)
                corners = np.column_stack([axes.column(times), axes.row(survival)]).round(1).tolist()
                shown["lines"].append({"corners": corners, "colour": _REBUILT_COLOUR})
    canvas(figure.picture, shown, partial(_act, mode))
    if tracing.lines_lost:
        st.info(LINES_LOST)


def _act(mode: str, act: dict[str, Any]) -> None:
    figure, arm = in_hand(), arm_in_hand()
    if "points" in act:
        put_arm(with_points(arm, list(map(tuple, act["points"]))))
        return
    click, marks = tuple(act["click"]), figure.tracing.marks
    if mode == _AXES:
        change(marks=(*marks, click) if len(marks) < 4 else (click,))
        if len(marks) == 3:
            st.session_state["figure-mode"] = _TRACE
    elif mode == _TRACE and figure.picture:
        from dpem_core.figures._trace import trace  # SciPy would slow the first page

        found = trace(figure.picture, axes_of(figure.tracing), click, figure.tracing.crop)
        change_arm(points=found.points, incidence=found.incidence, doubts=found.doubts)
    elif mode == _END:
        put_arm(ended_at(arm, click[0], axes_of(figure.tracing, arm)))
    elif (corner := st.session_state.pop("crop-corner", None)) is None:
        st.session_state["crop-corner"] = click
    elif np.abs(np.subtract(click, corner)).min() > 20:
        change(crop=[*np.minimum(click, corner).tolist(), *np.maximum(click, corner).tolist()])
        st.session_state["figure-mode"] = _AXES
