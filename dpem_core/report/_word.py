"""The Word report, and the elicitation record that is part of it."""

import io
import re

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Cm, Pt

from dpem_core.analysis._analysis import Analysis, priors_of
from dpem_core.analysis._results import Results
from dpem_core.analysis._studies import Backtest, Sensitivity
from dpem_core.elicitation._record import now, topic_of
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.model._dpem import for_arm
from dpem_core.report import _charts, _check_charts, _elicitation, _fit_tables, _tables
from dpem_core.report._chart import Chart
from dpem_core.report._findings import fitted_in_words, how_it_acts
from dpem_core.report._listing import Listing, years
from dpem_core.report._matplotlib import image
from dpem_core.report._methods import adjustments, describe_belief, methods_paragraphs
from dpem_core.report._provenance import provenance_table, settings_text

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TEXT_WIDTH = Cm(17)
_CHARACTERS_ACROSS = 120


def _widths(rows: list[list[str]]) -> list[int]:
    """In characters: each column's longest line, or the longest word of its heading, with room for the margins."""
    pieces = [[*name.split(), *"\n".join(cells).split("\n")] for name, *cells in zip(*rows, strict=True)]
    return [min(max(map(len, column)), 30) + 5 for column in pieces]


class _Document:
    def __init__(self, title: str) -> None:
        self._word = docx.Document()
        self._figures = 0
        self._tables = 0
        page = self._word.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
        normal = self._word.styles["Normal"]
        normal.font.name = "Calibri"
        normal.font.size = Pt(10.5)
        normal.paragraph_format.space_after = Pt(6)
        properties = self._word.core_properties
        properties.title = title
        properties.author = ""
        properties.comments = ""
        properties.created = now()
        self._word.add_heading(title, 0)

    def heading(self, text: str, level: int = 1) -> None:
        self._word.add_heading(_NOT_IN_XML.sub(" ", text), level)

    def paragraph(
        self, text: str, style: str | None = None, size: float | None = None, font: str | None = None
    ) -> None:
        paragraph = self._word.add_paragraph(style=style)
        run = paragraph.add_run(_NOT_IN_XML.sub(" ", text))
        run.font.size = Pt(size) if size else None
        run.font.name = font
        paragraph.paragraph_format.keep_with_next = style == "Caption"
        if style == "Caption":
            paragraph.paragraph_format.space_before = Pt(10)

    def bullets(self, texts: list[str]) -> None:
        for text in texts:
            self.paragraph(text, "List Bullet")

    def chart(self, chart: Chart, more: str = "") -> None:
        self._figures += 1
        self.paragraph(f"Figure {self._figures}. {chart.title}{more}", "Caption")
        self._word.add_picture(io.BytesIO(image(chart, "png", titled=False)), width=_TEXT_WIDTH)

    def table(self, listing: Listing) -> None:
        if not listing.rows:
            return
        self._tables += 1
        self.paragraph(f"Table {self._tables}. {listing.title}", "Caption")
        rows = [[heading.name for heading in listing.headings], *listing.text_rows()]
        table = self._word.add_table(0, len(listing.headings), "Light List Accent 1")
        table.autofit = False
        if sum(_widths(rows)) > _CHARACTERS_ACROSS:  # then each interval goes under its estimate
            breaks = ["\n(" if heading.style else " (" for heading in listing.headings]
            rows[1:] = [[text.replace(" (", new, 1) for text, new in zip(row, breaks, strict=True)] for row in rows[1:]]
        needs = _widths(rows)
        for column, need in zip(table.columns, needs, strict=True):
            column.width = Cm(_TEXT_WIDTH.cm * need / sum(needs))
        for number, texts in enumerate(rows):
            row = table.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if number else "w:tblHeader"))
            for cell, text, heading in zip(row.cells, texts, listing.headings, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph.paragraph_format.space_after, paragraph.paragraph_format.keep_with_next = Pt(1), number < 2
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if heading.style else None
                run = paragraph.add_run(_NOT_IN_XML.sub(" ", text))
                run.font.size = Pt(8.5 if sum(needs) <= _CHARACTERS_ACROSS else 7.5)
                run.bold = number == 0
        self.paragraph(listing.note, size=8.5)

    def content(self) -> bytes:
        output = io.BytesIO()
        self._word.save(output)
        return output.getvalue()


def report_content(results: Results, sensitivity: Sensitivity | None = None, backtest: Backtest | None = None) -> bytes:
    document = _Document("Survival extrapolation report")
    analysis = results.analysis
    document.paragraph(f"Horizon {years(analysis.horizon)}. Written {_elicitation.when(now())}.")
    _summary(document, results)
    document.heading("Data")
    document.table(_tables.trial_table(results.trial))
    document.bullets([note for note in results.trial.notes if note != results.trial.rounding])  # that is in Methods
    document.chart(_charts.kaplan_meier_chart(results.trial), ", with 95% bands")
    if results.data is not None and len(results.data.arms) > 1:
        document.paragraph(_fit_tables.cox_sentence(results.data))
    document.heading("Methods")
    for paragraph in methods_paragraphs(results):
        document.paragraph(paragraph)
    if results.working():
        _outcomes(document, results)
    _diagnostics(document, results)
    if sensitivity:
        document.heading("Sensitivity analysis")
        gains = sensitivity.base.life_years_gained
        for arm in gains or sensitivity.base.mean_survival:
            document.chart(_check_charts.tornado_chart(sensitivity, arm, bool(gains)))
        document.table(_tables.sensitivity_table(sensitivity))
    if backtest:
        document.heading("Back-test")
        document.chart(_check_charts.backtest_chart(backtest, backtest.basis))
        document.table(_tables.backtest_table(backtest))
    document.heading("Elicitation record")
    _record(document, analysis)
    document.heading("To reproduce these results")
    document.table(provenance_table(results))
    document.paragraph("Save what follows as analysis.toml beside the data file, and run: dpem run analysis.toml")
    document.paragraph(settings_text(analysis), size=8, font="Courier New")
    return document.content()


def record_content(analysis: Analysis) -> bytes:
    document = _Document("Elicitation record")
    _record(document, analysis)
    return document.content()


def _summary(document: _Document, results: Results) -> None:
    document.heading("Summary")
    document.table(_tables.mean_survival_table(results))
    document.table(_tables.gain_table(results))
    if priors_of(results.analysis) or adjustments(results.analysis):
        document.heading("Assumptions", 2)
    for model in priors_of(results.analysis):
        document.bullets(
            [
                " ".join(
                    [
                        f"{model.name}.",
                        *belief_in_words(model),
                        *how_it_acts(results, model.name),
                        *fitted_in_words(results, model.name),
                    ]
                )
            ]
        )
    document.bullets(adjustments(results.analysis))
    errors, warnings = _tables.problems(results)
    document.heading("Warnings", 2)
    document.bullets([f"Failed. {error}" for error in errors] + warnings or ["None."])


def _outcomes(document: _Document, results: Results) -> None:
    banded = _charts.default_bands(results)
    bands = f", with 95% bands for {' and '.join(banded)}" if banded else ""
    document.heading("Results")
    document.chart(_charts.survival_chart(results), bands)
    document.chart(_charts.survival_chart(results, results.trial.follow_up), " during follow-up" + bands)
    document.chart(_charts.hazard_chart(results), bands)
    document.chart(_charts.mean_survival_chart(results), ", with 95% intervals")
    document.table(_tables.landmark_table(results))
    if results.pairs():
        document.chart(_charts.gain_chart(results), ", with 95% intervals")
        document.chart(_charts.hazard_ratio_chart(results), bands)


def _diagnostics(document: _Document, results: Results) -> None:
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


def _record(document: _Document, analysis: Analysis) -> None:
    meeting = analysis.elicitation
    if not meeting or not (meeting.judgements or meeting.consensus):
        document.paragraph("No judgements were recorded. Any long-term belief above was set by the analyst.")
        return
    entries = dict.fromkeys(map(topic_of, (*meeting.judgements, *meeting.consensus)))
    judged = [topic for topic in entries if topic.year in (meeting.year, meeting.second_year)] or list(entries)
    facts = [
        f"The experts judged {', and '.join(dict.fromkeys(topic.what for topic in judged))}.",
        f"Experts: {', '.join(meeting.experts) or 'none listed'}.",
    ]
    facts += [f"Facilitator: {meeting.facilitator}."] * bool(meeting.facilitator)
    facts += [f"Extrapolations were revealed at {_elicitation.when(meeting.revealed)}."] if meeting.revealed else []
    document.paragraph(" ".join(facts))
    document.table(_elicitation.record_table(meeting))
    for topic in judged:
        document.chart(_elicitation.judgements_chart(meeting, topic), f": {topic.who}")
        document.table(_elicitation.feedback_table(meeting, topic))
    if not meeting.adoptions:
        document.paragraph("No prior has been adopted from these judgements.")
    for adoption in meeting.adoptions:
        model = adoption.model
        document.heading(f"Prior adopted at {_elicitation.when(adoption.made)}: {model.name}", 2)
        document.bullets(belief_in_words(model))
        arms = dict.fromkeys(match.arm for match in adoption.matches)
        document.bullets([f"{arm}: {describe_belief(for_arm(model, arm))}." for arm in arms])
        document.table(_elicitation.match_table(adoption.matches))
        document.bullets([f"{match.arm}: {match.explanation}" for match in adoption.matches if match.explanation])
        document.paragraph(f"Reason: {adoption.reason or 'none given.'}")
        if model not in analysis.models:
            document.paragraph(
                "This prior has since been changed or left out, so it is not one of the models reported."
            )
