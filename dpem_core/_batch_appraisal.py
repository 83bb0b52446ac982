"""`dpem appraise`."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dpem_core._batch import (
    ProgressLines,
    Ready,
    as_json,
    as_text,
    check_own_outputs,
    fit,
    read_analysis,
    run_record,
    with_data,
)
from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import InputError
from dpem_core._output import write_file
from dpem_core._progress import Progress
from dpem_core.analysis._results import results_of
from dpem_core.appraisal._agreement import check_agreement
from dpem_core.appraisal._appraisal import Appraisal, appraisal_of
from dpem_core.appraisal._file import read_appraisal, read_settings
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.appraisal.economics._economics import Economics, check_inputs
from dpem_core.report import _tables
from dpem_core.report._listing import as_lines
from dpem_core.report._methods import adjustments
from dpem_core.report.appraisal import _pairing, _records, _scenarios, _states, _summary, _words
from dpem_core.report.economics._summary import (
    economic_points,
    economic_record,
    economic_tables,
    shared_economics,
    standing,
)
from dpem_core.trial._summary import summarise


def appraise(options: argparse.Namespace) -> None:
    paths, values = read_appraisal(options.file)
    ready: dict[Kind, Ready] = {}
    for kind, path in paths.items():
        with _naming(kind, path):
            ready[kind] = with_data(*read_analysis(path))
    check_own_outputs(options, [options.file, *paths.values()], [one.analysis for one in ready.values()])
    # Before the fits, so that their time is not lost.
    unfitted = {kind: results_of(one.analysis, summarise(one.data), [], one.data) for kind, one in ready.items()}
    check_agreement(unfitted)
    settings, notes = read_settings(values, options.file.parent, unfitted["overall"].trial.names)
    if notes:
        print(as_lines(notes), end="\n\n", file=sys.stderr)
    check_inputs(planned := Appraisal(unfitted, {}, settings))
    if settings.structure == "illness_death" and (reason := planned.why_no_illness_death()):
        raise InputError(reason)
    progress, endpoints = Progress(ProgressLines()), {}
    for at, (kind, one) in enumerate(ready.items()):
        endpoints[kind] = fit(
            one, progress.part(at, len(ready), WORDS[kind].survival.capitalize()), WORDS[kind].survival
        )
    economics = shared_economics(whole := appraisal_of(endpoints, settings))
    appraisal = shareable(whole)
    if options.json:
        own = {kind: run_record(results, ready[kind]) for kind, results in endpoints.items()}
        more = {"economics": economic_record(economics)} if economics else {}
        print(as_json(_records.appraisal_record(appraisal) | more | {"endpoints": own}))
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
    return as_text([*(make(appraisal) for make in makers), *(economic_tables(economics) if economics else ())], remarks)
