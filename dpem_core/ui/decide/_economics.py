"""What the extrapolation means for the decision: QALYs, cost-effectiveness, the choice of curve, and waiting."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.appraisal.economics._cases import prepare_cases
from dpem_core.appraisal.economics._cautions import economic_cautions
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._waiting import prepare_waits, waits, why_no_waiting
from dpem_core.report.economics import _cases, _cost_effectiveness, _qalys, _waiting
from dpem_core.report.economics._words import SCREEN
from dpem_core.ui._session import appraisal_or_stop, edit_appraisal, workspace
from dpem_core.ui.decide._inputs import inputs
from dpem_core.ui.decide._uploads import own_model_view
from dpem_core.ui.widgets import _basic as ui

_OWN = "Your own model"


def economics_view() -> None:
    appraisal = appraisal_or_stop()
    controls, shown = st.columns([3, 8], gap="large")
    with shown:
        name = ui.switch("Show", [*_VIEWS, _OWN], "economics-view")
        try:
            own_model_view(appraisal) if name == _OWN else _VIEWS[name](Economics(appraisal))
        except InputError as error:  # the inputs must still be there, to put it right
            st.error(ui.escaped(str(error)))
    with controls:
        st.caption(SCREEN)
        inputs(appraisal)


def _is_prepared(economics: Economics, prepare: Callable[[Economics, Progress], None], key: Any, doing: str) -> bool:
    """Slow work goes on in the background. What it finds stays in the appraisal's memory, which `key` is within."""
    memory = economics.appraisal.remembered(("name",), secrets.token_hex)
    latest, structure = workspace().latest[doing], {"structure", "correlation", "transitions"}
    if not latest.request(
        repr((memory, key, economics.settings.model_dump(include=structure))), partial(prepare, economics)
    ):
        ui.wait_for(latest.has_news, doing)
        return False
    if latest.error:
        raise InputError(latest.error)
    return True


def _has_cases(economics: Economics) -> bool:
    settings = economics.settings
    key = settings.costs.stop_after, settings.utilities.age_adjusted, settings.utilities.norms, not settings.own_model
    return _is_prepared(economics, prepare_cases, key, "Trying every model and scenario")


def _lacks(reason: str) -> bool:
    if reason:
        st.info(ui.escaped(reason.replace("'progression_free' and 'progressed'", "each state").replace("'", "")))
    return bool(reason)


def _qalys_view(economics: Economics) -> None:
    if _lacks(economics.why_no_qalys()):
        return
    ui.belief(_qalys.qaly_sentences(economics))
    ui.alerts(st.warning, economic_cautions(economics))
    ui.table(_qalys.qaly_table(economics), "qalys")
    if _lacks(economics.why_no_severity()):
        return
    ui.table(_qalys.severity_table(economics), "severity")
    ui.bullets([_qalys.severity_sentence(economics)])
    if _has_cases(economics):
        ui.bullets(list(filter(None, [_qalys.other_weights(economics)])))


def _cost_effectiveness_view(economics: Economics) -> None:
    if _lacks(economics.why_no_comparison()):
        if not economics.why_no_costs():
            ui.table(_cost_effectiveness.cost_table(economics), "costs", not economics.settings.confidential)
        return
    saveable = not economics.settings.confidential
    ui.belief(_cost_effectiveness.cost_effectiveness_sentences(economics))
    ui.alerts(st.warning, economic_cautions(economics))
    ui.table(_cost_effectiveness.incremental_table(economics), "incremental", saveable)
    ui.let_it_paint()
    charts = {
        "plane": _cost_effectiveness.plane(economics),
        "chances": _cost_effectiveness.acceptability_chart(economics),
    }
    for column, (key, chart) in zip(st.columns(2, gap="medium"), charts.items(), strict=True):
        with column:
            ui.chart(chart, key, 380, saveable)
    ui.table(_cost_effectiveness.cost_table(economics), "costs", saveable)


def _curve_view(economics: Economics) -> None:
    of_one = "Your own model was run on one set of curves, so it cannot say." * bool(economics.settings.own_model)
    if _lacks(of_one or economics.why_no_net_benefit()) or not _has_cases(economics):
        return
    saveable, treated = not economics.settings.confidential, economics.arms[1:]
    if sentence := _cases.curve_sentence(economics):
        ui.belief([sentence])
    ui.chart(_cases.curve_chart(economics), "curve-matters", saveable=saveable)
    arm = ui.switch("Arm", treated, "tornado-arm") if len(treated) > 1 else treated[0]
    ui.chart(_cases.benefit_tornado(economics, arm), "benefit-tornado", saveable=saveable)


def _waiting_view(economics: Economics) -> None:
    def change(key: str, value: float | None) -> None:
        edit_appraisal(waiting=workspace().project.appraisal.waiting.replace(**{key: value}))

    if _lacks(why_no_waiting(economics.appraisal)):
        return
    waiting, is_priced = economics.settings.waiting, not economics.why_no_net_benefit()
    with st.container(horizontal=True):
        ui.number("A wait of, years", waiting.years, partial(change, "years"), required=True, step=0.5, width=200)
        if is_priced:
            ui.number("Patients treated a year", waiting.treated_a_year, partial(change, "treated_a_year"), width=200)
            stands = partial(change, "years_in_use")
            ui.number("Years the decision stands", waiting.years_in_use, stands, required=True, width=200)
    if not _is_prepared(economics, prepare_waits, waits(economics), "Simulating further follow-up"):
        return
    saveable = not (is_priced and economics.settings.confidential)
    ui.belief(_waiting.waiting_sentences(economics))
    ui.table(_waiting.waiting_table(economics), "waiting", saveable)
    ui.chart(_waiting.waiting_chart(economics), "waiting", 340, saveable)
    if not is_priced:
        st.caption("With utilities, a cost and a threshold, this also gives what the wait is worth.")


_VIEWS: dict[str, Callable[[Economics], None]] = {
    "QALYs": _qalys_view,
    "Cost-effectiveness": _cost_effectiveness_view,
    "Does the curve matter?": _curve_view,
    "Waiting": _waiting_view,
}
