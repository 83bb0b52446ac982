"""The models side by side."""

from dataclasses import replace
from itertools import cycle

import streamlit as st

from dpem_core._errors import counted
from dpem_core.analysis._results import Results
from dpem_core.report import _charts, _fit_tables, _tables
from dpem_core.ui._session import words
from dpem_core.ui.widgets import _basic as ui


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
