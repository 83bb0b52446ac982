"""The Word report of an appraisal: the endpoints together, and then each one's own report."""

from collections.abc import Mapping

from dpem_core._endpoints import WORDS, Kind
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.analysis._studies import Backtest, Sensitivity
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._file import APPRAISAL_FILE, analysis_file, appraisal_text
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.elicitation._record import now
from dpem_core.exports._document import Document
from dpem_core.exports._word import endpoint_sections
from dpem_core.report._elicitation import when
from dpem_core.report.appraisal import _illness_death, _scenarios, _states, _summary
from dpem_core.report.appraisal._pairing import cap_table
from dpem_core.report.appraisal._words import horizon_of, listed, modelled_kinds, own_results
from dpem_core.report.economics._summary import (
    economic_charts,
    economic_points,
    economic_tables,
    shared_economics,
    standing,
)

Studies = Mapping[Kind, tuple[Sensitivity | None, Backtest | None]]


def appraisal_report_content(appraisal: Appraisal, studies: Studies | None = None) -> bytes:
    document, appraisal = Document("Survival extrapolation report"), shareable(appraisal)
    names = listed([WORDS[kind].survival for kind in appraisal.endpoints])
    document.paragraph(f"{names.capitalize()}, to {horizon_of(appraisal)}. Written {when(now())}.")
    for section in (_first_page, _grounds, _years, _economics, _scenario_section, _cross_check, _reproduction):
        section(document, appraisal)
    for kind in appraisal.endpoints:
        with document.part(WORDS[kind].survival.capitalize()):
            document.paragraph(_standing(appraisal, kind))
            sensitivity, backtest = (studies or {}).get(kind, (None, None))
            endpoint_sections(document, own_results(appraisal, kind), sensitivity, backtest, analysis_file(kind))
    return document.content()


def _first_page(document: Document, appraisal: Appraisal) -> None:
    document.heading("Summary")
    for sentence in _summary.result_sentences(appraisal):
        document.paragraph(sentence)
    document.table(_states.overview_table(appraisal))
    for warning in _summary.all_warnings(appraisal):
        document.point("Take care", warning)
    if economics := shared_economics(appraisal):
        document.heading("What it means for the decision", 2)
        for head, text in economic_points(economics).items():
            document.point(head, text)
        document.paragraph(standing(economics))
    document.chart(_states.state_chart(appraisal, *appraisal.arms), ", with Kaplan-Meier curves")


def _grounds(document: Document, appraisal: Appraisal) -> None:
    document.heading("What the result rests on")
    for head, text in _summary.grounds(appraisal).items():
        document.point(head, text)


def _years(document: Document, appraisal: Appraisal) -> None:
    document.heading("The states")
    for table in (_states.state_table, _states.gain_by_state_table, cap_table):
        document.table(table(appraisal))


def _economics(document: Document, appraisal: Appraisal) -> None:
    if economics := shared_economics(appraisal):
        document.heading("QALYs, costs and waiting")
        for table in economic_tables(economics):
            document.table(table)
        for chart in economic_charts(economics):
            document.chart(chart)


def _scenario_section(document: Document, appraisal: Appraisal) -> None:
    tables = {arm: _scenarios.appraisal_scenario_table(appraisal, arm) for arm in judged_arms(appraisal.overall)}
    if not any(table.rows for table in tables.values()):
        return
    document.heading("Scenarios")
    for arm, table in tables.items():
        document.table(table)
        document.chart(_scenarios.appraisal_scenario_chart(appraisal, arm), ", with 95% intervals")


def _cross_check(document: Document, appraisal: Appraisal) -> None:
    if "progression" not in appraisal.endpoints:
        return
    document.heading("The illness-death model")
    if reason := _illness_death.why_no_check(appraisal):
        document.paragraph(reason)
        return
    for table in _illness_death.illness_death_tables(appraisal):
        document.table(table)
    for arm in appraisal.arms:
        document.chart(_illness_death.illness_death_chart(appraisal, arm), ", with 95% bands")


def _reproduction(document: Document, appraisal: Appraisal) -> None:
    document.heading("To reproduce the appraisal")
    document.paragraph(
        f"Save what follows as {APPRAISAL_FILE}, beside the analysis file that ends each endpoint's part, and run: "
        f"dpem appraise {APPRAISAL_FILE}"
    )
    document.paragraph(appraisal_text(appraisal.endpoints, appraisal.settings), size=8, font="Courier New")


def _standing(appraisal: Appraisal, kind: Kind) -> str:
    """Why an endpoint's own numbers may not be those of page one."""
    opening = f"This part is of {WORDS[kind].survival} alone, under its own models and scenarios."
    if kind not in modelled_kinds(appraisal):
        return f"{opening} The result on page one comes from the illness-death model, and not from these."
    capped = f" Its curves are not capped at {WORDS['overall'].survival}, so its means can differ from page one's."
    return opening + capped * (kind != "overall")
