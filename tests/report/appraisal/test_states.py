"""What is said of an appraisal's states is what its draws hold."""

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.report._listing import written
from dpem_core.report._matplotlib import image
from dpem_core.report._plotly import plotly_figure
from dpem_core.report.appraisal._illness_death import illness_death_chart, illness_death_tables
from dpem_core.report.appraisal._pairing import cap_table, pairing_sentences
from dpem_core.report.appraisal._scenarios import appraisal_scenario_table
from dpem_core.report.appraisal._states import gain_by_state_table, state_chart, state_sentences, state_table
from tests.appraisal.trials import endpoint, inner, patients
from tests.report.appraisal.cases import TWO_ARMS, alone, whole


def test_the_tables_and_sentences_hold_each_endpoints_own_means():
    found = whole()
    rows = {(arm, state): cells for arm, state, *cells in state_table(found).rows}
    alive, free = (
        found.endpoints[kind].means(found.endpoints[kind].fit("m", "T")) for kind in ("overall", "progression")
    )
    assert np.ravel(rows["T", "Alive"]) == pytest.approx([*alive.horizon, *alive.discounted])
    assert rows["T", "Progression-free"][0] == pytest.approx(free.horizon, rel=1e-3)
    gains = {state: cells for _, state, *cells in gain_by_state_table(found).rows}
    gain = found.overall.life_years_gained("m", "T")
    assert (*gains["Alive"][0], gains["Alive"][2]) == pytest.approx((*gain.years, gain.probability_positive))
    assert gains["Progression-free"][0].estimate + gains["Progressed"][0].estimate == pytest.approx(gain.years.estimate)
    first, _, last = state_sentences(found)
    assert f"with T over C, to 40 years, are {written(gain.years)}" in first
    assert f"{written(gains['Progressed'][0])} in years after progression" in first
    assert f"{written(rows['T', 'Progressed'][0])} after progression" in last


def test_the_areas_stack_to_overall_survival_in_both_drawers():
    chart = state_chart(whole(), "T")
    areas = [one for one in chart.panels[0].series if one.kind == "area"]
    assert sum(one.y for one in areas) == pytest.approx(whole().curves("overall", "T").survival(areas[0].x).estimate)
    assert [one.name for one in plotly_figure(chart, 300).data if one.stackgroup] == ["Progression-free", "Progressed"]
    assert image(chart, "svg").decode().lower().count(f"fill: {areas[1].colour.lower()}") == 2  # and in the legend


def test_the_cap_takes_what_lies_above_overall_survival():
    with pytest.warns(dpem.DataWarning):
        swapped = dpem.appraise(overall=endpoint(TWO_ARMS, "pfs"), progression=endpoint(TWO_ARMS, "os"))
    arm, _, share, since, lost, part = cap_table(inner(swapped)).rows[0]
    own, ceiling = (inner(swapped).curves(kind, arm).mean_survival(40).estimate for kind in ("progression", "overall"))
    assert (share, lost.estimate, part) == pytest.approx((1, own - ceiling, 1 - ceiling / own), rel=1e-3)
    assert since < 0.1


def test_it_is_said_how_the_draws_are_paired():
    assert "500 patients, matched by row" in pairing_sentences(whole())[0]
    assert "assumed" not in " ".join(pairing_sentences(whole()))
    other = endpoint(patients(np.random.default_rng(9), 200, rates=(0.6, 0.3)), "pfs")
    (text,) = pairing_sentences(
        inner(dpem.appraise(overall=endpoint(TWO_ARMS, "os"), progression=other, correlation=0.3))
    )
    assert "different tables" in text
    assert "assumed correlation of 0.3." in text


def test_a_scenario_of_one_endpoint_leaves_the_other_alone():
    base, other, stops, _ = appraisal_scenario_table(whole()).rows
    assert other[:2] == ["=Weibull", "Progression-free survival: model 'w'"]
    wanted = whole().endpoints["progression"].life_years_gained("w", "T").years.estimate
    assert other[2].estimate == pytest.approx(wanted, abs=0.005)
    assert other[2].upper != pytest.approx(base[2].upper, abs=0.01)
    assert (other[4], other[-1]) == (base[4], 0)
    assert stops[1].startswith("Overall survival, progression-free survival: effect stops")
    assert stops[-1] == stops[-2].estimate - base[-2].estimate < 0


def test_the_illness_death_model_stands_beside_the_partitioned_one():
    transitions, years = illness_death_tables(whole())
    events = [row[-2] for row in transitions.rows]
    assert events[0] + events[1] == TWO_ARMS.query("arm == 'C'").pfs_event.sum()
    implied = whole().illness_death().alive["C"]
    assert years.rows[2][2:] == [whole().years("alive", "C").interval(), implied.mean_survival(40).interval()]
    partitioned, drawn, seen = illness_death_chart(whole(), "C").panels[0].series
    assert drawn.y == pytest.approx(implied.survival(drawn.x).estimate)
    assert (partitioned.label, seen.label) == ("Partitioned survival", "Kaplan-Meier")


def test_overall_survival_can_stand_alone_in_one_arm():
    found = alone()
    assert [row[0] for row in state_table(found).rows] == ["Alive"]
    assert state_sentences(found)[0].startswith("Mean overall survival to 40 years is")
    assert not any(table(found).rows for table in (gain_by_state_table, cap_table, appraisal_scenario_table))
    assert pairing_sentences(found) == illness_death_tables(found) == []
    for chart in (state_chart, illness_death_chart):
        assert len(chart(found, "C").panels[0].series) == 2


def test_an_arm_from_a_published_ratio_is_never_passed_off_as_observed():
    rival = {"comparator": [{"name": "Rival", "hazard_ratio": 1.3, "lower": 1, "upper": 1.7}]}
    ends = {kind: endpoint(TWO_ARMS, name, **rival) for kind, name in (("overall", "os"), ("progression", "pfs"))}
    found = inner(dpem.appraise(**ends, correlation=0.4))
    assert state_sentences(found)[-1].endswith("not observed in this trial: Rival.")
    assert "hazard ratios of Rival, the correlation assumed is 0.4" in pairing_sentences(found)[0]
    assert [one.kind for one in state_chart(found, "Rival").panels[0].series] == ["area", "area"]
