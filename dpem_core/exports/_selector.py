"""The sheet that gives one model's survival by cycle, at its estimate or in one draw."""

from collections.abc import Mapping

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_col_to_name, xl_rowcol_to_cell

from dpem_core._arrays import Floats
from dpem_core.analysis._results import Results
from dpem_core.appraisal._exported_draws import DRAWS
from dpem_core.exports._formulas import live_cell, live_fits
from dpem_core.exports._sheet import FIRST_ROW, Formula, Sheet
from dpem_core.outcomes._fit import Fit

_MODEL, _DRAW = "$B$2", "$B$3"
_ANY_ROW = 10**32  # longer than a sheet's name can be


def write_selector(sheet: Sheet, results: Results, times: Floats, draw_sheets: Mapping[Fit, str], draws: int) -> None:
    models, arms, fits = results.whole_models(), results.trial.names, results.working()
    live = live_fits(results)
    listed = 2 * len(arms) + 3
    names = f"${xl_col_to_name(listed + 1)}${FIRST_ROW + 1}"
    last = f"${xl_col_to_name(listed + 1)}${FIRST_ROW + len(models)}"
    curve = results.words.survival.capitalize()
    sheet.title(f"{curve} by cycle, for one model: choose in the yellow cells")
    sheet.choice("Model's number", 1, len(models), Formula(f"=INDEX({names}:{last},{_MODEL})", models[0]))
    sheet.choice("Draw", 0, draws, "0 is the estimate. A model with no sheet of draws gives #N/A for any other.")
    by_arm = [f"{what}: {arm}" for arm in arms for what in (curve, "Chance of the event in the cycle")]
    sheet.header(["Cycle", "Years", *by_arm, "", "Number", "Model", "Has draws"])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)

    def estimate(fit: Fit, row: int) -> str:
        if fit in live and results.curves(fit.model, fit.arm) is fit.curves:  # nothing has adjusted it
            return live_cell(results, fit, row)
        return f"Curves!{xl_rowcol_to_cell(row, 2 + 4 * fits.index(fit))}"

    def drawn(fit: Fit, row: int) -> str:
        if fit not in draw_sheets:
            return "NA()"
        return f"INDEX({quote_sheetname(draw_sheets[fit])}!C{row + 1}:{xl_rowcol_to_cell(row, DRAWS + 1)},{_DRAW})"

    columns = []
    for number, arm in enumerate(arms):
        own, letter = [results.fit(model, arm) for model in models], xl_col_to_name(2 + 2 * number)
        survival = results.curves(models[0], arm).survival_band(times).estimate
        chances = np.append(0, 1 - survival[1:] / survival[:-1])
        # Each formula is made once, for a row that stands for any.
        either = (",".join(source(fit, _ANY_ROW - 1) for fit in own) for source in (estimate, drawn))
        template = "=IF({0}=0,CHOOSE({1},{2}),CHOOSE({1},{3}))".format(_DRAW, _MODEL, *either)
        rows = range(FIRST_ROW + 1, FIRST_ROW + len(times) + 1)
        columns.append(
            [Formula(template.replace(str(_ANY_ROW), str(r)), v) for r, v in zip(rows, survival.tolist(), strict=True)]
        )
        later = [
            Formula(f"=IF({letter}{r - 1}>0,1-{letter}{r}/{letter}{r - 1},1)", v)
            for r, v in zip(rows, chances.tolist(), strict=True)
        ]
        columns.append([Formula("=0", 0), *later[1:]])
    for cycle, (time, *cells) in enumerate(zip(times.tolist(), *columns, strict=True)):
        sheet.line([cycle, time, *cells])
    for number, model in enumerate(models):
        sheet.sheet.write_number(FIRST_ROW + number, listed, number + 1)
        sheet.write_text(FIRST_ROW + number, listed + 1, model)
        sheet.write_text(FIRST_ROW + number, listed + 2, "yes" if results.fit(model, arms[0]) in draw_sheets else "no")
    sheet.sheet.set_column(listed + 1, listed + 1, 28)
