"""The workbook, the report and the slides."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import streamlit as st

from dpem_core.appraisal.economics._economics import Economics
from dpem_core.ui._session import analysis, appraisal_or_stop, edit, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._endpoints import is_appraisal
from dpem_core.workspace._project import Project

_CYCLES = {
    7 / 365.25: "1 week",
    14 / 365.25: "2 weeks",
    21 / 365.25: "3 weeks",
    28 / 365.25: "4 weeks",
    1 / 12: "1 month",
    0.25: "3 months",
    0.5: "6 months",
    1.0: "1 year",
}
_TOGETHER = "The whole appraisal"


class _Makers(NamedTuple):
    workbook: Callable[[], bytes]
    report: Callable[[], bytes]
    slides: Callable[[], bytes] | None


def _of_the_appraisal(project: Project) -> _Makers:
    from dpem_core.exports._appraisal_slides import appraisal_slides_content
    from dpem_core.exports._appraisal_word import appraisal_report_content
    from dpem_core.exports._appraisal_workbook import appraisal_workbook_content

    appraisal = appraisal_or_stop()
    for results in appraisal.endpoints.values():
        results.check_whole()
    Economics(appraisal)  # inputs that no longer fit are refused here, and not on the click
    studies = {one.kind: one.studies() for one in project.endpoints if one.kind}
    return _Makers(
        partial(appraisal_workbook_content, appraisal),
        partial(appraisal_report_content, appraisal, studies),
        partial(appraisal_slides_content, appraisal),
    )


def _of_one_endpoint(project: Project) -> _Makers:
    from dpem_core.exports._powerpoint import slides_content
    from dpem_core.exports._word import report_content
    from dpem_core.exports._workbook import workbook_content

    (results := project.results).check_whole()
    slides = partial(slides_content, results) if results.lead() else None
    return _Makers(partial(workbook_content, results), partial(report_content, results, *project.studies()), slides)


def exports_view() -> None:
    from dpem_core.exports._workbook import cycle_times

    project, alone = workspace().project, f"{words().survival.capitalize()} alone"
    # With overall survival alone and no inputs it comes second, for a user's own model to be run on.
    options = [_TOGETHER, alone] if is_appraisal(project) else [alone, _TOGETHER]
    is_offered = is_appraisal(project) or (project.kind == "overall" and project.results.lead() is not None)
    together = is_offered and ui.switch("Export", options, f"exported-{is_appraisal(project)}") == _TOGETHER
    make = (_of_the_appraisal if together else _of_one_endpoint)(project)
    workbook, report, slides = st.columns(3, gap="medium", border=True)
    with slides:
        st.subheader("Slides")
        st.write("The Present page as PowerPoint, with text and tables that you can edit.")
        _download("slides", make.slides, "slides.pptx")
    with report:
        st.subheader("Word report")
        st.write(
            "The base case on one page; then figures, methods, diagnostics, warnings, the elicitation record, and "
            "what is needed to reproduce it all. A current sensitivity analysis and back-test are included."
        )
        _download("report", make.report, "report.docx")
    with workbook:
        st.subheader("Excel workbook")
        st.write(
            "Each state's share by cycle, and 1,000 draws, in which one column is one draw for every arm and endpoint."
            if together
            else f"{words().survival.capitalize()} by cycle, 1,000 paired draws for probabilistic sensitivity "
            "analysis, and the parametric models as live formulas."
        )
        _workbook_choices(together)
        cycle_times(project.results)
        _download("workbook", make.workbook, "extrapolation.xlsx")
    st.caption("Each file is made when you click, which takes a few seconds.")


def _download(what: str, make: Callable[[], bytes] | None, name: str) -> None:
    ui.download(st, f"Download the {what}", make or bytes, name, what, type="primary", disabled=make is None)


def _workbook_choices(together: bool) -> None:
    length = analysis().cycle_length
    lengths = {length: f"{length * 365.25:.4g} days"} | _CYCLES
    ui.choice("Cycle length", lengths, length, lambda new: edit(cycle_length=new), width=220)
    if not together and (base := analysis().base_case):
        others = [model.name for model in analysis().models if model.name != base]
        ticked = [name for name in analysis().draws_for if name in others]
        tick = partial(st.multiselect, options=others, placeholder="The base case alone")
        ui.bound(tick, "Also give draws for", ticked, lambda names: edit(draws_for=names))
