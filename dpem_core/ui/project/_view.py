"""Saving and opening work."""

import io
import zipfile

import streamlit as st

from dpem_core import _limits
from dpem_core.analysis._file import analysis_text, parse_analysis
from dpem_core.appraisal._file import appraisal_files
from dpem_core.ui._session import attempt, link_to, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._projects import project_list, saved_projects
from dpem_core.workspace._endpoints import is_appraisal
from dpem_core.workspace._project import Project
from dpem_core.workspace._project_format import project_content, read_project


def projects() -> None:
    work = workspace()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        empty = work.project.is_empty
        ui.bound(st.text_input, "Name of the open project", work.project.name, work.rename, disabled=empty, width=420)
        if work.saving:
            st.button("Start a new project", on_click=attempt(work.open, Project()), disabled=empty)
        else:
            with st.popover("Start a new project", disabled=empty):
                st.write("Autosave is off, so this discards the open work.")
                st.button("Discard it and start again", on_click=attempt(work.open, Project()))
    if entries := saved_projects():
        st.subheader("Your projects")
        project_list(entries, manage=True)
    elif empty:
        link_to("data", "Go to Data")


def saving() -> None:
    work = workspace()
    st.subheader("Download")
    st.write("A project is one file with the data, settings, judgements and results.")
    with_patients = st.toggle(
        "Include the patients' rows", True, help="Without them, the results can be read and exported but not refitted."
    )

    def content() -> bytes:
        return project_content(work.project if with_patients else work.project.without_patients())

    empty = not any(one.trial for one in work.project.endpoints)
    name = f"{ui.file_name(work.project.name) or 'analysis'}.dpem"
    ui.download(st, "Download the project", content, name, "save-project", type="primary", disabled=empty)
    st.write(
        "An analysis file holds the settings alone. With the data file beside it, `dpem run analysis.toml` gives "
        "the same numbers."
    )
    ui.download(
        st,
        "Download the analysis file",
        lambda: analysis_text(work.analysis),
        "analysis.toml",
        "save-analysis",
        disabled=work.project.trial is None,
    )
    if is_appraisal(work.project):
        st.write("For `dpem appraise appraisal.toml`, the files of every endpoint come together.")
        ui.download(
            st, "Download the appraisal's files", lambda: _archive(work.project), "appraisal.zip", "save-appraisal"
        )


def _archive(project: Project) -> bytes:
    analyses = {one.kind: one.analysis for one in project.endpoints if one.kind and one.trial}
    with zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in appraisal_files(analyses, project.appraisal).items():
            archive.writestr(name, text)
    return output.getvalue()


def _open(name: str, content: bytes) -> None:
    if name.lower().endswith(".toml"):
        workspace().adopt_analysis(parse_analysis(content, folder=None)[0])
    else:
        workspace().open(read_project(content))
    st.session_state["opened"] = name


def opening() -> None:
    work = workspace()
    st.subheader("Open a file")
    st.write(
        ("A project joins your list." if work.saving else "A project takes the place of the open work.")
        + " An analysis file replaces the open project's settings, and keeps its data."
    )
    ui.upload(
        "A project (.dpem) or an analysis file (.toml)",
        ["dpem", "toml"],
        lambda file: _open(file.name, file.getvalue()),
        "project-file",
        max_upload_size=_limits.PROJECT_BYTES // 2**20,
    )
    if name := st.session_state.pop("opened", None):
        st.success(ui.escaped(f"Opened {name}."))
        link_to(
            *(("compare", "See the results") if work.project.current and not work.draft else ("data", "Go to Data"))
        )


def autosave() -> None:
    work = workspace()
    st.subheader("Autosave")
    if work.autosave is None:
        st.write("Autosave is off for this server. The work survives a reload, but not a restart.")
    elif work.saving:
        st.write(
            "Every change to the open project, with the patients' rows, is saved in this folder. Only the account "
            "that runs dpem can read it."
        )
        st.code(str(work.autosave.folder), language=None, wrap_lines=True)
        st.button(
            "Delete the autosave and stop saving", icon=":material/delete:", on_click=work.set_saving, args=(False,)
        )
    else:
        st.write("The autosave is deleted. The open work is in memory only.")
        st.button("Start saving again", on_click=work.set_saving, args=(True,))
