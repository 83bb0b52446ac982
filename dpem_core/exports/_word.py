"""The Word report, and the elicitation record that is part of it."""

from dpem_core._errors import years
from dpem_core.analysis._analysis import Analysis, priors_of, words_of
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import all_scenarios, judged_arms
from dpem_core.analysis._studies import Backtest, Sensitivity
from dpem_core.elicitation._record import now, topic_of
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.exports._document import Document
from dpem_core.model._dpem import for_arm
from dpem_core.report import _base_case, _charts, _check_charts, _elicitation, _fit_tables, _tables
from dpem_core.report._checklist import checklist
from dpem_core.report._findings import how_it_acts
from dpem_core.report._fitted import fitted_table
from dpem_core.report._methods import adjustments, describe_belief, methods_paragraphs
from dpem_core.report._provenance import provenance_table, settings_text


def report_content(results: Results, sensitivity: Sensitivity | None = None, backtest: Backtest | None = None) -> bytes:
    document = Document("Survival extrapolation report")
    analysis, words = results.analysis, results.words
    document.paragraph(
        f"{words.survival.capitalize()}, to {years(analysis.horizon)}. Written {_elicitation.when(now())}."
    )
    endpoint_sections(document, results, sensitivity, backtest, "analysis.toml")
    return document.content()


def endpoint_sections(
    document: Document, results: Results, sensitivity: Sensitivity | None, backtest: Backtest | None, file_name: str
) -> None:
    analysis, words = results.analysis, results.words
    _tables.prepare(results, with_bands=True)
    _first_page(document, results)
    _base_case_section(document, results, backtest)
    _assumptions(document, results)
    document.heading("Data")
    document.table(_tables.trial_table(results.trial, words))
    document.bullets([note for note in results.trial.notes if note != results.trial.rounding])  # that is in Methods
    document.chart(_charts.kaplan_meier_chart(results.trial, words), ", with 95% bands")
    if results.data is not None and len(results.data.arms) > 1:
        document.paragraph(_fit_tables.cox_sentence(results.data))
    document.heading("Methods")
    for paragraph in methods_paragraphs(results):
        document.paragraph(paragraph)
    if results.working():
        _outcomes(document, results)
    if sensitivity:
        document.heading("Sensitivity analysis")
        gains = sensitivity.base.life_years_gained
        for arm in gains or sensitivity.base.mean_survival:
            document.chart(_check_charts.tornado_chart(sensitivity, arm, bool(gains), results))
    if backtest:
        document.heading("Back-test")
        document.chart(_check_charts.backtest_chart(backtest, backtest.basis, words))
    document.heading("Appendix: every model's results", new_page=True)
    for table in (_tables.mean_survival_table, _tables.gain_table, _tables.landmark_table):
        document.table(table(results))
    if sensitivity:
        document.table(_tables.sensitivity_table(sensitivity, words))
    if backtest:
        document.table(_tables.backtest_table(backtest, words))
    _diagnostics(document, results)
    document.heading("Elicitation record")
    _record(document, analysis)
    document.heading("To reproduce these results")
    document.table(provenance_table(results))
    document.paragraph(f"Save what follows as {file_name} beside the data file, and run: dpem run {file_name}")
    document.paragraph(settings_text(analysis), size=8, font="Courier New")


def record_content(analysis: Analysis) -> bytes:
    document = Document("Elicitation record")
    _record(document, analysis)
    return document.content()


def _first_page(document: Document, results: Results) -> None:
    document.heading("Summary")
    if (model := results.lead()) is None:
        document.paragraph("The base case, or else every model, failed on an arm. The warnings below say why.")
        return
    document.paragraph(f"{_base_case.lead_sentence(results, model)} {_tables.INTERVALS}")
    for head, text in _base_case.headline(results, model).items():
        document.point(head, text)
    for warning in [*_tables.data_warnings(results), *_tables.problems(results, model)[1]]:
        document.point("Take care", warning)
    document.chart(_charts.arms_chart(results, model), f" under '{model}', with 95% bands and Kaplan-Meier curves")


def _base_case_section(document: Document, results: Results, backtest: Backtest | None) -> None:
    if (model := results.lead()) is None:
        return
    document.heading("Base case and scenarios", new_page=True)
    document.table(_base_case.result_table(results, model))
    document.table(_base_case.scenario_table(results, model))
    for arm in judged_arms(results):
        if all_scenarios(results, arm):
            document.chart(_base_case.scenario_chart(results, model, arm), ", with 95% intervals")
        if (tornado := _check_charts.structural_tornado(results, model, arm)).rows:
            document.chart(tornado, ", under each structural choice")
    document.table(checklist(results, backtest))


def _assumptions(document: Document, results: Results) -> None:
    if priors_of(results.analysis) or adjustments(results.analysis):
        document.heading("Assumptions")
    for model in priors_of(results.analysis):
        document.point(model.name, " ".join([*belief_in_words(model), *how_it_acts(results, model.name)]))
        document.table(fitted_table(results, model.name))
    document.bullets(adjustments(results.analysis))
    errors, warnings = _tables.problems(results)
    document.heading("Warnings")
    document.bullets([f"Failed. {error}" for error in errors] + warnings or ["None."])


def _outcomes(document: Document, results: Results) -> None:
    banded = _charts.default_bands(results)
    bands = f", with 95% bands for {' and '.join(banded)}" if banded else ""
    document.heading("Results")
    document.chart(_charts.survival_chart(results), bands)
    document.chart(_charts.survival_chart(results, results.trial.follow_up), " during follow-up" + bands)
    document.chart(_charts.hazard_chart(results), bands)
    document.chart(_charts.mean_survival_chart(results), ", with 95% intervals")
    if results.pairs():
        document.chart(_charts.gain_chart(results), ", with 95% intervals")
        document.chart(_charts.hazard_ratio_chart(results), bands)


def _diagnostics(document: Document, results: Results) -> None:
    document.heading("Diagnostics")
    for table in (*_fit_tables.fit_tables(results), _fit_tables.convergence_table(results)):
        document.table(table)
    for fit in (fit for fit in results.fits if fit.sweep):
        document.chart(_check_charts.sweep_chart(results.analysis, fit), f": {fit.model}, {fit.arm}")
        document.table(_fit_tables.sweep_table(fit))
    if results.data is not None:
        document.chart(_check_charts.smoothed_hazard_chart(results.data), ", with 95% bands")
    document.chart(_check_charts.log_cumulative_hazard_chart(results.trial))
    if results.data is not None and len(results.data.arms) > 1:
        document.paragraph(_fit_tables.schoenfeld_sentence(results.data))


def _record(document: Document, analysis: Analysis) -> None:
    meeting, words = analysis.elicitation, words_of(analysis)
    if not meeting or not (meeting.judgements or meeting.consensus):
        document.paragraph("No judgements were recorded. Any long-term belief above was set by the analyst.")
        return
    entries = dict.fromkeys(map(topic_of, (*meeting.judgements, *meeting.consensus)))
    judged = [topic for topic in entries if topic.year in (meeting.year, meeting.second_year)] or list(entries)
    facts = [
        f"The experts judged {', and '.join(dict.fromkeys(topic.what(words) for topic in judged))}.",
        f"Experts: {', '.join(meeting.experts) or 'none listed'}.",
    ]
    facts += [f"Facilitator: {meeting.facilitator}."] * bool(meeting.facilitator)
    facts += [f"Extrapolations were revealed at {_elicitation.when(meeting.revealed)}."] if meeting.revealed else []
    document.paragraph(" ".join(facts))
    document.table(_elicitation.record_table(meeting, words))
    for topic in judged:
        document.chart(_elicitation.judgements_chart(meeting, topic, words), f": {topic.who}")
        document.table(_elicitation.feedback_table(meeting, topic))
    if not meeting.adoptions:
        document.paragraph("No prior has been adopted from these judgements.")
    for adoption in meeting.adoptions:
        model = adoption.model
        document.heading(f"Prior adopted at {_elicitation.when(adoption.made)}: {model.name}", 2)
        document.bullets(belief_in_words(model))
        arms = dict.fromkeys(match.arm for match in adoption.matches)
        document.bullets([f"{arm}: {describe_belief(for_arm(model, arm))}." for arm in arms])
        document.table(_elicitation.match_table(adoption.matches, words))
        document.bullets([f"{match.arm}: {match.explanation}" for match in adoption.matches if match.explanation])
        document.paragraph(f"Reason: {adoption.reason or 'none given.'}")
        if model not in analysis.models:
            document.paragraph(
                "This prior has since been changed or left out, so it is not one of the models reported."
            )
