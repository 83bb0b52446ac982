"""The exports as programs see them. Each takes what `run` or `appraise` returns."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeVar

from dpem_core._endpoints import Kind
from dpem_core._errors import InputError, quoted
from dpem_core._output import write_file
from dpem_core._public import Results
from dpem_core._public_appraisal import Appraisal
from dpem_core.analysis import _results
from dpem_core.analysis._studies import Backtest, Sensitivity
from dpem_core.appraisal import _appraisal

Study = TypeVar("Study", Sensitivity, Backtest)


def write_workbook(results: Results | Appraisal, path: str | PathLike[str]) -> None:
    """Write the Excel workbook, at the analysis's cycle length: for an appraisal, that of overall survival."""
    from dpem_core.exports._appraisal_workbook import appraisal_workbook_content
    from dpem_core.exports._workbook import workbook_content

    whole = _whole(results)
    content = workbook_content(whole) if isinstance(whole, _results.Results) else appraisal_workbook_content(whole)
    write_file(Path(path), content)


def write_report(
    results: Results | Appraisal,
    path: str | PathLike[str],
    *,
    sensitivity: Sensitivity | Mapping[Kind, Sensitivity] | None = None,
    backtest: Backtest | Mapping[Kind, Backtest] | None = None,
) -> None:
    """Write the Word report, with any sensitivity analysis and back-test: for an appraisal, by endpoint."""
    from dpem_core.exports._appraisal_word import appraisal_report_content
    from dpem_core.exports._word import report_content

    if isinstance(whole := _whole(results), _appraisal.Appraisal):
        varied, tested = _by_endpoint(whole, "sensitivity", sensitivity), _by_endpoint(whole, "backtest", backtest)
        content = appraisal_report_content(
            whole, {kind: (varied.get(kind), tested.get(kind)) for kind in whole.endpoints}
        )
    elif isinstance(sensitivity, Mapping) or isinstance(backtest, Mapping):
        raise InputError("Only an appraisal takes its studies by endpoint.")
    else:
        content = report_content(whole, sensitivity, backtest)
    write_file(Path(path), content)


def write_slides(results: Results | Appraisal, path: str | PathLike[str]) -> None:
    """Write the committee's slides as PowerPoint: for the base case, or else for the first model."""
    from dpem_core.exports._appraisal_slides import appraisal_slides_content
    from dpem_core.exports._powerpoint import slides_content

    whole = _whole(results)
    write_file(
        Path(path), slides_content(whole) if isinstance(whole, _results.Results) else appraisal_slides_content(whole)
    )


def _whole(results: Results | Appraisal) -> _results.Results | _appraisal.Appraisal:
    for one in results._inner.endpoints.values() if isinstance(results, Appraisal) else [results._inner]:
        one.check_whole()
    return results._inner


def _by_endpoint(
    appraisal: _appraisal.Appraisal, name: str, given: Study | Mapping[Kind, Study] | None
) -> Mapping[Kind, Study]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not set(given) <= set(appraisal.endpoints):
        raise InputError(f"For an appraisal, '{name}' is a dictionary with keys among {quoted(appraisal.endpoints)}.")
    return given
