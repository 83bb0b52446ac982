"""QALYs and costs as live formulas of the states and of input cells."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from dpem_core._arrays import Floats
from dpem_core.appraisal._states import STATE_NAMES, State
from dpem_core.appraisal.economics._amounts import age_weights, treated_state
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import compared
from dpem_core.exports._sheet import FIRST_ROW, Formula, Sheet
from dpem_core.exports._state_sheets import SELECTOR, Cycles
from dpem_core.report.appraisal._states import state_names
from dpem_core.report.economics._summary import standing
from dpem_core.report.economics._words import MONEY, age_sentence, in_money

ECONOMICS, BY_CYCLE = "Economics", "Cycles"
_FIRST = FIRST_ROW + 2  # the row of the first cycle's end, here and on the Selector


class _Term(NamedTuple):
    """A part of a formula, with {0} for its row and {1} for the row before; and what it comes to."""

    text: str
    value: Any

    def __mul__(self, other: Any) -> "_Term":
        return _Term(f"{self.text}*{other.text}", self.value * other.value)


def _sum(terms: list[_Term]) -> _Term:
    return _Term("+".join(one.text for one in terms) or "0", sum(one.value for one in terms))


@dataclass
class _Columns:
    """Of the sheet by cycle, after its cycles and times."""

    count: int  # of cycles
    found: list[tuple[str, str, _Term]] = field(default_factory=list)

    def add(self, arm: str, heading: str, term: _Term) -> _Term:
        self.found.append((arm, heading, term._replace(value=term.value + np.zeros(self.count))))
        return _Term(f"{xl_col_to_name(len(self.found) + 1)}{{0}}", self.found[-1][2].value)

    def total(self, column: _Term) -> _Term:
        cells = f"{column.text.format(_FIRST)}:{column.text.format(_FIRST + self.count - 1)}"
        return _Term(f"SUM({BY_CYCLE}!{cells})", float(column.value.sum()))


class _Cells(NamedTuple):
    inputs: dict[tuple[str, str, str | None], _Term]  # by kind, key and arm
    stops: dict[str, _Term]
    rate: _Term


def write_economics(book: Any, economics: Economics, cycles: Cycles) -> None:
    sheet, columns = Sheet(book, ECONOMICS, 44), _Columns(len(cycles.times) - 1)
    sheet.title("QALYs and costs: change any yellow cell")
    sheet.line([standing(economics)], italic=True)
    sheet.line([f"They follow the states on the {SELECTOR} sheet, for the draw that is chosen there."], italic=True)
    cells = _write_inputs(sheet, economics)
    totals = _by_cycle(columns, economics, cycles, cells)
    _write_results(sheet, economics, totals)
    _write_cycles(Sheet(book, BY_CYCLE, 8), columns, cycles.times)


def _given(sheet: Sheet, label: str, value: float, remark: str = "") -> _Term:
    return _Term(sheet.given(label, value, remark), value)


def _write_inputs(sheet: Sheet, economics: Economics) -> _Cells:
    analysis, stops = economics.appraisal.analysis, {}
    inputs: dict[tuple[str, str, str | None], _Term] = {}
    for one in economics.inputs:
        remark = "" if one.kind == "utility" else in_money(economics, "Once" if one.key.startswith("at_") else "A year")
        inputs[one[:3]] = _given(sheet, one.label, one.mean, remark)
        if one.key == "drug" and one.arm:
            stop = economics.settings.costs.stop_after.get(one.arm, analysis.horizon)
            stops[one.arm] = _given(sheet, f"Years until the drug stops, {one.arm}", stop)
    return _Cells(inputs, stops, _given(sheet, "Discount rate", analysis.discount_rate, "A year"))


def _mean_age_weights(economics: Economics, times: Floats) -> Floats:
    edges, weights = age_weights(economics.appraisal)
    return np.diff(np.interp(times, edges, np.append(0, np.cumsum(weights * np.diff(edges))))) / np.diff(times)


def _by_cycle(columns: _Columns, economics: Economics, cycles: Cycles, cells: _Cells) -> dict[str, dict[str, _Term]]:
    """Adds the columns, and returns each arm's totals."""
    times, rate, names = cycles.times, cells.rate, state_names(economics.appraisal)
    length = _Term("($B{0}-$B{1})", np.diff(times))
    start, end = (
        columns.add("", f"Discount at its {name}", _Term(f"(1+{rate.text})^(-$B{{{row}}})", (1 + rate.value) ** -at))
        for name, row, at in (("start", 1, times[:-1]), ("end", 0, times[1:]))
    )
    age = columns.add("", "Weight for age", _Term("", _mean_age_weights(economics, times)))
    totals: dict[str, dict[str, _Term]] = {}
    for at, arm in enumerate(economics.arms):
        years: dict[str, _Term] = {}
        ends: dict[State, tuple[_Term, _Term]] = {}
        for state in sorted(names, key=lambda state: state == "progressed"):
            letter, shares = (
                xl_col_to_name(2 + at * len(names) + names.index(state)),
                cycles.bands[:, at, names.index(state), 0],
            )
            ends[state] = (
                _Term(f"{SELECTOR}!{letter}{{1}}", shares[:-1]),
                _Term(f"{SELECTOR}!{letter}{{0}}", shares[1:]),
            )
            if state == "progressed":
                term = _less(years["alive"], years["progression_free"])
            else:
                term = _logarithmic_mean(ends[state][0] * start, ends[state][1] * end) * length
            years[state] = columns.add(arm, f"Discounted years: {STATE_NAMES[state].lower()}", term)
        if stop := cells.stops.get(arm):
            before = np.clip((stop.value - times[:-1]) / length.value, 0, 1)
            years["drug"] = years[treated_state(economics.appraisal)] * _Term(
                f"MAX(0,MIN(1,({stop.text}-$B{{1}})/{length.text}))", before
            )
        middle = _Term(f"SQRT({start.text}*{end.text})", np.sqrt(start.value * end.value))
        years["at_death"] = _less(*ends["alive"]) * middle
        totals[arm] = _valued(columns, economics, cells, arm, years, age)
    return totals


def _less(first: _Term, second: _Term) -> _Term:
    return _Term(f"({first.text}-{second.text})", first.value - second.value)


def _logarithmic_mean(first: _Term, last: _Term) -> _Term:
    """The mean over a cycle in which the hazard is constant. It is nearer the area than a half-cycle correction."""
    a, b = first.text, last.text
    plain = (np.minimum(first.value, last.value) <= 0) | (np.abs(first.value - last.value) < 1e-9)
    with np.errstate(divide="ignore", invalid="ignore"):
        curved = (first.value - last.value) / np.log(first.value / last.value)
    return _Term(
        f"IF(OR(MIN({a},{b})<=0,ABS({a}-{b})<1E-9),({a}+{b})/2,({a}-{b})/LN({a}/({b})))",
        np.where(plain, (first.value + last.value) / 2, curved),
    )


def _valued(
    columns: _Columns, economics: Economics, cells: _Cells, arm: str, amounts: dict[str, _Term], age: _Term
) -> dict[str, _Term]:
    own = {(kind, key): cell for (kind, key, whose), cell in cells.inputs.items() if whose in (None, arm)}
    at_start, found = own.pop(("cost", "at_start"), None), {}
    parts = {
        kind: [cell * amounts[key] for (of, key), cell in own.items() if of == kind] for kind in ("utility", "cost")
    }
    if not economics.why_no_qalys():
        found["qalys"] = columns.total(columns.add(arm, "QALYs", _sum([part * age for part in parts["utility"]])))
    if not economics.why_no_costs():
        running = columns.total(columns.add(arm, "Cost", _sum(parts["cost"])))
        found["cost"] = _sum([running, *filter(None, [at_start])])
    return found


def _write_cycles(sheet: Sheet, columns: _Columns, times: Floats) -> None:
    sheet.title("Discounted years, QALYs and costs in each cycle")
    sheet.line(["The hazard is taken as constant within a cycle, in place of a half-cycle correction."], italic=True)
    sheet.line(["Arm", None, *(arm for arm, _, _ in columns.found)], bold=True)
    sheet.header(["Cycle", "Years", *(heading for _, heading, _ in columns.found)])
    sheet.sheet.freeze_panes(FIRST_ROW, 2)
    sheet.line([0, 0])
    texts = [term.text for _, _, term in columns.found]
    for cycle, values in enumerate(np.column_stack([term.value for _, _, term in columns.found]).tolist(), 1):
        row, rounded = _FIRST + cycle - 1, [float(f"{value:.8g}") for value in values]
        cells = [
            Formula("=" + text.format(row, row - 1), value) if text else value
            for text, value in zip(texts, rounded, strict=True)
        ]
        sheet.line([cycle, float(f"{times[cycle]:.10g}"), *cells])


def _write_results(sheet: Sheet, economics: Economics, totals: dict[str, dict[str, _Term]]) -> None:
    is_compared, is_priced = not economics.why_no_comparison(), not economics.why_no_net_benefit()
    weight = _given(sheet, "Weight for severity", economics.weight) if is_compared else None
    threshold = (
        _given(sheet, "Threshold", economics.settings.threshold or 0, in_money(economics, "A QALY"))
        if is_priced
        else None
    )
    sheet.row += 1
    sheet.header(["", *economics.arms])

    def line(label: str, terms: list[_Term | None], style: str) -> list[_Term]:
        cells = [one and Formula(f"={one.text}", one.value) for one in terms]
        sheet.line([label, *cells], ["", *[style] * len(cells)])
        return [_Term(f"{xl_col_to_name(at)}{sheet.row}", one and one.value) for at, one in enumerate(terms, 1)]

    measures = {
        "qalys": ("QALYs", ".3f", economics.qalys),
        "cost": (in_money(economics, "Cost"), MONEY, economics.cost),
    }
    measures = {key: one for key, one in measures.items() if key in totals[economics.arms[0]]}
    rows = {
        key: line(label, [own[key] for own in totals.values()], style) for key, (label, style, _) in measures.items()
    }
    if weight:
        gains = line(
            "QALYs gained, weighted",
            [None, *(weight * _less(one, rows["qalys"][0]) for one in rows["qalys"][1:])],
            ".3f",
        )
        extras = line(
            in_money(economics, "Extra cost"), [None, *(_less(one, rows["cost"][0]) for one in rows["cost"][1:])], MONEY
        )
        pairs = list(zip(gains[1:], extras[1:], strict=True))
        line("ICER, against the first arm", [None, *(_icer(*pair) for pair in pairs)], MONEY)
        if threshold:
            line(
                in_money(economics, "Net benefit"),
                [None, *(_less(threshold * gain, extra) for gain, extra in pairs)],
                MONEY,
            )
    sheet.row += 1
    sheet.line(["The product's own estimates are exact areas, which a sum over cycles comes near."], italic=True)
    for label, style, measure in measures.values():
        sheet.line(
            [f"{label}: exact", *(float(measure(arm).estimate) for arm in economics.arms)], ["", *[style] * len(totals)]
        )
    sheet.line([age_sentence(economics)], italic=True)


def _icer(gain: _Term, extra: _Term) -> _Term:
    """Where both are below zero, it is what is saved for each QALY lost."""
    found = compared("", "", gain.value, extra.value)
    words = f'IF({gain.text}={extra.text},"Equal",IF({gain.text}>{extra.text},"Dominant","Dominated"))'
    return _Term(
        f"IF({gain.text}*{extra.text}>0,{extra.text}/{gain.text},{words})", found.ratio or found.standing.capitalize()
    )
