"""The Excel workbook of an appraisal, for a partitioned survival model."""

import io

import xlsxwriter

from dpem_core._arrays import Integers
from dpem_core._endpoints import WORDS, Kind
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._exported_draws import DRAWS, exported_draws
from dpem_core.appraisal._file import appraisal_text
from dpem_core.appraisal._states import STATE_NAMES, State
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.exports import _state_sheets
from dpem_core.exports._draw_sheets import with_rows
from dpem_core.exports._economic_sheets import write_economics
from dpem_core.exports._sheet import FIRST_ROW, Sheet
from dpem_core.exports._state_sheets import NUMBERS, SELECTOR, STATES, Cycles
from dpem_core.exports._workbook import sheet_name, write_parameters, write_settings
from dpem_core.report._listing import Heading, Listing
from dpem_core.report.appraisal import _states, _summary
from dpem_core.report.appraisal._illness_death import illness_death_tables
from dpem_core.report.appraisal._pairing import cap_table
from dpem_core.report.appraisal._scenarios import appraisal_scenario_table
from dpem_core.report.appraisal._words import STATE_OF, horizon_of, modelled_kinds, own_results
from dpem_core.report.economics._summary import economic_points, economic_tables, shared_economics, standing

BYTES_AN_ARM = 7_400_000
_BYTES_A_DRAWN_CELL, _BYTES_A_STATE_A_CYCLE = 4.4, 36  # once packed, as measured
_FEWEST_ROWS = 50
_EFFORT = 5
_SHORT: dict[Kind, str] = {"overall": "OS", "progression": "PFS", "treatment": "ToT"}

DrawSheets = dict[tuple[str, State], str]


def appraisal_workbook_content(appraisal: Appraisal) -> bytes:
    """Where a row for every cycle would make it too large to send, the draws have fewer rows, and no fewer columns."""
    cycles = Cycles(appraisal := shareable(appraisal))
    room = BYTES_AN_ARM - _BYTES_A_STATE_A_CYCLE * len(cycles.times) * len(_states.state_names(appraisal))
    rows = max(int(room / (_BYTES_A_DRAWN_CELL * DRAWS * len(appraisal.endpoints))), _FEWEST_ROWS)
    while True:
        content = _content(cycles, kept := cycles.thinned(rows))
        excess = len(content) / (BYTES_AN_ARM * len(appraisal.arms))
        if excess <= 1 or rows == _FEWEST_ROWS:
            return content
        rows = max(int(0.95 * len(kept) / excess), _FEWEST_ROWS)


def _content(cycles: Cycles, kept: Integers) -> bytes:
    appraisal, output = cycles.appraisal, io.BytesIO()
    drawn = [(arm, kind) for arm in appraisal.arms for kind in appraisal.endpoints]
    names = {(arm, STATE_OF[kind]): sheet_name(at, _SHORT[kind], arm) for at, (arm, kind) in enumerate(drawn, 1)}
    # In memory, since temporary files would leave results on the server's disk.
    with xlsxwriter.Workbook(output, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        _write_summary(Sheet(book, "Summary"), appraisal, _draws_index(cycles, kept, names))
        sheet = Sheet(book, STATES, 8)
        rows = {sheet.sheet.index: _state_sheets.write_states(sheet, cycles)}
        _state_sheets.write_selector(Sheet(book, SELECTOR, 8), cycles, kept, names)
        if (economics := shared_economics(appraisal)) and economics.inputs:
            write_economics(book, economics, cycles)
        _state_sheets.write_numbers(Sheet(book, NUMBERS, 8), appraisal)
        for arm, kind in drawn:
            sheet = Sheet(book, names[arm, STATE_OF[kind]], 8)
            rows[sheet.sheet.index] = _state_sheets.write_draws(sheet, cycles, arm, kind, kept)
        _write_endpoints(Sheet(book, "Parameters"), Sheet(book, "Settings"), appraisal)
    return with_rows(output.getvalue(), FIRST_ROW, cycles.times, rows, _EFFORT)


def _write_summary(sheet: Sheet, appraisal: Appraisal, index: Listing) -> None:
    sheet.sheet.set_column(1, 2, 26)
    words = [["The result", text] for text in _summary.result_sentences(appraisal)]
    words += [list(point) for point in _summary.grounds(appraisal).items()]
    if economics := shared_economics(appraisal):
        words += [*map(list, economic_points(economics).items()), ["The economics", standing(economics)]]
    for table in (
        _states.state_table(appraisal),
        _states.gain_by_state_table(appraisal),
        Listing("Warnings", [Heading("Note")], [[text] for text in _summary.all_warnings(appraisal)]),
        Listing("In words", [Heading("Point"), Heading("")], words),
        *(economic_tables(economics) if economics else ()),
        cap_table(appraisal),
        appraisal_scenario_table(appraisal),
        *illness_death_tables(appraisal),
        index,
    ):
        sheet.table(table)


def _draws_index(cycles: Cycles, kept: Integers, names: DrawSheets) -> Listing:
    appraisal = cycles.appraisal
    picked = exported_draws(appraisal) - 1
    rows = [
        [arm, STATE_NAMES[state], name, float(years.estimate), float(years.draws[picked].mean())]
        for (arm, state), name in names.items()
        for years in [appraisal.years(state, arm)]
    ]
    headings = [
        *map(Heading, ("Arm", "State", "Sheet")),
        Heading(f"Mean years, to {horizon_of(appraisal)}", ".3f"),
        Heading("Mean over the sheet's draws", ".3f"),
    ]
    note = "A likelihood model's estimate is at the maximum, as on the States sheet; the mean of its draws can differ."
    if len(kept) < len(cycles.times):
        note += (
            f" To keep the file small, the draws have {len(kept):,} rows for {len(cycles.times) - 1:,} cycles. The "
            f"{SELECTOR} sheet gives any draw at every cycle, along straight lines between those rows."
        )
    return Listing("Draws for probabilistic sensitivity analysis", headings, rows, note)


def _write_endpoints(parameters: Sheet, settings: Sheet, appraisal: Appraisal) -> None:
    settings.title("Appraisal file")
    for line in appraisal_text(appraisal.endpoints, appraisal.settings).split("\n"):
        settings.line([line])
    for kind in appraisal.endpoints:
        is_used = kind in modelled_kinds(appraisal)
        use = f"the states use '{appraisal.models[kind]}'" if is_used else "the states use none of these models"
        for sheet, write in ((parameters, write_parameters), (settings, write_settings)):
            sheet.line([f"{WORDS[kind].survival.capitalize()}: {use}"], bold=True, font_size=15)
            write(sheet, own_results(appraisal, kind))
            sheet.row += 1
