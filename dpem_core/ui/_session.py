"""How pages reach the user's work. The work lives on the server; the browser session holds only what is on view."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

import streamlit as st

from dpem_core._assets import APP_FOLDER
from dpem_core._endpoints import WORDS, Words
from dpem_core._errors import FitError, InputError
from dpem_core.analysis._analysis import Analysis, words_of
from dpem_core.analysis._results import Results
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.data._examples import OFFERED
from dpem_core.data._survival import SurvivalData
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._server import COOKIE, is_own_machine, workspaces
from dpem_core.workspace._endpoints import appraised, is_appraisal
from dpem_core.workspace._facts import awaits_endpoint
from dpem_core.workspace._workspace import Workspace
from dpem_core.workspace._workspaces import is_token, new_token

PAGES = {
    "data": "table_chart",
    "elicit": "tune",
    "fit": "play_circle",
    "compare": "stacked_line_chart",
    "decide": "gavel",
    "present": "co_present",
    "project": "folder",
}


def page(name: str) -> Any:
    path = APP_FOLDER / "pages" / f"{name}.py"
    return st.Page(
        path, title=name.capitalize(), icon=f":material/{PAGES[name]}:", url_path=name, default=name == "data"
    )


def workspace() -> Workspace:
    if is_own_machine(st.context.headers):
        return workspaces().get(None)
    # The cookie comes first: reading the session lets Streamlit cut a callback off, and a click would be lost.
    token = st.context.cookies.get(COOKIE, "")
    return workspaces().get(token if is_token(token) else st.session_state.setdefault("token", new_token()))


def analysis() -> Analysis:
    return workspace().analysis


def words() -> Words:
    """New data may be of another event than the drifts that came with the last."""
    return WORDS[None] if awaits_endpoint(analysis()) else words_of(analysis())


def edit(**changes: Any) -> None:
    workspace().edit(lambda old: old.replace(**changes))


def edit_appraisal(**changes: Any) -> None:
    workspace().change(lambda old: replace(old, appraisal=old.appraisal.replace(**changes)))


def entered() -> dict[str, Any]:
    """The widgets' values by key, for a callback. Reading them one by one would let a later event cut it off."""
    return st.session_state.to_dict()


class _Overtaken(InputError):
    pass


def check_still_there(is_there: object) -> None:
    """Drops a control's change if an earlier one has removed what it was for."""
    if not is_there:
        raise _Overtaken("The work has changed since this page was drawn. Reload it.")


def attempt(action: Callable[..., object], *arguments: Any, **keywords: Any) -> Callable[[], None]:
    """A callback whose refusal is shown at the top of the page, and changes nothing.

    It may follow other changes with no page drawn between them, so `action` must read the work and the form afresh.
    """

    def callback() -> None:
        try:
            action(*arguments, **keywords)
        except _Overtaken:
            pass
        except (InputError, FitError) as error:
            st.session_state["problem"] = str(error)

    return callback


def take_problem() -> str:
    return st.session_state.pop("problem", "")


def link_to(name: str, label: str) -> None:
    st.page_link(page(name), label=label, icon=":material/arrow_forward:")


def go_to(name: str, tab: str = "") -> NoReturn:
    if tab:
        st.session_state[f"{name}-tab"] = tab
    st.switch_page(page(name))


def fit_example(name: str) -> NoReturn:
    """From one click to its comparison. The models appear there as they are fitted."""
    work = workspace()
    attempt(work.open_example, name)()
    if "problem" in st.session_state or work.inherited:  # the Data page has a question first
        go_to("data")
    attempt(work.start_fit)()
    go_to("compare")


def trial_or_stop() -> TrialSummary:
    work = workspace()
    if work.draft or work.project.trial is None:
        _point_to_data(work)
    return work.project.trial


def _point_to_data(work: Workspace) -> NoReturn:
    if work.draft:
        st.info("The data file still has a question to answer.")
    else:
        st.info("Start with a trial: upload yours, or look around with an example.")
        if st.button("Use the colon cancer example", type="primary"):
            fit_example(OFFERED[0])
    link_to("data", "Go to Data")
    st.stop()


def data_or_refuse() -> SurvivalData:
    if (data := workspace().project.data) is None:
        raise InputError("This needs the patients' rows, and the project was saved without them. Upload the data file.")
    return data


def is_blind() -> bool:
    """One endpoint's extrapolation would give away another's."""
    return any(one.analysis.elicitation and one.analysis.elicitation.blind for one in workspace().project.endpoints)


def results_or_stop() -> Results:
    trial_or_stop()
    work = workspace()
    if is_blind():
        st.info("Blind mode is on: every extrapolation is hidden until the experts' judgements are in.")
        link_to("elicit", "Go to the meeting")
        st.stop()
    if not work.project.current and work.busy():
        st.info("The models will appear here as they are fitted.")
        st.stop()
    if not work.project.current:
        st.info(
            "The results are out of date: their data or settings have changed."
            if work.project.out_of_date()
            else "No model has been fitted yet."
        )
        st.button("Fit the models", type="primary", on_click=attempt(work.start_fit))
        link_to("fit", "Go to Fit")
        st.stop()
    return work.project.results


def appraisal_if_any() -> Appraisal | None:
    """None for one endpoint's results alone, and while another's are awaited."""
    with suppress(InputError, FitError):
        return appraised(project) if is_appraisal(project := workspace().project) else None
    return None


def appraisal_or_stop() -> Appraisal:
    """The shell shows what stops it."""
    project = workspace().project
    try:
        return appraised(project)
    except (InputError, FitError):
        if project.appraisal.structure != "partitioned":
            st.button("Use partitioned survival", on_click=attempt(edit_appraisal, structure="partitioned"))
        raise
