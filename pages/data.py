import streamlit as st

from dpem_core.ui._session import trial_or_stop, workspace
from dpem_core.ui.data import _view as view
from dpem_core.ui.data._endpoints import endpoints_section, plain_offers
from dpem_core.ui.data._evidence import outside_evidence
from dpem_core.ui.data._figure import from_a_figure
from dpem_core.ui.data._mapping import mapping, question
from dpem_core.ui.data._population import general_population
from dpem_core.ui.widgets._basic import heading
from dpem_core.ui.widgets._facts import trial_questions
from dpem_core.ui.widgets._glance import glance
from dpem_core.ui.widgets._settings import horizon

work = workspace()
trial = work.project.trial
heading("Data", "Load a trial, and check that it was read as you meant.")
if work.project.is_empty and not work.draft and not st.session_state.get("from-a-figure"):
    view.welcome()
if not trial and not work.draft:
    if work.project.figures or st.session_state.get("from-a-figure"):
        with st.expander("Load patients' rows instead"):
            view.choose_source()
        from_a_figure()
    else:
        view.choose_source(offer_figure=True)
        view.earlier_work()
    st.stop()

if not work.draft and not work.project.data:
    st.info("This project was saved without its patients. Upload the data file to refit anything.")
view.inherited_settings()
with st.expander("Load other data"):
    view.choose_source()
with st.expander("Endpoints"):
    endpoints_section()
overview, checks, population, evidence, figure = st.tabs(
    ["Trial", "Hazard checks", "General population", "Outside evidence", "From a figure"],
    key="data-tab",
    on_change="rerun",
)
with overview:
    columns, result = st.columns([2, 3], gap="large")
    with columns:
        if work.draft or work.project.source:
            mapping()
        if trial and not work.draft:
            view.rebuilt_controls(trial)
            trial_questions()
            horizon(trial)
    with result:
        if work.draft:
            question()
        elif trial:
            glance()
            plain_offers()
            view.overview(trial)
if checks.open:
    with checks:
        view.hazard_checks(trial_or_stop())
if population.open:
    with population:
        general_population()
if evidence.open:
    with evidence:
        outside_evidence(trial_or_stop())
if figure.open:
    with figure:
        from_a_figure()
