"""Saying what a file's columns and rows mean, and answering its questions."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError, Question
from dpem_core.data._doubts import Doubt, answered
from dpem_core.data._options import YEARS_IN, DataOptions
from dpem_core.formats._labels import categories
from dpem_core.formats._table import Table, as_text
from dpem_core.report._listing import Heading, Listing
from dpem_core.ui._session import attempt, workspace
from dpem_core.ui.data._column_table import column_table
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._project import Source

_NONE = ""
_MOST_VALUES = 50  # in a column that rows can be chosen by


def _in_hand() -> tuple[Source, DataOptions]:
    work = workspace()
    source = work.draft.source if work.draft else work.project.source
    assert source is not None
    return source, work.draft.options if work.draft else work.analysis.data


def _reread(**changes: Any) -> None:
    source, options = _in_hand()
    workspace().read(source, options.replace(**changes))


def mapping() -> None:
    source, options = _in_hand()
    try:
        table = workspace().table(source, options)
    except InputError:
        _file_options(options)
        return
    trial = None if workspace().draft else workspace().project.trial
    st.subheader("Columns")
    column_table(table, lambda: _in_hand()[1], partial(workspace().read, source))
    first, second = st.columns(2)
    with first:
        units = {unit: unit for unit in YEARS_IN}
        ui.choice("Unit", units, options.unit, lambda unit: _reread(unit=unit), placeholder="From the file")
    with second:
        ui.number("Cut follow-up at year", options.cut, lambda years: _reread(cut=years), placeholder="Not cut")
    if options.arm and trial:
        arms = {arm: arm for arm in sorted(trial.names)}
        ui.choice("Control arm", arms, trial.names[0], lambda arm: _reread(control=arm))
    with st.expander("More ways to read the file"):
        _row_options(table, options)
        _more_options(table, options)
        _file_options(options)


def _row_options(table: Table, options: DataOptions) -> None:
    chosen = [(name, value) for name, values in options.where for value in values]
    few = [column for column in table.columns if column.name and 1 < len(column.cells) <= _MOST_VALUES][:100]
    offered = [(column.name, label) for column in few for label in categories(column, [])[0]]

    def choose(pairs: list[tuple[str, str]]) -> None:
        _reread(where={name: [value for other, value in pairs if other == name] for name, _ in pairs})

    ui.bound(
        st.multiselect,
        "Read only the rows where",
        chosen,
        choose,
        options=list(dict.fromkeys([*chosen, *offered])),
        format_func=" = ".join,
        placeholder="All rows",
    )
    if options.dismiss:
        st.button("Ask the dismissed questions again", on_click=attempt(_reread, dismiss=()))


def _more_options(table: Table, options: DataOptions) -> None:
    if options.event in table.names and table.names.count(options.event) == 1:
        values = list(dict.fromkeys([*sorted(set(table.column(options.event).texts()))[:20], *options.event_value]))
        ui.bound(
            st.multiselect,
            "Values that mark the event",
            list(options.event_value),
            lambda chosen: _reread(event_value=chosen),
            options=values,
            placeholder="Found from the file",
        )
    if options.covariates:
        among = list(dict.fromkeys(options.covariates + options.categorical))
        ui.bound(
            st.multiselect,
            "Covariates whose numbers are categories",
            list(options.categorical),
            lambda chosen: _reread(categorical=chosen),
            options=among,
            placeholder="None",
        )
    ui.bound(
        st.toggle,
        "Drop rows that have a missing value",
        options.drop_incomplete,
        lambda on: _reread(drop_incomplete=on),
    )
    ui.bound(
        st.text_input,
        "Endpoint",
        options.endpoint or "",
        lambda code: _reread(endpoint=code or None),
        placeholder="Such as OS",
    )
    for label, name, choices in (
        ("Decimal mark", "decimal", ("point", "comma")),
        ("Times were rounded", "rounding", ("down", "nearest", "up", "none")),
        ("Order of dates", "date_order", ("day-first", "month-first")),
    ):
        ui.choice(
            label,
            {_NONE: "Found from the file"} | {one: one for one in choices},
            getattr(options, name) or _NONE,
            partial(_set, name),
        )


def _set(name: str, value: Any) -> None:
    _reread(**{name: value or None})


def _file_options(options: DataOptions) -> None:
    for label, name in (("Worksheet or data frame", "sheet"), ("Text encoding", "encoding")):
        ui.bound(
            st.text_input, label, getattr(options, name) or "", partial(_set, name), placeholder="Found from the file"
        )
    ui.number(
        "Line with the column names",
        options.header_line,
        lambda line: _set("header_line", line and int(line)),
        placeholder="Found from the file",
    )


def question() -> None:
    """What stops the file from being read, with a way to answer if there is one."""
    work = workspace()
    assert work.draft is not None
    problem = work.draft.problem
    if isinstance(problem, Question | Doubt):
        source, options = _in_hand()
        ui.question(problem, lambda changes: work.read(source, answered(options, changes)), "answer")
    else:
        st.error(ui.escaped(str(problem)), icon=":material/error:")
    with suppress(InputError):
        table = work.table(*_in_hand())
        columns = table.columns[:12]
        rows = [
            [str(line), *(as_text(c.cells[c.codes[at]])[:40] for c in columns)]
            for at, line in enumerate(table.lines[:8])
        ]
        ui.table(
            Listing("The first rows", [Heading(table.row_word.capitalize()), *(Heading(c.name) for c in columns)], rows)
        )
    if work.project.trial:
        st.button("Go back to the data as they were", on_click=lambda: setattr(work, "draft", None))
