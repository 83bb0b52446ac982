"""Edition 1 of the learnt forecast, against its formula in docs/methods.md and against what must not matter."""

import math

import numpy as np
import pytest
from scipy import integrate

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.analysis._warnings import warnings_of
from dpem_core.forecast._edition_1 import learnt_from_past_trials
from dpem_core.report import _charts
from dpem_core.report._findings import how_it_acts
from tests.forecast import cases
from tests.helpers import assert_mean, flat_life_table, read, run_one, standard_error

PARAMETERS = learnt_from_past_trials().parameters
LONGEST = learnt_from_past_trials().longest


def learnt(endpoint="overall", **settings):
    return dpem.Dpem(drift={"kind": "past_trials", "endpoint": endpoint}, **settings)


def trend(parameters, endpoint, follow_up, cumulative, year):
    def slope(log_time):
        time = math.exp(log_time)
        late = time**2 / (time**2 + 4)
        fading = np.clip(math.log(1.25 * min(4 * follow_up, LONGEST[endpoint]) / time) / math.log(5 / 3), 0, 1)
        shape = parameters["early_trend"] * (1 - late) + parameters[f"late_trend_{endpoint}"] * late
        return fading * (shape + parameters["maturity"] * (math.log(cumulative) + 1))

    return integrate.quad(slope, math.log(follow_up), math.log(year), limit=200)[0]


def exact_exponentials(*rates, size=4_000, follow_up=2):
    times = np.concatenate([-np.log1p(-(np.arange(size) + 0.5) / size) / rate for rate in rates])
    return read(np.minimum(times, follow_up), times < follow_up, arm=np.repeat(list("ABC"[: len(rates)]), size))


def log_hazard(results, year, arm=None):
    return np.log(results.curves("m", arm).hazard(year).draws)


def warns(results, words, arm=None):
    return any(words in text for text in warnings_of(results, "m", arm))


@pytest.mark.parametrize("endpoint", ["overall", "progression"])
def test_the_paths_have_the_formulas_trend_and_spread(endpoint):
    results = run_one(exact_exponentials(0.4), learnt(endpoint, sigma=0.001), 40)
    start = log_hazard(results, 1.5)
    for year in (3, 6, 9, 40):
        change = log_hazard(results, year) - start
        assert change.mean() == pytest.approx(trend(PARAMETERS, endpoint, 2, 0.8, year), abs=0.03)
        variance = (PARAMETERS["shared_sd"] ** 2 + PARAMETERS["own_sd"] ** 2) * math.log(year / 2)
        assert change.var() == pytest.approx(variance, rel=0.1)


def test_beyond_the_evidence_the_trend_stops_and_the_doubt_grows():
    results = run_one(exact_exponentials(0.4), learnt("progression"), 60)
    at_10, at_60 = log_hazard(results, 10), log_hazard(results, 60)
    assert_mean(at_60 - at_10, 0)
    assert at_60.std() > 1.3 * at_10.std()


def test_a_long_trial_gets_no_trend_from_years_that_past_trials_never_reached():
    results = run_one(exact_exponentials(0.1, follow_up=7), learnt("progression"), 40)
    assert results.evidence_ends(["m"]) == LONGEST["progression"] < 4 * 7
    assert_mean(log_hazard(results, 40) - log_hazard(results, 1.25 * LONGEST["progression"]), 0)
    assert warns(results, "follow-up is 7 years")


@pytest.mark.parametrize("arms", ["separate", "joint"])
@pytest.mark.parametrize("kept", [None, 1])
def test_arms_move_together_and_keep_a_share_of_their_difference(arms, kept):
    model = dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall", "effect_kept": kept}, arms=arms)
    results = run_one(exact_exponentials(0.4, 0.2), model, 20)
    control, treated = (log_hazard(results, 8, arm) for arm in "AB")
    assert np.mean(treated - control) == pytest.approx((kept or PARAMETERS["effect_kept"]) * math.log(0.5), abs=0.025)
    assert np.std(treated - control) < 0.5 * math.hypot(treated.std(), control.std())
    assert f"{kept or PARAMETERS['effect_kept']:.0%}" in how_it_acts(results, "m")[2]


def test_it_leaves_the_trials_own_years_to_the_random_walk(two_arms):
    walk, forecast = (run_one(two_arms, model).curves("m", "Treated") for model in (dpem.Dpem(), learnt()))
    assert np.array_equal(walk.survival([1, 3]).draws, forecast.survival([1, 3]).draws)


def test_the_horizon_and_report_times_play_no_part(two_arms):
    short, long = run_one(two_arms, learnt(), 9), run_one(two_arms, learnt(), 70, report_times=[5])
    means = [results.curves("m", "Treated").mean_survival(8).draws for results in (short, long)]
    np.testing.assert_allclose(*means, rtol=1e-4)


def test_neither_the_control_nor_the_unit_nor_the_order_of_rows_matters(two_arms):
    names, order = np.array(two_arms.arms)[two_arms.arm], np.random.default_rng(0).permutation(400)
    other = read(two_arms.time[order] * 12, two_arms.event[order], "months", names[order], control="Treated")
    one, swapped = (
        (results.curves("m", "Treated").mean_survival(30) - results.curves("m", "Control").mean_survival(30)).draws
        for results in (run_one(data, learnt()) for data in (two_arms, other))
    )
    assert_mean(one, swapped.mean(), standard_error(swapped))


def test_an_arm_with_short_follow_up_does_not_blur_the_other():
    both, limit = exact_exponentials(0.2, 0.1, size=600, follow_up=6), np.repeat([6, 1], 600)
    data = read(np.minimum(both.time, limit), both.event & (both.time < limit), arm=np.repeat(["A", "B"], 600))
    beside, alone = (
        log_hazard(run_one(one, learnt()), 9, "A") for one in (data, exact_exponentials(0.2, size=600, follow_up=6))
    )
    assert (beside.mean(), beside.std()) == pytest.approx((alone.mean(), alone.std()), abs=0.02)


def test_it_asks_for_a_life_table_where_survivors_remain_and_then_uses_it():
    data = exact_exponentials(0.2, size=300)
    assert warns(run_one(data, learnt("progression")), "Add a life table")
    assert not warns(run_one(data, learnt("progression"), 8), "life table")
    results = run_one(data, learnt("progression"), population={"age": 70, "tables": [flat_life_table(0.08)]})
    assert results.curves("m").hazard([5, 30]).draws.min() > 0.0799
    assert not warns(results, "life table")


def test_a_trial_unlike_the_past_ones_is_flagged():
    assert not warns(run_one(exact_exponentials(0.3, 0.2, size=300), learnt()), "unlike", "A")
    for data, cause in (
        (exact_exponentials(0.05, size=300, follow_up=20), "follow-up is 20 years"),
        (exact_exponentials(0.8, 0.1, size=300), "arms' hazards differ"),
        (exact_exponentials(0.2, size=30), "an arm has 10 events"),
    ):
        assert warns(run_one(data, learnt()), cause, "A")


def test_charts_show_where_the_evidence_ends(two_arms):
    for model, marks in ((learnt(), [3, 12]), (dpem.Dpem(), [3])):
        results = run_one(two_arms, model)
        for chart in (_charts.survival_chart(results), _charts.arms_chart(results, "m", of_hazard=True)):
            assert [mark.time for mark in chart.marks()] == marks


def test_a_belief_that_conflicts_with_past_trials_is_flagged(colon):
    beliefs = {
        name: dpem.Dpem(
            name=name, drift=dpem.drift_for_risk(risk, 1.5 * risk, lasting=True), after_trial=True, hold_by=4
        )
        for name, risk in (("m", 0.5), ("near", 0.045))
    }
    results = run_analysis(dpem.Analysis(horizon=20, models=[learnt("progression"), *beliefs.values()]), colon)
    assert warns(results, "conflicts with past trials") and not warnings_of(results, "near")


@pytest.mark.parametrize(
    "settings", [{"pace": 0.1}, {"hold_by": 9}, {"arms": "joint", "effect_drift": {"kind": "normal"}}]
)
def test_settings_that_it_would_ignore_are_refused(settings):
    with pytest.raises(dpem.InputError, match="learnt from past trials"):
        learnt(**settings)


def test_its_parameters_are_those_that_were_released():
    assert list(PARAMETERS.values()) == [0.681, -0.651, -2.123, -0.598, 0.226, 0.349, 0.129]


def test_it_counts_the_studies_of_its_own_endpoint(two_arms):
    assert "as in 46 past studies" in " ".join(how_it_acts(run_one(two_arms, learnt("progression")), "m"))


class TestItWarnsWhereItIsKnownToMislead:
    def test_not_of_a_plain_trial(self):
        assert not warns(run_one(exact_exponentials(0.5, 0.45, size=300), learnt()), "Edition 1", "B")

    def test_of_a_published_ratio(self, two_arms):
        results = run_one(two_arms, learnt(), comparators=[cases.rival(0.6)])
        assert warns(results, "keeps all of its effect", "R") and not warns(results, "keeps all", "Treated")

    def test_of_unequal_follow_up(self):
        assert warns(run_one(cases.same_patients_one_arm_short(), learnt()), "different lengths of time", "T")

    def test_of_a_late_patient(self):
        plain, late, _ = cases.with_and_without_a_late_patient()
        assert warns(run_one(late, learnt()), "few patients", "T")
        assert not warns(run_one(plain, learnt()), "few patients", "T")

    def test_of_a_registry(self, two_arms):
        results = run_one(two_arms, learnt(external=[cases.registry(weight=1e-6)]))
        assert warns(results, "however little they weigh", "Control")

    def test_of_progression_that_outlasts_life(self, colon):
        assert warns(run_one(colon, learnt("progression")), "can exceed overall survival's")

    def test_of_patients_who_become_healthy(self):
        results = run_one(cases.heart_failure(), learnt(), population=cases.cohort(70))
        assert warns(results, "as healthy as the general population")

    def test_of_an_effect_that_was_over(self):
        model = dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall", "effect_kept": 1})
        assert warns(run_one(cases.changing_effect(0.16, 0.4), model), "and the latest is", "T")
        assert not warns(run_one(cases.changing_effect(0.2, 0.2), model), "and the latest is", "T")

    def test_of_a_jump(self):
        assert warns(run_one(cases.exponential_arms(5_000, 0.3, 0.15), learnt()), "as follow-up ends", "C")


def test_a_scenario_can_lift_its_floor():
    scenario = {"name": "No floor", "floor": False}
    results = run_one(cases.heart_failure(), learnt(), population=cases.cohort(70), scenarios=[scenario])
    lifted, bare = results.under(results.analysis.scenarios[0]), run_one(cases.heart_failure(), learnt())
    floored, without, expected = (one.curves("m").mean_survival(30).interval() for one in (results, lifted, bare))
    assert without == expected and floored.estimate < 0.9 * without.estimate
