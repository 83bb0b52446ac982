"""An appraisal's workbook holds its own draws, each in one column."""

import io

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import dpem_core as dpem
from dpem_core.appraisal import _exported_draws
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.exports import _appraisal_workbook
from dpem_core.exports._appraisal_workbook import appraisal_workbook_content
from dpem_core.exports._state_sheets import Cycles
from tests.appraisal.trials import endpoint, inner
from tests.report.appraisal.cases import TWO_ARMS, alone, by_cycle, whole
from tests.report.test_base_case import recalculated


def sheets_of(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}


def numbers(rows, columns=slice(None)):
    return np.array([row[columns] for row in rows[4:]], float)


@pytest.fixture(scope="module")
def sheets():
    return sheets_of(appraisal_workbook_content(whole()))


@pytest.fixture(scope="module")
def crossing():
    """The log-normal's tail rises above overall survival. Braces and a quote are a user's to type."""
    frame, options = TWO_ARMS.replace({"arm": {"T": "{T's}"}}), {"horizon": 12, "cycle_length": 1 / 12}
    overall, progression = endpoint(frame, "os", **options), endpoint(frame, "pfs", {"kind": "lognormal"}, **options)
    transitions = whole().settings.transitions
    return inner(dpem.appraise(overall=overall, progression=progression, transitions=transitions))


@pytest.fixture(scope="module")
def thinned(crossing):
    with pytest.MonkeyPatch.context() as patch:
        for module in (_exported_draws, _appraisal_workbook):  # LibreOffice is slow over a thousand columns
            patch.setattr(module, "DRAWS", 100)
        patch.setattr(_appraisal_workbook, "BYTES_AN_ARM", 90_000)
        patch.setattr(_appraisal_workbook, "_BYTES_A_DRAWN_CELL", 2.0)  # too hopeful, so it must try again
        return appraisal_workbook_content(crossing)


def test_a_column_is_one_paired_draw_of_every_arm_and_endpoint(sheets):
    found, listed = whole(), numbers(sheets["Draws"])
    drawn = listed[:, 1].astype(int)
    assert list(drawn) == list(exported_draws(found)) and len(set(drawn)) == 1_000
    means = {}
    for at, (arm, name, state) in enumerate(
        (arm, *one) for arm in "CT" for one in (("OS", "alive"), ("PFS", "progression_free"), ("ToT", "on_treatment"))
    ):
        rows = sheets[f"PSA{at + 1} {name} {arm}"]
        assert rows[3][2:] == [f"Draw {number}" for number in drawn]
        # The models are exponential, so the first cycle of two years gives the whole curve.
        rate = -np.log(numbers(rows)[1, 2:]) / 2
        means[arm, state] = -np.expm1(-40 * rate) / rate
        assert means[arm, state] == pytest.approx(found.years(state, arm).draws[drawn - 1], rel=1e-4)
    assert listed[:, 3] == pytest.approx(means["C", "alive"] - means["C", "progression_free"], abs=1e-3)
    assert np.corrcoef(means["T", "alive"], means["T", "progression_free"])[0, 1] > 0.7


def test_the_states_add_up_and_are_the_models_own(sheets):
    values = numbers(sheets["States"])
    assert sheets["States"][3][17::3] == ["Progression-free", "Progressed", "Alive", "On treatment", "Dead"]
    free, progressed, alive, _, dead = values[:, 17::3].T
    assert free + progressed + dead == pytest.approx(1, abs=2e-6)
    wanted = whole().curves("overall", "T").survival(values[:, 1]).interval()
    assert pytest.approx(np.array(wanted), rel=1e-5) == values[:, 23:26].T
    assert values[:, 30] == pytest.approx(1 - wanted.upper, abs=1e-6)
    assert numbers(sheets["Selector"])[:, 8] == pytest.approx(alive)
    assert "=Weibull" in [row[0] for row in sheets["Summary"]]


def test_the_exported_draws_stand_for_all_whatever_the_cycle():
    drawn = exported_draws(whole())
    assert list(drawn) == list(exported_draws(by_cycle(whole(), 0.3)))
    for state in ("alive", "progressed"):
        gain = whole().gain(state, "T").draws
        assert gain[drawn - 1].mean() == pytest.approx(gain.mean(), abs=0.015 * gain.std())


def test_progression_free_survival_never_exceeds_overall_survival(crossing, thinned):
    found = sheets_of(thinned)
    alive, free = (numbers(found[name])[:, 2:] for name in ("PSA1 OS C", "PSA2 PFS C"))
    assert crossing.states("C").cap("progression_free").share > 0.9
    assert np.all(free <= alive) and np.mean(free[-1] == alive[-1]) > 0.9


def test_a_large_workbook_loses_rows_but_its_selector_has_every_cycle(crossing, thinned, tmp_path):
    kept = numbers(sheets_of(thinned)["PSA1 OS C"])[:, 0]
    assert len(thinned) <= 180_000 and len(kept) < 145 and (kept[0], kept[-1]) == (0, 144)
    assert "Not every cycle has a row" in sheets_of(thinned)["PSA1 OS C"][0][0]
    selector = recalculated(thinned, tmp_path, Selector_B2=100)["Selector"]
    values, number = numbers(selector, slice(8)), exported_draws(crossing)[-1]
    assert selector[1][2] == f"Draw {number}" and len(values) == 145
    shares = [
        share for arm in crossing.arms for share in crossing.states(arm).shares(values[:, 1].clip(0, 12)).values()
    ]
    wanted = np.column_stack([share.draws[number - 1] for share in shares])
    assert values[:, 2:] == pytest.approx(wanted, abs=1e-3)
    assert values[kept.astype(int), 2:] == pytest.approx(wanted[kept.astype(int)], abs=2e-6)


@pytest.mark.parametrize("cycle", [1 / 366, 7 / 365.25, 21 / 365.25])
def test_the_rows_that_are_kept_fill_their_room_and_span_the_horizon(cycle):
    cycles = Cycles(by_cycle(alone(), cycle))
    kept = cycles.thinned(500)
    assert 480 < len(kept) <= 500
    assert cycles.times[kept[[0, -1]]] == pytest.approx([0, 40])


def test_overall_survival_alone_and_the_selector_where_every_cycle_has_a_row(tmp_path):
    found = recalculated(appraisal_workbook_content(alone()), tmp_path, Selector_B2=7)
    assert [name for name in found if name.startswith("PSA")] == ["PSA1 OS C"]
    assert numbers(found["Selector"])[:, 2] == pytest.approx(numbers(found["PSA1 OS C"])[:, 8])
