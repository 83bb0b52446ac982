"""The Excel workbook, for a cost-effectiveness model."""

import io
import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import xlsxwriter

from dpem_core import _limits
from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError
from dpem_core._interval import Interval
from dpem_core._progress import in_threads
from dpem_core.analysis._analysis import Analysis
from dpem_core.analysis._results import Results
from dpem_core.appraisal._exported_draws import DRAWS, representative
from dpem_core.exports._draw_sheets import with_rows
from dpem_core.exports._formulas import INPUTS, LIVE, live_fits, write_formulas
from dpem_core.exports._selector import write_selector
from dpem_core.exports._sheet import FIRST_ROW, Sheet
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.report import _base_case, _fit_tables, _tables
from dpem_core.report._listing import Heading, Listing
from dpem_core.report._methods import adjustments, methods_paragraphs
from dpem_core.report._provenance import provenance_table, settings_text


def cycle_ends(analysis: Analysis) -> Floats:
    """From zero. The last cycle is cut short at the horizon."""
    cycles = math.ceil(analysis.horizon / analysis.cycle_length - 1e-3)
    return np.append(np.arange(max(cycles, 1)) * analysis.cycle_length, analysis.horizon)


def cycle_times(results: Results) -> Floats:
    times = cycle_ends(results.analysis)
    if (cells := (len(times) - 1) * DRAWS * len(drawn_fits(results))) > _limits.WORKBOOK_CELLS:
        raise InputError(
            f"The workbook's draws would fill {cells:,} cells, and the limit is {_limits.WORKBOOK_CELLS:,}. "
            "Use a longer cycle, or fewer models."
        )
    return times


def drawn_fits(results: Results) -> list[Fit]:
    """Those that get a sheet of draws."""
    base, wanted = results.analysis.base_case, results.analysis.draws_for
    return [fit for fit in results.working() if base is None or fit.model in (base, *wanted)]


def workbook_content(results: Results) -> bytes:
    times = cycle_times(results)
    fits = drawn_fits(results)
    output = io.BytesIO()
    _tables.prepare(results)
    chosen = {model: _representative_draws(results, model) for model in dict.fromkeys(fit.model for fit in fits)}
    names = [sheet_name(number, fit.model, fit.arm) for number, fit in enumerate(fits, 1)]
    # In memory, since temporary files would leave results on the server's disk.
    with xlsxwriter.Workbook(output, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        _summary(Sheet(book, "Summary"), results, _draws_index(results, names, chosen))
        fillers = {1: _curves(Sheet(book, "Curves", 8), results, times)}
        write_parameters(Sheet(book, "Parameters"), results)
        write_settings(Sheet(book, "Settings"), results)
        for fit, name in zip(fits, names, strict=True):
            sheet, picked = Sheet(book, name, 8), chosen[fit.model]
            sheet.title(f"Draws of {results.words.survival}: {fit.model}")
            sheet.line(["Arm", fit.arm])
            sheet.line(["A column is one draw. Use the same column in every arm of this model."], italic=True)
            sheet.header(["Cycle", "Years", *(f"Draw {number + 1}" for number in range(len(picked)))])
            sheet.sheet.freeze_panes(FIRST_ROW, 2)
            fillers[sheet.sheet.index] = partial(_drawn_survival, results.curves(fit.model, fit.arm), times, picked)
        if results.whole_models():
            draws = min(map(len, chosen.values()), default=0)
            write_selector(Sheet(book, "Selector", 16), results, times, dict(zip(fits, names, strict=True)), draws)
        if live_fits(results):
            write_formulas(Sheet(book, INPUTS), Sheet(book, LIVE, 8), results, times)
    every = np.arange(len(times))
    return with_rows(output.getvalue(), FIRST_ROW, times, {at: (every, make) for at, make in fillers.items()})


def _drawn_survival(curves: Curves, times: Floats, picked: Integers) -> Floats:
    return curves.some(picked).survival(times).draws.T


def _representative_draws(results: Results, model: str) -> Integers:
    """For mean survival in every arm at once."""
    curves = [results.curves(model, fit.arm) for fit in results.working() if fit.model == model]
    means = np.array([one.mean_survival(results.analysis.horizon).draws for one in curves])
    return representative(means, results.analysis.seed)


def sheet_name(number: int, what: str, arm: str) -> str:
    """Of a sheet of draws. Excel counts an emoji as two of its 31 characters, so they are left out."""
    return re.sub(r"[\[\]:*?/\\'\x00-\x1f\ud800-\udfff\ufffe-\U0010ffff]", " ", f"PSA{number} {what[:13]} {arm}")[
        :31
    ].strip()


def _draws_index(results: Results, names: list[str], chosen: dict[str, Integers]) -> Listing:
    rows = [
        [fit.model, fit.arm, name, results.means(fit).horizon.estimate, float(means[chosen[fit.model]].mean())]
        for fit, name in zip(drawn_fits(results), names, strict=True)
        for means in [results.curves(fit.model, fit.arm).mean_survival(results.analysis.horizon).draws]
    ]
    headings = [
        *map(Heading, ("Model", "Arm", "Sheet")),
        Heading(results.words.mean.capitalize(), ".3f"),
        Heading("Mean over the sheet's draws", ".3f"),
    ]
    note = "A likelihood model's estimate is at the maximum, as on the Curves sheet; the mean of its draws can differ."
    return Listing("Draws for probabilistic sensitivity analysis", headings, rows, note)


def _summary(sheet: Sheet, results: Results, index: Listing) -> None:
    if (model := results.lead()) and results.analysis.base_case:
        sheet.table(_base_case.result_table(results, model))
        sheet.table(
            Listing("In words", [Heading("Point"), Heading("")], list(_base_case.headline(results, model).items()))
        )
    if model:
        sheet.table(_base_case.scenario_table(results, model))
    sheet.table(_tables.mean_survival_table(results))
    errors, warnings = _tables.problems(results)
    lines = [[text] for text in (*adjustments(results.analysis), *errors, *warnings)]
    sheet.table(Listing("Adjustments and warnings", [Heading("Note")], lines))
    for table in (
        _tables.gain_table(results),
        _tables.landmark_table(results),
        *_fit_tables.fit_tables(results),
        index,
    ):
        sheet.table(table)


def _curves(sheet: Sheet, results: Results, times: Floats) -> Callable[[], Floats]:
    fits = results.working()
    survival = results.words.survival.capitalize()
    names = [survival, "Lower 95%", "Upper 95%", "Chance of the event in the cycle that ends here"]
    sheet.title(f"{survival} by cycle of {results.analysis.cycle_length * 365.25:.4g} days")
    sheet.line(["Model", None, *(fit.model for fit in fits for _ in names)], bold=True)
    sheet.line(["Arm", None, *(fit.arm for fit in fits for _ in names)], bold=True)
    sheet.header(["Cycle", "Years", *names * len(fits)])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)

    def columns() -> Floats:
        found = []
        for survival in in_threads(partial(_by_cycle, results, times), fits):
            found += [*survival, np.append(0, 1 - survival.estimate[1:] / survival.estimate[:-1])]
        return np.reshape(found, (-1, len(times))).T

    return columns


def _by_cycle(results: Results, times: Floats, fit: Fit) -> Interval:
    """A model with no sheet of draws to agree with is read off its chart's grid, which is far quicker."""
    curves = results.curves(fit.model, fit.arm)
    if fit in drawn_fits(results):
        return curves.survival_band(times)
    return Interval(*(np.exp(np.interp(times, curves.times, np.log(part))) for part in curves.bands[1]))


def write_parameters(sheet: Sheet, results: Results) -> None:
    sheet.line(
        ["Time t is in years. These are the models as fitted, before any floor or treatment-effect scenario."],
        italic=True,
    )
    for fit in results.fits:
        if (likelihood := fit.likelihood) and not (likelihood.joint and fit.arm != results.trial.studied[0].name):
            sheet.row += 1
            sheet.title(f"{fit.model}: {'all arms' if likelihood.joint else fit.arm}")
            excess = ". Multiply by the general population's survival." * bool(fit.background)
            sheet.line([likelihood.parameterisation + excess], italic=True)
            sheet.header(["Parameter", "Estimate", *(f"Covariance with {name}" for name in likelihood.names)])
            for name, estimate, row in zip(likelihood.names, likelihood.estimates, likelihood.covariance, strict=True):
                sheet.line([name, estimate, *row])


def write_settings(sheet: Sheet, results: Results) -> None:
    sheet.table(provenance_table(results))
    for title, lines in (
        ("Methods", methods_paragraphs(results)),
        ("Analysis file", settings_text(results.analysis).rstrip("\n").split("\n")),
    ):
        sheet.title(title)
        for line in lines:
            sheet.line([line])
        sheet.row += 1
