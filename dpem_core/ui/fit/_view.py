"""Choosing models, running the fit, and seeing whether it converged."""

from typing import Any

import streamlit as st

from dpem_core._errors import counted
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._results import Results
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.model._dpem import Dpem
from dpem_core.report import _check_charts, _fit_tables, _tables
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, edit, is_blind, link_to, workspace
from dpem_core.ui.fit._model_controls import offered_models, own_setting
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._settings import horizon

_METHODS = {
    "splitting": "PDMP, splitting scheme",
    "exact": "PDMP, exact event times",
    "reversible_jump": "Reversible jump",
}


def model_choices(trial: TrialSummary) -> None:
    offered = offered_models(trial)
    baselines = [model for model in analysis().models if not isinstance(model, Dpem)]
    st.subheader("Your priors")
    ui.bullets(
        [f"{model.name}. {'' if is_blind() else ' '.join(belief_in_words(model))}" for model in priors_of(analysis())]
        or ["None."]
    )
    st.subheader("Standard models")
    ui.bound(
        st.pills,
        "Standard models",
        [name for name in offered if name in {model.name for model in baselines}],
        lambda names: edit(
            models=(*priors_of(analysis()), *(model for name, model in offered.items() if name in names))
        ),
        options=list(offered),
        selection_mode="multi",
        format_func=ui.escaped,
        label_visibility="collapsed",
        wrap=True,
    )
    for model in baselines:
        own_setting(model)
    horizon(trial)
    with st.expander("Advanced"):
        _sampler_settings()


def _sampler_settings() -> None:
    def change(**changes: Any) -> None:
        edit(sampler=analysis().sampler.replace(**changes))

    sampler = analysis().sampler
    left, right = st.columns(2)
    with left:
        ui.choice("Sampler", _METHODS, sampler.method, lambda method: change(method=method))
        ui.number("Effective draws wanted", sampler.ess, lambda ess: change(ess=int(ess)), step=500.0, required=True)
        ui.number("Seed", analysis().seed, lambda seed: edit(seed=int(seed)), required=True)
    with right:
        ui.number("Chains", sampler.chains, lambda chains: change(chains=int(chains)), required=True)
        ui.number(
            "Draws for each chain",
            sampler.draws,
            lambda draws: change(draws=None if draws is None else int(draws)),
            step=500.0,
            placeholder="Until converged",
        )
        ui.number_list(
            "Landmark years", analysis().report_times, lambda times: edit(report_times=times), placeholder="Round years"
        )


def run_controls() -> None:
    work = workspace()
    waiting, stale = [one.unfitted() for one in work.project.endpoints if one.trial], work.project.out_of_date()
    models, endpoints = sum(map(len, waiting)), sum(map(bool, waiting))
    label = f"Fit {counted(models, 'model')}" if models else "Every model is up to date"
    label += f", of {endpoints} endpoints" * (endpoints > 1)
    ui.job_button("fit", label, work.start_fit, "Fitting", disabled=not models, icon=":material/play_arrow:")
    if work.busy():
        st.caption("You can move to other pages, or reload this one. The fit goes on.")
    elif stale:
        st.warning(ui.escaped(f"Out of date, since their data or settings have changed: {', '.join(stale)}."))


def verdict(results: Results) -> None:
    sampled = [fit.sampling for fit in results.fits if fit.sampling]
    if sampled:
        figures = (
            f"R-hat is at most {max(s.rhat for s in sampled):.3f}, with at least {min(s.ess for s in sampled):,.0f} "
            "effective draws."
        )
        if all(sampling.converged for sampling in sampled):
            st.success(f"Converged: {figures}", icon=":material/check_circle:")
        else:
            st.warning(f"Not converged: {figures}", icon=":material/warning:")
    link_to("compare", "Next: compare the models")
    errors, warnings = _tables.problems(results)
    ui.alerts(st.error, [f"Failed. {error}" for error in errors])
    if not is_blind():
        ui.alerts(st.warning, warnings)


def diagnostics(results: Results) -> None:
    several = len(results.trial.arms) > 1
    fits = {fit.model + f", {fit.arm}" * several: fit for fit in results.working() if fit.sampling}
    if not fits or is_blind():
        return
    st.divider()
    fit = fits[ui.view(st.selectbox, "Trace plots for", list(fits), "traced", width=420)]
    charts = _check_charts.trace_charts(results, fit)
    for number, (column, chart) in enumerate(zip(st.columns(len(charts), gap="medium"), charts, strict=True)):
        with column:
            ui.chart(chart, f"trace-{number}", 240)
    st.caption("Converged chains overlap in one even band, with no trend.")
    if fit.sweep:
        ui.table(_fit_tables.sweep_table(fit), "sweep")
        ui.chart(_check_charts.sweep_chart(results.analysis, fit), "sweep", 300)
    with st.expander("Convergence of each model"):
        ui.table(_fit_tables.convergence_table(results))
