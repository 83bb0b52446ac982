"""The workbook, the report and the slides."""

from functools import partial

import streamlit as st

from dpem_core.ui._session import analysis, edit, words, workspace
from dpem_core.ui.widgets import _basic as ui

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


def exports_view() -> None:
    from dpem_core.exports._powerpoint import slides_content
    from dpem_core.exports._word import report_content
    from dpem_core.exports._workbook import cycle_times, workbook_content

    project = workspace().project
    project.results.check_whole()
    results, length = project.results, analysis().cycle_length
    workbook, report, slides = st.columns(3, gap="medium", border=True)
    with slides:
        st.subheader("Slides")
        st.write("The Present page as PowerPoint, with text and tables that you can edit.")
        make = partial(slides_content, results)
        ui.download(
            st, "Download the slides", make, "slides.pptx", "slides", type="primary", disabled=not results.lead()
        )
    with report:
        st.subheader("Word report")
        st.write(
            "The base case on one page; then figures, methods, diagnostics, warnings, the elicitation record, and "
            "what is needed to reproduce it all. A current sensitivity analysis and back-test are included."
        )
        ui.download(
            st,
            "Download the report",
            partial(report_content, results, *project.studies()),
            "report.docx",
            "report",
            type="primary",
        )
    with workbook:
        st.subheader("Excel workbook")
        st.write(
            f"{words().survival.capitalize()} by cycle, 1,000 paired draws for probabilistic sensitivity analysis, and "
            "the parametric models as live formulas."
        )
        ui.choice(
            "Cycle length",
            {length: f"{length * 365.25:.4g} days"} | _CYCLES,
            length,
            lambda new: edit(cycle_length=new),
            width=220,
        )
        if base := analysis().base_case:
            others = [model.name for model in analysis().models if model.name != base]
            ticked = [name for name in analysis().draws_for if name in others]
            tick = partial(st.multiselect, options=others, placeholder="The base case alone")
            ui.bound(tick, "Also give draws for", ticked, lambda names: edit(draws_for=names))
        cycle_times(results)
        ui.download(
            st,
            "Download the workbook",
            partial(workbook_content, results),
            "extrapolation.xlsx",
            "workbook",
            type="primary",
        )
    st.caption("Each file is made when you click, which takes a few seconds. The report and workbook hold every model.")
