"""The Excel workbook, for a cost-effectiveness model."""

import io
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xlsxwriter

from dpem_core import _limits
from dpem_core._arrays import Floats, Integers
from dpem_core._errors import InputError
from dpem_core.analysis._results import Results
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.report import _fit_tables, _tables
from dpem_core.report._draw_sheets import with_rows
from dpem_core.report._listing import Heading, Listing
from dpem_core.report._methods import adjustments, methods_paragraphs
from dpem_core.report._provenance import provenance_table, settings_text

DRAWS = 1_000
_FIRST_ROW = 4  # of the numbers on a sheet of curves or draws
_SUBSETS_TRIED = 1_500


class _Sheet:
    """Text is always written as text, so that nothing a user typed becomes a formula or a link."""

    def __init__(self, book: Any, name: str, first_width: int = 30) -> None:
        self.book = book
        self.sheet = book.add_worksheet(name)
        self.row = 0
        self._formats = dict[str, Any]()
        self.sheet.set_column(0, 0, first_width)
        self.sheet.set_column(1, DRAWS + 2, 15)

    def line(self, cells: Sequence[Any], styles: Sequence[str] = (), **look: Any) -> None:
        for column, cell in enumerate(cells):
            style = self._format(look, styles[column] if styles else "")
            if isinstance(cell, str):
                self.sheet.write_string(self.row, column, cell, style)
            elif cell is not None:
                self.sheet.write_number(self.row, column, cell, style)
        self.row += 1

    def title(self, text: str) -> None:
        self.line([text], bold=True, font_size=13)

    def header(self, names: Sequence[str]) -> None:
        self.line(names, bold=True, bg_color="#E3E8ED", text_wrap=True, valign="top")

    def table(self, listing: Listing) -> None:
        if not listing.rows:
            return
        headings, rows = listing.flat()
        self.title(listing.title)
        self.header([heading.name for heading in headings])
        for row in rows:
            self.line(row, [heading.style for heading in headings])
        if note := listing.note.removeprefix(_tables.INTERVALS).strip():
            self.line([note], italic=True)
        self.row += 1

    def _format(self, look: dict[str, Any], style: str) -> Any:
        if style[-1:] in ("%", "f"):
            look = {**look, "num_format": "0.0%" if style.endswith("%") else "0.000"}
        if str(look) not in self._formats:
            self._formats[str(look)] = self.book.add_format(look)
        return self._formats[str(look)]


def cycle_times(results: Results) -> Floats:
    """The last cycle is cut short at the horizon."""
    analysis = results.analysis
    cycles = math.ceil(analysis.horizon / analysis.cycle_length - 1e-3)
    if (cells := cycles * DRAWS * len(results.working())) > _limits.WORKBOOK_CELLS:
        raise InputError(
            f"The workbook's draws would fill {cells:,} cells, and the limit is {_limits.WORKBOOK_CELLS:,}. "
            "Use a longer cycle, or fewer models."
        )
    return np.append(np.arange(max(cycles, 1)) * analysis.cycle_length, analysis.horizon)


def workbook_content(results: Results) -> bytes:
    times = cycle_times(results)
    fits = results.working()
    output = io.BytesIO()
    chosen = {model: _representative_draws(results, model) for model in results.models()}
    names = [_sheet_name(number, fit) for number, fit in enumerate(fits, 1)]
    # In memory, since temporary files would leave results on the server's disk.
    with xlsxwriter.Workbook(output, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        _summary(_Sheet(book, "Summary"), results, _draws_index(results, names, chosen))
        fillers = {1: _curves(_Sheet(book, "Curves", 8), results, times)}
        _parameters(_Sheet(book, "Parameters"), results)
        _settings(_Sheet(book, "Settings"), results)
        for fit, name in zip(fits, names, strict=True):
            sheet, picked = _Sheet(book, name, 8), chosen[fit.model]
            sheet.title(f"Draws of survival: {fit.model}")
            sheet.line(["Arm", fit.arm])
            sheet.line(["A column is one draw. Use the same column in every arm of this model."], italic=True)
            sheet.header(["Cycle", "Years", *(f"Draw {number + 1}" for number in range(len(picked)))])
            sheet.sheet.freeze_panes(_FIRST_ROW, 2)
            fillers[sheet.sheet.index] = partial(_drawn_survival, results.curves(fit.model, fit.arm), times, picked)
    return with_rows(output.getvalue(), _FIRST_ROW, times, fillers)


def _drawn_survival(curves: Curves, times: Floats, picked: Integers) -> Floats:
    return curves.survival(times).draws[picked].T


def _representative_draws(results: Results, model: str) -> Integers:
    """Of many random subsets, the one whose mean survival is nearest that of all draws, in every arm at once."""
    horizon = results.analysis.horizon
    rng = np.random.default_rng(results.analysis.seed)
    means = np.array(
        [results.curves(model, fit.arm).mean_survival(horizon).draws for fit in results.working() if fit.model == model]
    )
    gaps = means - means.mean(axis=1, keepdims=True)
    subsets = (rng.choice(means.shape[1], min(DRAWS, means.shape[1]), replace=False) for _ in range(_SUBSETS_TRIED))
    return min(subsets, key=lambda subset: np.abs(gaps[:, subset].sum(axis=1)).max())


def _sheet_name(number: int, fit: Fit) -> str:
    """Excel counts an emoji as two of its 31 characters, so they are left out."""
    return re.sub(r"[\[\]:*?/\\'\x00-\x1f\ufffe-\U0010ffff]", " ", f"PSA{number} {fit.model[:13]} {fit.arm}")[
        :31
    ].strip()


def _draws_index(results: Results, names: list[str], chosen: dict[str, Integers]) -> Listing:
    rows = [
        [fit.model, fit.arm, name, results.means(fit).horizon.estimate, float(means[chosen[fit.model]].mean())]
        for fit, name in zip(results.working(), names, strict=True)
        for means in [results.curves(fit.model, fit.arm).mean_survival(results.analysis.horizon).draws]
    ]
    headings = [
        *map(Heading, ("Model", "Arm", "Sheet")),
        Heading("Mean survival", ".3f"),
        Heading("Mean over the sheet's draws", ".3f"),
    ]
    note = "A likelihood model's estimate is at the maximum, as on the Curves sheet; the mean of its draws can differ."
    return Listing("Draws for probabilistic sensitivity analysis", headings, rows, note)


def _summary(sheet: _Sheet, results: Results, index: Listing) -> None:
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


def _curves(sheet: _Sheet, results: Results, times: Floats) -> Callable[[], Floats]:
    fits = results.working()
    names = ["Survival", "Lower 95%", "Upper 95%", "Chance of the event in the cycle that ends here"]
    sheet.title(f"Survival by cycle of {results.analysis.cycle_length * 365.25:.4g} days")
    sheet.line(["Model", None, *(fit.model for fit in fits for _ in names)], bold=True)
    sheet.line(["Arm", None, *(fit.arm for fit in fits for _ in names)], bold=True)
    sheet.header(["Cycle", "Years", *names * len(fits)])
    sheet.sheet.freeze_panes(_FIRST_ROW, 2)

    def columns() -> Floats:
        found = []
        for fit in fits:
            survival = results.curves(fit.model, fit.arm).survival(times).interval()
            found += [*survival, np.append(0, 1 - survival.estimate[1:] / survival.estimate[:-1])]
        return np.reshape(found, (-1, len(times))).T

    return columns


def _parameters(sheet: _Sheet, results: Results) -> None:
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


def _settings(sheet: _Sheet, results: Results) -> None:
    sheet.table(provenance_table(results))
    for title, lines in (
        ("Methods", methods_paragraphs(results)),
        ("Analysis file", settings_text(results.analysis).splitlines()),
    ):
        sheet.title(title)
        for line in lines:
            sheet.line([line])
        sheet.row += 1
