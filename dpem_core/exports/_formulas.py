"""Likelihood models as Excel formulas of their parameter cells."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from dpem_core._arrays import Floats
from dpem_core.analysis._analysis import model_named
from dpem_core.analysis._results import Results
from dpem_core.baselines._families import FAMILIES
from dpem_core.baselines._settings import Parametric, Piecewise, Spline
from dpem_core.exports._sheet import FIRST_ROW, Formula, Sheet
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._fit import Fit, Likelihood

INPUTS, LIVE = "Inputs", "Formulas"
_LIVE_COLUMN = 3  # the first that holds a model
_W = "(LN({t})-{0})/{1}"
_GAMMA_AT = f"GAMMADIST(EXP(MIN({{2}}*{_W},600))/{{2}}^2,1/{{2}}^2,1,TRUE)"
# Survival, from the natural-scale parameters in order. Near Q = 0, Wilson and Hilferty's cube root stands in.
_SURVIVAL = {
    "exponential": "EXP(-{0}*{t})",
    "weibull": "EXP(-(({t}/{1})^{0}))",
    "gompertz": "EXP(-{1}*IF({0}=0,{t},(EXP(MIN({0}*{t},600))-1)/{0}))",
    "gamma": "1-GAMMADIST({t},{0},1/{1},TRUE)",
    "lognormal": f"NORMSDIST(-{_W})",
    "loglogistic": "1/(1+({t}/{1})^{0})",
    "generalised_gamma": (
        f"IF({{2}}=0,NORMSDIST(-{_W}),IF(ABS({{2}})<0.01,NORMSDIST(-3*(EXP({{2}}*{_W}/3)-1)/{{2}}-{{2}}/3),"
        f"IF({{2}}>0,1-{_GAMMA_AT},{_GAMMA_AT})))"
    ),
}
_LINKS = {"hazard": "EXP(-EXP(MIN({},600)))", "odds": "1/(1+EXP(MIN({},600)))", "normal": "NORMSDIST(-({}))"}

Model = Parametric | Spline | Piecewise


class _Cell(NamedTuple):
    place: str
    value: float


def live_fits(results: Results) -> list[Fit]:
    return [fit for fit in results.working() if fit.likelihood]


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

    live.title("Survival as fitted, by formula")
    live.line(["Before any floor or treatment-effect scenario. Change a parameter on the sheet 'Inputs'."], italic=True)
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
    sheet: Sheet, model: Model, likelihood: Likelihood, in_use: list[_Cell], arm: str, arms: list[str]
) -> list[str]:
    """One arm's parameters on their natural scales. Returns their places."""
    size = len(in_use) - (len(arms) - 1) * (1 + model.cure)
    if isinstance(model, Parametric):
        located = FAMILIES[model.kind].locations[0].parameters
    else:
        located = (0,) if isinstance(model, Spline) else tuple(range(size - model.cure))
    places = []
    for at, (name, cell) in enumerate(zip(likelihood.names[:size], in_use, strict=False)):
        is_cure = model.cure and at == size - 1
        if arms.index(arm) and (is_cure or at in located):
            shift = in_use[size + is_cure * (len(arms) - 1) + arms.index(arm) - 1]
            cell = _Cell(f"{cell.place}+{shift.place}", cell.value + shift.value)
        formula = Formula(f"={cell.place}", cell.value)
        if is_cure:
            formula = Formula(f"=1/(1+EXP(-({cell.place})))", 1 / (1 + math.exp(-cell.value)))
        elif name.startswith("log("):
            formula = Formula(f"=EXP({cell.place})", math.exp(cell.value))
        plain_name = re.sub(r"^log(?:it)?\((.*)\)$", r"\1", name)
        places.append(_named(sheet, f"{plain_name} ({arm})" if len(arms) > 1 else plain_name, formula))
    return places


def _named(sheet: Sheet, name: str, value: Formula | float) -> str:
    sheet.line([name, value], bg_color="#EAF3FA")
    return f"{INPUTS}!$B${sheet.row}"


def _survival(sheet: Sheet, model: Model, likelihood: Likelihood, natural: list[str]) -> str:
    """With {t} for the time."""
    if model.cure:
        return (
            f"({natural[-1]}+(1-{natural[-1]})*{_survival(sheet, model.replace(cure=False), likelihood, natural[:-1])})"
        )
    if isinstance(model, Parametric):
        return f"({_SURVIVAL[model.kind].format(*natural, t='{t}')})"
    if isinstance(model, Piecewise):
        starts = ["0", *(_named(sheet, f"cut-point {number}", cut) for number, cut in enumerate(model.cuts, 1))]
        ends = [*(f"MIN({{t}},{cut})" for cut in starts[1:]), "{t}"]
        pieces = [f"{hazard}*MAX({end}-{start},0)" for hazard, start, end in zip(natural, starts, ends, strict=True)]
        return f"EXP(-({'+'.join(pieces)}))"
    # A stored fit has its knots only in its formula's text.
    values = likelihood.parameterisation.rpartition("Knots in log years: ")[2].split(", ")
    low, *inner, high = (_named(sheet, f"knot {number}, log years", float(knot)) for number, knot in enumerate(values))
    terms = [natural[0], f"{natural[1]}*LN({{t}})"]
    for gamma, knot in zip(natural[2:], inner, strict=True):
        own, first, last = (f"MAX(LN({{t}})-{place},0)^3" for place in (knot, low, high))
        terms.append(f"{gamma}*({own}-(({high}-{knot})*{first}+({knot}-{low})*{last})/({high}-{low}))")
    return _LINKS[model.scale].format("+".join(terms))
