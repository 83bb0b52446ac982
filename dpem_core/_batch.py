"""The commands that fit: `dpem run` and `dpem appraise`."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dpem_core import _limits
from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import InputError
from dpem_core._output import check_outputs, write_file
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis, data_options, priors_of
from dpem_core.analysis._file import file_notes, parse_analysis
from dpem_core.analysis._patients import load_data
from dpem_core.analysis._records import draws_content, result_records, scenario_records
from dpem_core.analysis._results import Results, results_of
from dpem_core.analysis._run import check_analysis, run_analysis
from dpem_core.appraisal._agreement import check_agreement
from dpem_core.appraisal._appraisal import Appraisal, appraisal_of
from dpem_core.appraisal._file import read_appraisal, read_settings
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.appraisal.economics._economics import Economics, check_inputs
from dpem_core.data._doubts import warnings_in
from dpem_core.data._survival import SurvivalData
from dpem_core.formats._files import read_bytes
from dpem_core.report import _base_case, _fit_tables, _tables
from dpem_core.report._listing import Listing, as_lines
from dpem_core.report._methods import adjustments
from dpem_core.report.appraisal import _pairing, _records, _scenarios, _states, _summary, _words
from dpem_core.report.economics._summary import (
    economic_points,
    economic_record,
    economic_tables,
    shared_economics,
    standing,
)
from dpem_core.trial._summary import origin_note, summarise
from dpem_core.workspace._warm_up import is_compiled, mark_compiled


class _Ready(NamedTuple):
    """An analysis that has been checked against its data."""

    analysis: Analysis
    data: SurvivalData
    notes: list[str]


def run(options: argparse.Namespace) -> None:
    analysis, notes = _read(options.file)
    _check_outputs(options, [options.file], [analysis])
    results = _fit(ready := _with_data(analysis, notes), Progress(_ProgressLines()))
    print(_json(_record(results, ready)) if options.json else _comparison(results))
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


def appraise(options: argparse.Namespace) -> None:
    paths, values = read_appraisal(options.file)
    ready: dict[Kind, _Ready] = {}
    for kind, path in paths.items():
        with _naming(kind, path):
            ready[kind] = _with_data(*_read(path))
    _check_outputs(options, [options.file, *paths.values()], [one.analysis for one in ready.values()])
    # Before the fits, so that their time is not lost.
    unfitted = {kind: results_of(one.analysis, summarise(one.data), [], one.data) for kind, one in ready.items()}
    check_agreement(unfitted)
    settings, notes = read_settings(values, options.file.parent, unfitted["overall"].trial.names)
    if notes:
        print(as_lines(notes), end="\n\n", file=sys.stderr)
    check_inputs(planned := Appraisal(unfitted, {}, settings))
    if settings.structure == "illness_death" and (reason := planned.why_no_illness_death()):
        raise InputError(reason)
    progress, endpoints = Progress(_ProgressLines()), {}
    for at, (kind, one) in enumerate(ready.items()):
        endpoints[kind] = _fit(
            one, progress.part(at, len(ready), WORDS[kind].survival.capitalize()), WORDS[kind].survival
        )
    economics = shared_economics(whole := appraisal_of(endpoints, settings))
    appraisal = shareable(whole)
    if options.json:
        own = {kind: _record(results, ready[kind]) for kind, results in endpoints.items()}
        more = {"economics": economic_record(economics)} if economics else {}
        print(_json(_records.appraisal_record(appraisal) | more | {"endpoints": own}))
    else:
        print(_appraisal_text(appraisal, economics))
    if options.draws:
        write_file(options.draws, _records.appraisal_draws_content(appraisal))
    if options.excel:
        from dpem_core.exports._appraisal_workbook import appraisal_workbook_content

        write_file(options.excel, appraisal_workbook_content(appraisal))
    if options.report:
        from dpem_core.exports._appraisal_word import appraisal_report_content

        write_file(options.report, appraisal_report_content(appraisal))
    if options.slides:
        from dpem_core.exports._appraisal_slides import appraisal_slides_content

        write_file(options.slides, appraisal_slides_content(appraisal))


@contextmanager
def _naming(kind: Kind, path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In '{path}', the analysis of {WORDS[kind].survival}: {error}") from None


def _read(path: Path) -> tuple[Analysis, list[str]]:
    return parse_analysis(read_bytes(path, _limits.ANALYSIS_FILE_BYTES), path.parent)


def _check_outputs(options: argparse.Namespace, files: list[Path], analyses: list[Analysis]) -> None:
    inputs = [*files, *(Path(analysis.data.path or "") for analysis in analyses)]
    check_outputs([options.draws, options.excel, options.report, options.slides], inputs)


def _with_data(analysis: Analysis, notes: list[str]) -> _Ready:
    data = load_data(data_options(analysis))
    check_analysis(analysis, data)
    data = replace(data, notes=(*data.notes, *file_notes(analysis)))  # for the exports
    return _Ready(analysis, data, list(dict.fromkeys([*data.notes, *notes])))


def _fit(ready: _Ready, progress: Progress, whose: str = "") -> Results:
    analysis = ready.analysis
    if ready.notes:
        print(f"The data of {whose}:\n" * bool(whose) + as_lines(ready.notes), end="\n\n", file=sys.stderr)
    if priors_of(analysis) and not is_compiled(analysis.sampler.method):
        print("Compiling the sampler. This happens once, and takes up to a minute.", file=sys.stderr)
    results = run_analysis(analysis, ready.data, progress)
    if priors_of(analysis):
        mark_compiled(analysis.sampler.method)
    return results


def _json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)


def _record(results: Results, ready: _Ready) -> dict[str, Any]:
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


def _text(tables: Sequence[Listing], remarks: Sequence[str]) -> str:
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
    return _text(tables, remarks)


def _appraisal_text(appraisal: Appraisal, economics: Economics | None) -> str:
    makers = _states.state_table, _states.gain_by_state_table, _pairing.cap_table, _scenarios.appraisal_scenario_table
    named = [(WORDS[kind].survival.capitalize(), results) for kind, results in appraisal.endpoints.items()]
    used = [appraisal.endpoints[kind] for kind in _words.modelled_kinds(appraisal)]
    remarks = [
        _words.basis_sentence(appraisal),
        *_words.origin_notes(appraisal),
        *(f"{name}. {text}" for name, results in named if results in used for text in adjustments(results.analysis)),
        *_pairing.pairing_sentences(appraisal),
        *([*economic_points(economics).values(), standing(economics)] if economics else ()),
        *(f"Failed: {name}. {text}" for name, results in named for text in _tables.problems(results)[0]),
        *(f"Warning: {text}" for text in _summary.all_warnings(appraisal)),
    ]
    return _text([*(make(appraisal) for make in makers), *(economic_tables(economics) if economics else ())], remarks)


class _ProgressLines:
    """A line on standard error whenever a new model or arm starts."""

    def __init__(self) -> None:
        self._last = ""

    def __call__(self, share: float, text: str) -> None:
        if text != self._last:
            self._last = text
            print(f"{share:4.0%}  {text}", file=sys.stderr, flush=True)
