"""The sheets of an appraisal's states by cycle: their estimates, their draws, and the one that picks a draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from dpem_core._arrays import Floats, Integers
from dpem_core._endpoints import WORDS, Kind
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal._states import STATE_NAMES, State
from dpem_core.exports._draw_sheets import Rows
from dpem_core.exports._sheet import FIRST_ROW, Formula, Sheet
from dpem_core.exports._workbook import cycle_ends
from dpem_core.report.appraisal._states import state_names
from dpem_core.report.appraisal._words import STATE_OF

STATES, SELECTOR, NUMBERS = "States", "Selector", "Draws"
_COLUMN = "$B$2"
_VALUES_AT_ONCE = 1_000_000  # of draws by cycle, which bounds the memory
_EVEN_YEARS = 0.5  # where cycles are left out, the gaps grow with the time plus this


@dataclass(frozen=True, eq=False)
class Cycles:
    """An appraisal at the end of each cycle."""

    appraisal: Appraisal

    @cached_property
    def times(self) -> Floats:
        return cycle_ends(self.appraisal.analysis)

    @cached_property
    def bands(self) -> Floats:
        """[cycle, arm, state, estimate and limits]"""
        found = []
        for arm in self.appraisal.arms:
            states = self.appraisal.states(arm)
            parts = np.array_split(self.times, 1 + len(self.times) * len(states.alive.cell_hazard) // _VALUES_AT_ONCE)
            # Copied at once, since a limit is a view that keeps all the sorted draws.
            limits = [np.array([share.interval() for share in states.shares(part).values()]) for part in parts]
            found.append(np.dstack(limits))
        return np.moveaxis(np.array(found), -1, 0)

    def drawn(self, arm: str, state: State, cycles: Integers) -> Floats:
        """[cycle, exported draw]"""
        states, picked = self.appraisal.states(arm), exported_draws(self.appraisal) - 1
        parts = np.array_split(self.times[cycles], 1 + len(cycles) * len(states.alive.cell_hazard) // _VALUES_AT_ONCE)
        return np.concatenate([states.shares(part)[state].draws[picked].T for part in parts])

    def thinned(self, most: int) -> Integers:
        """Every cycle, or else at most so many: closest at the start, where curves bend most."""
        every = np.arange(len(self.times))
        if len(every) <= most:
            return every
        place = np.log1p(self.times / _EVEN_YEARS)
        for points in (most * 1.02 ** np.arange(100, -1, -1)).astype(int):  # early points share cycles, so ask for more
            kept = np.unique(np.rint(np.interp(np.linspace(0, place[-1], points), place, every)).astype(int))
            if len(kept) <= most:
                break
        return kept


def write_states(sheet: Sheet, cycles: Cycles) -> Rows:
    appraisal = cycles.appraisal
    names = [STATE_NAMES[state] for state in state_names(appraisal)] + ["Dead"]
    headings = [heading for name in names for heading in (name, "Lower 95%", "Upper 95%")]
    sheet.title(f"Share of patients in each state, by cycle of {appraisal.analysis.cycle_length * 365.25:.4g} days")
    sheet.line(["At the end of each cycle, undiscounted, and with no half-cycle correction."], italic=True)
    sheet.line(["Arm", None, *(arm for arm in appraisal.arms for _ in headings)], bold=True)
    sheet.header(["Cycle", "Years", *headings * len(appraisal.arms)])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)

    def columns() -> Floats:
        dead = 1 - cycles.bands[:, :, [state_names(appraisal).index("alive")]][..., [0, 2, 1]]
        return np.concatenate([cycles.bands, dead], axis=2).reshape(len(cycles.times), -1)

    return np.arange(len(cycles.times)), columns


def write_draws(sheet: Sheet, cycles: Cycles, arm: str, kind: Kind, kept: Integers) -> Rows:
    capped = f", capped at {WORDS['overall'].survival}" * (kind != "overall")
    thinned = f". Not every cycle has a row: {SELECTOR} gives them all" * (len(kept) < len(cycles.times))
    sheet.title(f"Draws of {WORDS[kind].survival}{capped}{thinned}")
    sheet.line(["Arm", arm])
    sheet.line(["A column is one draw. Use the same column for every arm and endpoint."], italic=True)
    sheet.header(["Cycle", "Years", *(f"Draw {number}" for number in exported_draws(cycles.appraisal))])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)
    return kept, partial(cycles.drawn, arm, STATE_OF[kind], kept)


def write_numbers(sheet: Sheet, appraisal: Appraisal) -> None:
    """Each column's draw, with the years against which a model that takes it can be checked."""
    numbers, horizon = exported_draws(appraisal), appraisal.analysis.horizon
    columns = [
        (arm, state, flag) for arm in appraisal.arms for flag in (False, True) for state in state_names(appraisal)
    ]
    sheet.title(f"Each exported draw's years in each state, to year {horizon:g}")
    rate = f"{100 * appraisal.analysis.discount_rate:g}%"
    sheet.line([f"Exact areas, which a sum over cycles comes near. Discounting is at {rate} a year."], italic=True)
    sheet.line(["Arm", None, *(arm for arm, _, _ in columns)], bold=True)
    sheet.header(["Column", "Draw", *(STATE_NAMES[state] + ", discounted" * flag for _, state, flag in columns)])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)
    years = np.column_stack([appraisal.years(state, arm, flag).draws[numbers - 1] for arm, state, flag in columns])
    for column, (number, row) in enumerate(zip(numbers.tolist(), years.round(5).tolist(), strict=True), 1):
        sheet.line([column, number, *row])


def write_selector(sheet: Sheet, cycles: Cycles, kept: Integers, draw_sheets: Mapping[tuple[str, State], str]) -> None:
    """Between two rows of a sheet of draws it takes the straight line, which keeps the endpoints in order."""
    appraisal, times = cycles.appraisal, cycles.times
    states, count, is_thinned = state_names(appraisal), len(exported_draws(appraisal)), len(kept) < len(times)
    columns = [(arm, state) for arm in appraisal.arms for state in states]
    letters = {column: xl_col_to_name(2 + at) for at, column in enumerate(columns)}
    place = xl_col_to_name(len(columns) + 3)
    numbers = f"{NUMBERS}!$B${FIRST_ROW + 1}:$B${FIRST_ROW + count}"
    sheet.title("Share of patients in each state, in one draw: choose its column in the yellow cell")
    told = f"0 is the estimate; 1 to {count:,} are the draws"
    sheet.choice("Column", 0, count, Formula(f'=IF({_COLUMN}=0,"{told}","Draw "&INDEX({numbers},{_COLUMN}))', told))
    sheet.line(["Arm", None, *(arm for arm, _ in columns)], bold=True)
    helpers = ["", "Row of the draws"] * is_thinned
    sheet.header(["Cycle", "Years", *(STATE_NAMES[state] for _, state in columns), *helpers])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)

    def formula(arm: str, state: State) -> str:
        """With {0} for its row."""
        if state == "progressed":
            return f"={letters[arm, 'alive']}{{0}}-{letters[arm, 'progression_free']}{{0}}"
        estimate = xl_col_to_name(2 + 3 * (appraisal.arms.index(arm) * (len(states) + 1) + states.index(state)))
        name = quote_sheetname(draw_sheets[arm, state]).replace("{", "{{").replace("}", "}}")
        block, row = f"{name}!$C${FIRST_ROW + 1}:${xl_col_to_name(count + 1)}${FIRST_ROW + len(kept)}", f"${place}{{0}}"
        drawn = (
            f"(1-MOD({row},1))*INDEX({block},INT({row}),{_COLUMN})+MOD({row},1)*INDEX({block},ROUNDUP({row},0),{_COLUMN})"
            if is_thinned
            else f"INDEX({block},$A{{0}}+1,{_COLUMN})"
        )
        return f"=IF({_COLUMN}=0,{STATES}!{estimate}{{0}},{drawn})"

    formulas = [formula(*column) for column in columns]
    places = np.interp(times, times[kept], np.arange(len(kept)) + 1).round(6).tolist()
    for cycle, values in enumerate(cycles.bands[..., 0].reshape(len(times), -1).tolist()):
        row = FIRST_ROW + cycle + 1
        cells = [Formula(text.format(row), float(f"{value:.6g}")) for text, value in zip(formulas, values, strict=True)]
        sheet.line([cycle, float(f"{times[cycle]:.10g}"), *cells, *[None, places[cycle]] * is_thinned])
