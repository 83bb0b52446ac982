"""Likelihood models as Excel formulas of their parameter cells."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from dpem_core._arrays import Floats
from dpem_core._errors import quoted
from dpem_core.analysis._analysis import model_named
from dpem_core.analysis._results import Results
from dpem_core.baselines._baseline import Cells, located, survival_formula
from dpem_core.baselines._by_likelihood import ByLikelihood
from dpem_core.baselines._family import NEGATIVE_HAZARD
from dpem_core.exports._sheet import FIRST_ROW, Formula, Sheet
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._fit import Fit, Likelihood

INPUTS, LIVE = "Inputs", "Formulas"
_LIVE_COLUMN = 3  # the first that holds a model


class _Cell(NamedTuple):
    place: str
    value: float


def live_fits(results: Results) -> list[Fit]:
    left_out = _without_formula(results)
    return [fit for fit in results.working() if fit.likelihood and fit.model not in left_out]


def _without_formula(results: Results) -> list[str]:
    """Where a hazard was held at zero, the model's formula would rise, and so part from its curve."""
    return list(dict.fromkeys(fit.model for fit in results.working() if NEGATIVE_HAZARD in fit.warnings))


def live_cell(results: Results, fit: Fit, row: int) -> str:
    return f"{LIVE}!{xl_rowcol_to_cell(row, _LIVE_COLUMN + live_fits(results).index(fit))}"


def write_formulas(inputs: Sheet, live: Sheet, results: Results, times: Floats) -> None:
    inputs.title("Parameters of the sheet 'Formulas'")
    advice = "Time is in years. For a draw, put a standard normal, such as NORM.S.INV(RAND()), in each z."
    inputs.line([advice], italic=True)
    fits, templates, in_use = live_fits(results), [], list[_Cell]()
    arms = [arm.name for arm in results.trial.studied]
    for fit in fits:
        assert fit.likelihood is not None
        model, joint = model_named(results.analysis, fit.model), fit.likelihood.joint
        if not joint or fit.arm == arms[0]:
            in_use = _estimates(inputs, f"{fit.model}: {'all arms' if joint else fit.arm}", fit, fit.likelihood)
        natural = _natural(inputs, model, fit.likelihood, in_use, fit.arm, arms if joint else [fit.arm])
        templates.append(_survival(inputs, model, fit.likelihood, natural) + "*{population}" * model.excess)

    live.title(f"{results.words.survival.capitalize()} as fitted, by formula")
    about = "Before any floor or treatment-effect scenario. Change a parameter on the sheet 'Inputs'."
    if left_out := _without_formula(results):
        about += f" Left out, as no formula gives a curve whose negative hazard was set to zero: {quoted(left_out)}."
    live.line([about], italic=True)
    live.line(["Model", None, None, *(fit.model for fit in fits)], bold=True, text_wrap=True)
    population = _population(results, fits, times)
    live.header(["Cycle", "Years", "General population" * (population is not None), *(fit.arm for fit in fits)])
    live.sheet.freeze_panes(FIRST_ROW, 2)
    values = np.transpose([fit.curves.estimated().survival(times).draws[0] for fit in fits if fit.curves]).tolist()
    for cycle, (time, row) in enumerate(zip(times.tolist(), values, strict=True)):
        places = {"t": f"$B{FIRST_ROW + cycle + 1}", "population": f"$C{FIRST_ROW + cycle + 1}"}
        cells = [Formula(f"={one.format(**places)}", v) if cycle else 1 for one, v in zip(templates, row, strict=True)]
        live.line([cycle, time, None if population is None else float(population[cycle]), *cells])


def _population(results: Results, fits: Sequence[Fit], times: Floats) -> Floats | None:
    """The survival that excess-hazard models are multiplied by."""
    population, excess = results.analysis.population, next((fit for fit in fits if fit.background), None)
    if population is None or excess is None or excess.curves is None:
        return None
    if results.data is not None or not results.analysis.data.age:
        return np.exp(-Background(population, results.data).cumulative_hazard(times))
    grid, hazards = excess.curves.times, np.array(excess.background)  # the patients' ages were not saved
    return np.exp(-np.interp(times, grid, np.append(0, np.cumsum(np.diff(grid) * (hazards[1:] + hazards[:-1]) / 2))))


def _estimates(sheet: Sheet, title: str, fit: Fit, likelihood: Likelihood) -> list[_Cell]:
    """Each parameter in use is its estimate, plus its row of the Cholesky factor times the z's."""
    size, factor = len(likelihood.estimates), np.zeros((len(likelihood.estimates),) * 2)
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(likelihood.covariance).astype(float)
    sheet.row += 1
    sheet.title(title)
    for warning in (text for text in fit.warnings if "covariance matrix" in text):
        sheet.line([warning], italic=True)
    sheet.header(["Parameter", "Estimate", "z", "In use", *(f"Cholesky factor, column {n + 1}" for n in range(size))])
    first, cells = sheet.row, []
    for number, (name, estimate) in enumerate(zip(likelihood.names, likelihood.estimates, strict=True)):
        terms = [f"{xl_rowcol_to_cell(sheet.row, 4 + at)}*$C${first + at + 1}" for at in range(number + 1)]
        cells.append(_Cell(f"$D${sheet.row + 1}", estimate))
        sheet.line(
            [name, estimate, 0, Formula(f"=B{sheet.row + 1}+{'+'.join(terms)}", estimate), *factor[number].tolist()]
        )
    return cells


def _natural(
    sheet: Sheet, model: ByLikelihood, likelihood: Likelihood, in_use: list[_Cell], arm: str, arms: list[str]
) -> list[str]:
    """One arm's parameters on their natural scales. Returns their places."""
    size = len(in_use) - (len(arms) - 1) * (1 + model.cure)
    shifted = located(model, size - model.cure)
    places = []
    for at, (name, cell) in enumerate(zip(likelihood.names[:size], in_use, strict=False)):
        is_cure = model.cure and at == size - 1
        if arms.index(arm) and (is_cure or at in shifted):
            shift = in_use[size + is_cure * (len(arms) - 1) + arms.index(arm) - 1]
            cell = _Cell(f"{cell.place}+{shift.place}", cell.value + shift.value)
        formula = Formula(f"={cell.place}", cell.value)
        if is_cure:
            formula = Formula(f"=1/(1+EXP(MIN(-({cell.place}),600)))", 1 / (1 + math.exp(min(-cell.value, 600))))
        elif name.startswith("log("):
            formula = Formula(f"=EXP({cell.place})", math.exp(cell.value) if cell.value < 709 else "#NUM!")
        plain_name = re.sub(r"^log(?:it)?\((.*)\)$", r"\1", name)
        places.append(_named(sheet, f"{plain_name} ({arm})" if len(arms) > 1 else plain_name, formula))
    return places


def _named(sheet: Sheet, name: str, value: Formula | float) -> str:
    sheet.line([name, value], bg_color="#EAF3FA")
    return f"{INPUTS}!$B${sheet.row}"


def _survival(sheet: Sheet, model: ByLikelihood, likelihood: Likelihood, natural: list[str]) -> str:
    """With {t} for the time."""
    uncured = survival_formula(model, Cells(natural[: len(natural) - model.cure], partial(_named, sheet)), likelihood)
    return f"({natural[-1]}+(1-{natural[-1]})*{uncured})" if model.cure else uncured
