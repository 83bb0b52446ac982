"""The models side by side, under the scenario that the analyst chooses."""

from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import streamlit as st

from dpem_core._errors import counted
from dpem_core.analysis._results import Results
from dpem_core.report import _charts, _fit_tables, _tables
from dpem_core.report._methods import adjustments
from dpem_core.ui._session import analysis, attempt, edit, trial_or_stop, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._settings import floor_toggle

_EFFECTS = {
    "continues": "As each model has it",
    "lasts": "Lasts, as the trial left it",
    "stops": "Stops",
    "wanes": "Wanes",
}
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


def scenario_controls() -> None:
    """These act on the draws, so they need no refit."""
    effect, trial = analysis().treatment_effect, trial_or_stop()

    def set_kind(kind: str) -> None:
        start = None if kind in ("continues", "lasts") else effect.start or float(round(trial.follow_up + 2))
        edit(treatment_effect={"kind": kind, "start": start, "end": start + 5 if start and kind == "wanes" else None})

    def set_time(**changes: Any) -> None:
        edit(treatment_effect=effect.replace(**changes))

    with st.popover("Scenario and discounting", icon=":material/tune:"):
        ui.number(
            "Discount rate, % a year",
            round(100 * analysis().discount_rate, 8),
            lambda rate: edit(discount_rate=rate / 100),
            step=0.5,
            required=True,
        )
        floor_toggle("floor-on-compare")
        if len(trial.arms) > 1 or analysis().comparators or effect.kind != "continues":
            ui.choice("The treatment's effect", _EFFECTS, effect.kind, set_kind, "scenario-kind")
        if effect.start is not None:
            ui.number("From year", effect.start, lambda year: set_time(start=year), required=True)
        if effect.end is not None:
            ui.number("Gone by year", effect.end, lambda year: set_time(end=year), required=True)


def chosen_models(results: Results) -> Results:
    """Remembered as those hidden, so that a newly fitted model is shown."""
    names = list(dict.fromkeys(fit.model for fit in results.fits))
    hidden = st.session_state.get("hidden-models", set())
    shown = [name for name in names if name not in hidden] or names

    def choose(chosen: list[str]) -> None:
        st.session_state["hidden-models"] = set(names) - set(chosen)

    with st.popover(
        f"{len(shown)} of {counted(len(names), 'model')}", icon=":material/filter_list:", key="model-filter"
    ):
        ui.bound(
            st.pills,
            "Models to show",
            shown,
            choose,
            options=names,
            selection_mode="multi",
            format_func=ui.escaped,
            width=520,
            wrap=True,
        )
    return replace(results, fits=tuple(fit for fit in results.fits if fit.model in shown))


def notices(results: Results) -> None:
    work = workspace()
    if (waiting := [model.name for model in work.project.unfitted()]) and not work.busy():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning(ui.escaped(f"Out of date or not yet fitted, and so not shown: {', '.join(waiting)}."))
            st.button("Fit now", type="primary", on_click=attempt(work.start_fit))
    ui.alerts(st.info, adjustments(results.analysis))
    errors, warnings = _tables.problems(results)
    ui.alerts(st.error, [f"Failed. {error}" for error in errors])
    if warnings:
        with st.expander(counted(len(warnings), "warning"), icon=":material/warning:", key="warnings"):
            ui.bullets(warnings)


def _bands(results: Results, key: str) -> list[str]:
    models = results.models()
    return st.multiselect(
        "95% bands for", models, _charts.default_bands(results), key=f"{key}-{models}", placeholder="No model"
    )


def curves(results: Results) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        span = ui.switch("Period", ["To the horizon", "Follow-up only"], "period")
        banded = _bands(results, "bands")
    until = results.trial.follow_up if span == "Follow-up only" else None
    places = st.columns(2, gap="large") if len(results.trial.arms) == 1 else [st.container(), st.container()]
    with places[0]:
        ui.chart(_charts.survival_chart(results, until, banded), "survival", 460)
    with places[1]:
        ui.chart(_charts.hazard_chart(results, until, banded), "hazard", 460)


def mean_survival(results: Results) -> None:
    ui.chart(_charts.mean_survival_chart(results), "means")
    ui.table(_tables.mean_survival_table(results), "means")
    ui.table(_tables.landmark_table(results), "landmarks")


def gains(results: Results) -> None:
    if not results.pairs():
        st.info(f"{words().gained.capitalize()} need two or more arms, and a model that fitted both.")
        return
    ui.chart(_charts.gain_chart(results), "gains")
    ui.table(_tables.gain_table(results), "gains")
    ui.chart(_charts.hazard_ratio_chart(results, _bands(results, "ratio-bands")), "ratio", 420)


def fit_to_trial(results: Results) -> None:
    tables = _fit_tables.fit_tables(results)
    for column, table in zip(cycle(st.columns(2, gap="large")), tables, strict=False):
        with column:
            ui.table(table)
    st.caption("The smoothed hazard, Cox hazard ratio and Schoenfeld test are on the Data page, under Hazard checks.")


def exports(_shown: Results) -> None:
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
