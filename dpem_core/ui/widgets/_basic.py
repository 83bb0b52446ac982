"""Widgets that pages share. A user's text reaches the screen only through these, escaped."""

import re
import time
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from inspect import signature
from itertools import count
from typing import Any

import streamlit as st

from dpem_core._endpoints import WORDS
from dpem_core._errors import InputError, Question
from dpem_core.data._doubts import Doubt
from dpem_core.report._chart import Chart
from dpem_core.report._listing import Listing
from dpem_core.report._plotly import plotly_figure
from dpem_core.ui._session import attempt, workspace

_POLL_SECONDS, _PAINT_SECONDS = 0.4, 0.05
_ABSENT = object()


def escaped(text: str) -> str:
    """For anything that Streamlit reads as Markdown.

    It finds emoji, icons, arrows and links after it has removed backslashes, so a word joiner breaks those up.
    """
    joined = re.sub(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[<>~-])(?=[-=>])", "\u2060", " ".join(text.split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def heading(title: str, lead: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.title(title)
        endpoint_switch()
        name = workspace().project.name
        st.html(f"<div class='dpem-project'>{escape(name and f'Project: {name}')}</div>")
    st.caption(lead)


def endpoint_switch() -> None:
    work = workspace()
    if work.project.others:
        bound(
            st.segmented_control,
            "Endpoint on view",
            work.project.kind,
            work.turn_to,
            options=[one.kind for one in work.project.endpoints],
            format_func=lambda kind: WORDS[kind].survival.capitalize(),
            required=True,
            label_visibility="collapsed",
        )


def bound(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    change: Callable[[Any], object],
    key: str = "",
    may_be_emptied: bool = False,
    **options: Any,
) -> None:
    """A widget that always shows the work's own value, and changes the work only when the user changes it.

    A poll from the browser carries every widget's value, and one that was already on its way when the work changed
    looks to Streamlit like an edit. So a widget whose value is changed from outside is replaced by a new one, and only
    a new value in the newest widget counts. A browser that redraws a widget may also send its default, so that is the
    work's value too.
    """
    state, memory = st.session_state, f"bound-{key or label}"
    turn, shown = state.get(memory, (0, _ABSENT))
    if shown != value or f"{memory}-{turn}" not in state:
        turn += 1
        state[memory] = turn, value

    def edited() -> bool:
        newest, known = state[memory]
        return newest == turn and state.get(f"{memory}-{turn}", known) != known

    def apply() -> None:
        if edited():
            new = state[f"{memory}-{turn}"]
            attempt(change, new)()
            state[memory] = turn, new

    if edited():  # its callback was cut off by a later event
        apply()
        st.rerun()
    options |= _as_default(widget, None if may_be_emptied else value, options.get("options", ()))
    if may_be_emptied and value is not None:  # that needs a default of None, so it is told its value every time
        state[f"{memory}-{turn}"] = value
    widget(label, key=f"{memory}-{turn}", on_change=apply, **options)


def _as_default(widget: Callable[..., Any], value: Any, options: Sequence[Any]) -> dict[str, Any]:
    takes = signature(widget).parameters
    if "index" in takes:
        return {"index": options.index(value) if value in options else None}
    return {"default" if "default" in takes else "value": value}


def choice(
    label: str, options: dict[Any, str], value: Any, change: Callable[[Any], object], key: str = "", **more: Any
) -> None:
    """A list to choose from. Its labels are shown as plain text."""

    def chosen(new: Any) -> None:
        if new is None or new in options:  # when a label has changed, the browser sends back the old one
            change(new)

    bound(
        st.selectbox,
        label,
        value if value in options else None,
        chosen,
        key,
        options=list(options),
        format_func=options.get,
        **more,
    )


def number(
    label: str, value: float | None, change: Callable[[Any], object], key: str = "", required: bool = False, **more: Any
) -> None:
    """Its range is left to the settings, whose messages name the limit."""
    bound(
        st.number_input,
        label,
        value if value is None else float(f"{value:.{6 if abs(value) < 1_000 else 12}g}" if value % 1 else value),
        change,
        key,
        may_be_emptied=not required,
        **{"step": 1.0, "format": "%g", **more},
    )


def _numbers_in(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.replace(",", " ").split())
    except ValueError:
        raise InputError(f"'{text[:60]}' is not a list of numbers, such as 1, 2.5, 5.") from None


def number_list(
    label: str, values: tuple[float, ...], change: Callable[[tuple[float, ...]], object], **more: Any
) -> None:
    bound(
        st.text_input,
        label,
        ", ".join(f"{value:g}" for value in values),
        lambda text: change(_numbers_in(text)),
        **more,
    )


def view(widget: Callable[..., Any], label: str, options: Sequence[Any], key: str, **more: Any) -> Any:
    """A choice of what to look at. It is remembered between pages, but is no part of the work."""
    if st.session_state.get(key) not in options:
        st.session_state[key] = options[0]
    bound(
        widget, label, st.session_state[key], partial(st.session_state.__setitem__, key), key, options=options, **more
    )
    return st.session_state[key]


def switch(label: str, options: Sequence[str], key: str) -> str:
    return view(
        st.segmented_control, label, options, key, required=True, format_func=escaped, label_visibility="collapsed"
    )


def upload(label: str, kinds: Sequence[str], receive: Callable[[Any], object], key: str, **options: Any) -> None:
    """The uploader empties itself afterwards: the work, not the widget, says what is loaded."""
    turn = st.session_state.setdefault(f"{key}-turn", 0)

    def received() -> None:
        if st.session_state[f"{key}-turn"] == turn and (files := st.session_state.get(f"{key}-{turn}")):
            st.session_state[f"{key}-turn"] += 1
            receive(files)

    st.file_uploader(label, list(kinds), key=f"{key}-{turn}", on_change=attempt(received), **options)


def question(problem: Question | Doubt, answer: Callable[[dict[str, Any]], object], key: str) -> None:
    """A list for a choice among names, and a button for each way to read a doubt."""
    st.warning(escaped(problem.problem), icon=":material/help:")
    if isinstance(problem, Question) and problem.choices:
        options = {one: one for one in problem.answers}
        choice(
            "Your answer", options, None, lambda one: answer(problem.answers[one]), f"{key}-{problem.option}", width=360
        )
        return
    with st.container(horizontal=True):
        for words, changes in problem.answers.items():
            st.button(escaped(words[0].upper() + words[1:]), key=f"{key}-{words}", on_click=attempt(answer, changes))


def let_it_paint() -> None:
    """A browser that gets numbers and charts together shows neither until it has drawn the charts."""
    time.sleep(_PAINT_SECONDS)


def bullets(texts: Sequence[str]) -> None:
    if texts:
        st.html(f"<ul class='dpem-list'>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>")


def belief(sentences: Sequence[str]) -> None:
    st.html(f"<div class='dpem-belief'>{'<br>'.join(map(escape, sentences))}</div>")


def alerts(show: Callable[..., Any], texts: Sequence[str]) -> None:
    if texts:
        show("\n".join(f"{'- ' * (len(texts) > 1)}{escaped(text)}" for text in texts))


def file_name(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60]


def _title_bar(title: str) -> Any:
    bar = st.container(horizontal=True, vertical_alignment="center", wrap=False)
    bar.html(f"<div class='dpem-title'>{escape(title)}</div>")
    return bar


def download(place: Any, label: str, make: Callable[[], bytes | str], name: str, key: str, **options: Any) -> None:
    """The file is made on the click."""
    options = {"icon": ":material/download:"} | options
    place.download_button(label, make, name, key=key, on_click="ignore", **options)


def table(listing: Listing, key: str = "", saveable: bool = True) -> None:
    if not listing.rows:
        return
    key = key or file_name(listing.title)
    kinds = ["number" if heading.style else "text" for heading in listing.headings]
    header = "".join(
        f"<th class='{kind}'>{escape(h.name)}</th>" for kind, h in zip(kinds, listing.headings, strict=True)
    )
    by_arm = listing.headings[1:2] == [("Arm", "")] and listing.headings[0].name == "Model"
    rows = listing.text_rows()
    starts = [by_arm and at > 0 and row[1] != rows[at - 1][1] for at, row in enumerate(rows)]
    body = "".join(
        f"<tr class='{'new-group' * start}'>{''.join(map(_cell, row, kinds))}</tr>"
        for start, row in zip(starts, rows, strict=True)
    )
    with st.container(key=f"table-{key}", gap="xxsmall"):
        bar = _title_bar(listing.title)
        if saveable:
            download(bar, "CSV", listing.csv, f"{file_name(listing.title)}.csv", f"csv-{key}", type="tertiary")
        st.html(
            f"<div class='dpem-scroll'><table class='dpem-table'><thead><tr>{header}</tr></thead><tbody>{body}</tbody>"
            f"</table></div><div class='dpem-note'>{escape(listing.note)}</div>"
        )


def _cell(text: str, kind: str) -> str:
    estimate, bracket, limits = text.partition(" (") if kind == "number" else (text, "", "")
    return f"<td class='{kind}'>{escape(estimate)}<span class='limits'>{escape(bracket + limits)}</span></td>"


def _save_menu(bar: Any, shown: Chart, key: str) -> None:
    def image(kind: Any) -> Callable[[], bytes]:
        def make() -> bytes:
            from dpem_core.report import _matplotlib

            return _matplotlib.image(shown, kind)

        return make

    menu = bar.popover("Save", icon=":material/download:", type="tertiary", key=f"save-{key}")
    for kind, make in (("png", image("png")), ("svg", image("svg")), ("csv", shown.csv)):
        download(menu, kind.upper(), make, f"{file_name(shown.title)}.{kind}", f"{kind}-of-{key}", type="tertiary")


def chart(shown: Chart, key: str, height: int = 400, saveable: bool = True) -> None:
    height = 130 + 30 * len(shown.rows) if shown.rows else height
    with st.container(key=f"chart-{key}", gap=None):
        bar = _title_bar(shown.title)
        if saveable:
            _save_menu(bar, shown, key)
        figure = plotly_figure(shown, int(height * (1 + 0.75 * (shown.grid[0] - 1))))
        st.plotly_chart(figure, key=f"plot-{key}", theme=None, config={"displayModeBar": False}, alt=shown.title)


@st.fragment(run_every=_POLL_SECONDS)
def job_banner(name: str, title: str, has_news: Callable[[], bool] = bool) -> None:
    """Progress and Cancel, until the job ends or `has_news`, when the whole page is drawn again."""
    job = workspace().jobs.get(name)
    if job is None or not job.active or has_news():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.progress(job.share, escaped(": ".join(filter(None, (title, job.text)))))
        st.button("Cancel", key=f"cancel-{name}", on_click=job.cancel)


def job_button(name: str, label: str, start: Callable[[], object], doing: str, **options: Any) -> None:
    """A button that starts a job, and gives way to its progress while it runs."""
    job = workspace().jobs.get(name)
    with st.container():
        if job and job.active:
            job_banner(name, doing)
            return
        st.button(label, key=f"start-{name}", on_click=attempt(start), **{"type": "primary", **options})
        if job and job.state == "failed":
            st.error(escaped(job.error))
        elif job and job.state == "cancelled":
            st.info("Cancelled." + " The models that had finished are kept." * (name == "fit"))


def wait_for(ready: Callable[[], bool], text: str) -> None:
    """Only a poll starts the page again, so that the controls below this are not kept waiting."""
    polls = count()

    @st.fragment(run_every=0.2)
    def poll() -> None:
        if next(polls) and ready():
            st.rerun()
        st.caption(f":material/progress_activity: {text}")

    poll()
