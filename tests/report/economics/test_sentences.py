"""Each sentence about the economics is borne out by its numbers."""

import re

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.appraisal.economics._cases import cases
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import against_control
from dpem_core.report.economics import _cases, _cost_effectiveness, _qalys, _summary
from dpem_core.report.economics._story import economic_story
from tests.appraisal.trials import endpoint, inner, patients
from tests.report.appraisal.cases import alone, whole

PRICED = {"utilities": {"alive": 0.7}, "costs": {"drug": {"T": 5e3}}, "threshold": 30_000}


def economics(**settings):
    return Economics(whole().with_settings(**PRICED | settings))


@pytest.mark.parametrize(("control", "treated", "word"), [(9e4, 0, "dominant"), (0, 5e3, "The ICER of T")])
def test_there_is_never_a_negative_icer(control, treated, word):
    found = economics(costs={"drug": {"C": control, "T": treated}})
    assert word in _cost_effectiveness.icer_sentence(found, "T")
    assert not any("−" in row[3] for row in _cost_effectiveness.incremental_table(found).text_rows())


def test_the_share_after_follow_up_is_that_of_the_discounted_years():
    gain = [
        np.diff([whole().curves("overall", arm).mean_survival(until, 0.035).estimate for arm in "CT"])[0]
        for until in (4, 40)
    ]
    assert f"Of that gain, {1 - gain[0] / gain[1]:.0%} comes after" in _qalys.qaly_sentences(economics())[0]


def test_the_models_that_turn_the_answer_are_those_across_the_line():
    ratios = {
        case.name: against_control(case.economics, "T").ratio
        for case in cases(economics(costs={"alive": 1, "drug": {"T": 5e3}}))
    }
    threshold = (min(ratios.values()) + max(ratios.values())) / 2
    found = economics(costs={"alive": 1, "drug": {"T": 5e3}}, threshold=float(threshold))
    turned = [name for name, ratio in ratios.items() if (ratio < threshold) != (found.best == "T")]
    chart = _cases.curve_chart(found)
    across = [chart.rows[one.y[0]] for one in chart.panels[0].series if (one.x[0] > 0) != (found.best == "T")]
    assert turned == across and f"turns under {len(turned)} of the {len(ratios)}" in _cases.curve_sentence(found)


def test_one_arm_or_four_have_all_that_can_be_said_of_them():
    four = inner(dpem.appraise(overall=endpoint(patients(np.random.default_rng(4), 80, (0.8, 0.5, 0.4, 0.2)), "os")))
    costs = {"drug": {"T": 4e4, "U": 1e3, "V": 2e4}}
    for appraisal, heads in (
        (alone().with_settings(utilities={"alive": 0.7}, costs={"alive": 1e3}), ["QALYs", "Whether to wait"]),
        (four.with_settings(costs=costs), ["Whether to wait"]),
        (
            four.with_settings(**PRICED | {"costs": costs}),
            ["QALYs", "Cost-effectiveness", "Does the curve matter", "Whether to wait"],
        ),
    ):
        found = _summary.shared_economics(appraisal)
        assert list(points := _summary.economic_points(found)) == heads
        told = [tell(appraisal, appraisal.arms[-1]).message for tell in economic_story(appraisal)]
        tables = [table.text() for table in _summary.economic_tables(found)]
        assert _summary.economic_charts(found) and not re.search(
            r"\bnan\b|None", " ".join([*points.values(), *told, *tables])
        )
    standing = {row[0]: row[3] for row in _cost_effectiveness.incremental_table(found).rows}
    assert standing["T"] == "Dominated" and standing["C"] == "The cheapest"
