"""`dpem run`, with the steps that `dpem appraise` takes for each endpoint."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dpem_core import _limits
from dpem_core._output import check_outputs, write_file
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis, data_options, priors_of
from dpem_core.analysis._file import file_notes, parse_analysis
from dpem_core.analysis._patients import load_data
from dpem_core.analysis._records import draws_content, result_records, scenario_records
from dpem_core.analysis._results import Results
from dpem_core.analysis._run import check_analysis, run_analysis
from dpem_core.data._doubts import warnings_in
from dpem_core.data._survival import SurvivalData
from dpem_core.formats._files import read_bytes
from dpem_core.report import _base_case, _fit_tables, _tables
from dpem_core.report._listing import Listing, as_lines
from dpem_core.report._methods import adjustments
from dpem_core.trial._summary import origin_note
from dpem_core.workspace._warm_up import compile_here, is_compiled


class Ready(NamedTuple):
    """An analysis that has been checked against its data."""

    analysis: Analysis
    data: SurvivalData
    notes: list[str]


def run(options: argparse.Namespace) -> None:
    analysis, notes = read_analysis(options.file)
    check_own_outputs(options, [options.file], [analysis])
    results = fit(ready := with_data(analysis, notes), Progress(ProgressLines()))
    print(as_json(run_record(results, ready)) if options.json else _comparison(results))
    if options.draws:
        write_file(options.draws, draws_content(results))
    if options.excel:
        from dpem_core.exports._workbook import workbook_content

        write_file(options.excel, workbook_content(results))
    if options.report:
        from dpem_core.exports._word import report_content

        write_file(options.report, report_content(results))
    if options.slides:
        from dpem_core.exports._powerpoint import slides_content

        write_file(options.slides, slides_content(results))


def read_analysis(path: Path) -> tuple[Analysis, list[str]]:
    return parse_analysis(read_bytes(path, _limits.ANALYSIS_FILE_BYTES), path.parent)


def check_own_outputs(options: argparse.Namespace, files: list[Path], analyses: list[Analysis]) -> None:
    inputs = [*files, *(Path(analysis.data.path or "") for analysis in analyses)]
    check_outputs([options.draws, options.excel, options.report, options.slides], inputs)


def with_data(analysis: Analysis, notes: list[str]) -> Ready:
    data = load_data(data_options(analysis))
    check_analysis(analysis, data)
    data = replace(data, notes=(*data.notes, *file_notes(analysis)))  # for the exports
    return Ready(analysis, data, list(dict.fromkeys([*data.notes, *notes])))


def fit(ready: Ready, progress: Progress, whose: str = "") -> Results:
    analysis = ready.analysis
    if ready.notes:
        print(f"The data of {whose}:\n" * bool(whose) + as_lines(ready.notes), end="\n\n", file=sys.stderr)
    if priors_of(analysis) and not is_compiled(analysis.sampler.method):
        lines = ProgressLines()
        compile_here(
            analysis.sampler.method, lambda share: lines(0, f"Compiling the sampler, once: {share // 0.2 / 5:.0%}")
        )
    return run_analysis(analysis, ready.data, progress)


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)


def run_record(results: Results, ready: Ready) -> dict[str, Any]:
    return {
        "results": result_records(results),
        "horizon": ready.analysis.horizon,
        "follow_up": ready.data.follow_up,
        "checksum": ready.data.checksum,
        "base_case": ready.analysis.base_case,
        "scenarios": scenario_records(results),
        "notes": ready.notes,
        "warnings": warnings_in(ready.notes),
    }


def as_text(tables: Sequence[Listing], remarks: Sequence[str]) -> str:
    return "\n\n".join([*(table.text() for table in tables if table.rows), "\n".join([_tables.INTERVALS, *remarks])])


def _comparison(results: Results) -> str:
    errors, warnings = _tables.problems(results)
    tables = [_tables.mean_survival_table(results), _tables.gain_table(results), *_fit_tables.fit_tables(results)]
    if model := results.lead():
        first = [_base_case.result_table(results, model)] * bool(results.analysis.base_case)
        tables = [*first, _base_case.scenario_table(results, model), *tables]
    remarks = [
        *filter(None, [origin_note(results.trial)]),
        *adjustments(results.analysis),
        *(f"Failed: {text}" for text in errors),
        *(f"Warning: {text}" for text in warnings),
    ]
    return as_text(tables, remarks)


class ProgressLines:
    """A line on standard error whenever a new model or arm starts."""

    def __init__(self) -> None:
        self._last = ""

    def __call__(self, share: float, text: str) -> None:
        if text != self._last:
            self._last = text
            print(f"{share:4.0%}  {text}", file=sys.stderr, flush=True)
