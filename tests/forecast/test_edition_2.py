"""Edition 2 must agree with itself, and must not depend on what does not matter."""

import math

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core._assets import ASSETS
from dpem_core.analysis._analysis import Scenario
from dpem_core.analysis._warnings import warnings_of
from dpem_core.forecast.edition_2._departure import departures
from dpem_core.forecast.edition_2._unknowns import Unknowns
from dpem_core.forecast.edition_2._update import Stretch, updated
from dpem_core.outcomes._population import hazard as population_hazard
from tests.forecast import cases
from tests.helpers import assert_mean, read, run_one, standard_error

LASTS = Scenario(name="Lasts", treatment_effect={"kind": "lasts"})


def learnt(endpoint="overall", setting="advanced_cancer", model=(), **drift):
    drift = {"kind": "past_trials", "edition": 2, "endpoint": endpoint, "setting": setting, **drift}
    return dpem.Dpem(drift=drift, **dict(model))


def run(data, model=None, age=60, horizon=40, **settings):
    return run_one(data, model or learnt(), horizon, population=age and cases.cohort(age), **settings)


def gain(results, arm="T"):
    return results.life_years_gained("m", arm).years.estimate


def mean(results, arm=None, until=40):
    return results.curves("m", arm).mean_survival(until).draws


def median_hazard(results, times, arm=None):
    return results.curves("m", arm).hazard(times).interval(median=True).estimate


def ratio(results, year, arm="T"):
    return (
        (results.curves("m", arm).hazard(year) / results.curves("m", "C").hazard(year)).interval(median=True).estimate
    )


class TestAPublishedRatio:
    @pytest.mark.parametrize(
        ("hazards", "age", "setting", "kept"),
        [((0.3, 0.18), 60, "advanced_cancer", None), ((0.12, 0.085), 78, "other", None), ((0.3, 0.18), 60, None, 1)],
    )
    def test_that_is_the_trials_own_gains_as_much(self, hazards, age, setting, kept):
        data = cases.exponential_arms(12_000, *hazards)
        rates = np.bincount(data.arm, data.event) / np.bincount(data.arm, data.time)
        twin = cases.rival(rates[1] / rates[0], 1.04)
        results = run(data, learnt(setting=setting, effect_kept=kept), age, comparators=[twin])
        for one in (results, results.under(LASTS)):
            assert gain(one, "R") == pytest.approx(gain(one), rel=0.15)

    @pytest.mark.parametrize("excess", [False, True])
    @pytest.mark.parametrize(
        "model",
        [
            learnt(),
            learnt(model={"excess": True}),
            dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall"}, excess=True),
            dpem.Parametric(kind="weibull", excess=True),
            dpem.Parametric(kind="lognormal"),
        ],
    )
    def test_of_one_gains_nothing_with_each_patients_own_age(self, model, excess):
        rng = np.random.default_rng(1)
        times, ages = rng.exponential(16, 1_000), rng.normal(65, 12, 1_000).clip(25, 92)
        data = dpem.read_data(pd.DataFrame({"years": np.minimum(times, 4), "event": times < 4, "age": ages}), age="age")
        results = run(data, model, 65, comparators=[cases.rival(1, 1, excess=excess)], sampler={"draws": 200})
        assert abs(gain(results, "R")) < 0.005

    def test_leaves_background_deaths_alone(self):
        results = run(
            cases.exponential_arms(2_000, 0.1, 0.08), learnt(effect_kept=1), 70, comparators=[cases.rival(0.4)]
        )
        years = np.array([10.5, 20.5, 29.5])
        rival, control = (results.curves("m", arm).hazard(years).draws for arm in "RC")
        population = population_hazard(results.analysis.population, years)
        assert np.all(rival > 0.999 * population) and np.all(rival < control * 1.001)

    def test_of_the_excess_has_its_closed_form_in_any_model(self):
        data, model = cases.exponential_arms(500, 0.3, 0.2), dpem.Parametric(kind="exponential")
        results = run(data, model, 70, comparators=[cases.rival(0.5, excess=True)])
        population, control = (
            population_hazard(results.analysis.population, np.array(10.5)),
            median_hazard(results, 10.5, "C"),
        )
        assert median_hazard(results, 10.5, "R") == pytest.approx(population + 0.5 * (control - population), rel=0.01)
        with pytest.raises(dpem.InputError, match="needs a life table"):
            run(data, model, None, comparators=[cases.rival(0.5, excess=True)])


class TestLaterEvidence:
    def test_a_short_arm_follows_the_long_one(self):
        results = run(cases.same_patients_one_arm_short(), learnt("progression", "early_cancer"))
        assert abs(gain(results)) < 0.5

    def test_one_late_patient_changes_little(self):
        trials = cases.with_and_without_a_late_patient()
        before, *after = (gain(run(data, sampler={"draws": 2_500})) for data in trials)
        assert after == pytest.approx([before] * 2, rel=0.08)
        assert departures(trials[1]) == pytest.approx(departures(trials[0]), abs=0.01)

    def test_many_late_patients_are_heeded(self):
        """A fifth are followed to year 8, and their hazard trebles from year 3."""
        rng = np.random.default_rng(6)
        spent = rng.exponential(size=10_000)
        times = np.where(spent < 0.3, spent / 0.1, 3 + (spent - 0.3) / 0.3)
        data = cases.cut(times, np.where(rng.random(10_000) < 0.2, 8, 2.5))
        assert departures(data) == [2.5]
        assert run(data).curves("m").survival(8).interval().estimate == pytest.approx(math.exp(-1.8), abs=0.02)

    @pytest.mark.parametrize("step", [1 / 12, 1, 6])
    def test_counts_move_it_by_as_much_as_they_weigh(self, step):
        data = cases.exponential_arms(300, 0.35, 0.23, 2.5)
        externals = [], *([cases.registry(step=step, weight=weight)] for weight in (1e-6, 0.003, 1))
        none, faint, some, whole = (run(data, learnt(model={"external": one})) for one in externals)
        assert mean(faint, "C").mean() == pytest.approx(mean(none, "C").mean(), rel=0.01)
        assert mean(whole, "C").mean() < mean(some, "C").mean() < 0.97 * mean(none, "C").mean()
        alive = whole.curves("m", "C").survival
        assert (alive(15) / alive(3)).interval().estimate == pytest.approx(math.exp(-2.4), rel=0.1)
        assert 0.6 < ratio(whole, 10) < 1.05

    def test_counts_within_the_trial_are_sampled_with_it(self):
        data = cases.exponential_arms(60, 0.35, 0.23)
        results = run(data, learnt(model={"external": [cases.registry(0.5, 0, 8, patients=100_000)]}))
        alive = results.curves("m", "C").survival([2, 8]).interval().estimate
        assert alive == pytest.approx(np.exp([-1, -4]), rel=0.05)

    @pytest.mark.parametrize(("events", "exposure"), [(0, 8), (3, 5), (40, 30), (2_000, 50_000)])
    def test_the_update_gives_the_posterior_of_a_normal_log_rate(self, events, exposure):
        rng = np.random.default_rng(0)
        prior = Unknowns(rng.normal(-1.5, 0.6, (40_000, 1)), *[np.zeros((40_000, 1))] * 5)
        evidence = [Stretch(0, 1, 2, events, exposure)]
        found = updated(
            prior, evidence, lambda at, arm, times: np.exp(at.level + 0 * times), lambda at, by: at, rng
        ).level
        grid = np.linspace(-6, 2, 20_001)
        log_density = events * grid - exposure * np.exp(grid) - (grid + 1.5) ** 2 / 0.72
        weights = np.exp(log_density - log_density.max())
        centre = np.average(grid, weights=weights)
        sd = math.sqrt(np.average((grid - centre) ** 2, weights=weights))
        assert found.mean() == pytest.approx(centre, abs=0.25 * sd) and found.std() == pytest.approx(sd, rel=0.15)


class TestTheEffect:
    def test_no_hazard_jumps_as_follow_up_ends(self):
        results = run(cases.exponential_arms(5_000, 0.3, 0.15))
        for arm in "CT":
            before, after = median_hazard(results, [2.8, 3.08], arm)
            assert after == pytest.approx(before, rel=0.1)

    @pytest.mark.parametrize(("first", "later", "turn"), [(0.16, 0.4, 1), (0.4, 0.2, 1), (0.16, 0.4, 2)])
    def test_all_of_it_kept_is_the_latest_ratio(self, first, later, turn):
        results = run(cases.changing_effect(first, later, turn), learnt(effect_kept=1), 40)
        assert [ratio(results, 3.6), ratio(results, 5)] == pytest.approx([later / 0.4] * 2, rel=0.17)

    def test_the_interval_allows_that_it_lasts_and_the_scenario_is_the_setting(self):
        data = cases.exponential_arms(20_000, 0.07, 0.042)
        usual, lasting = (run(data, learnt(setting="other", effect_kept=kept), 50) for kept in (None, 1))
        assert gain(usual) < gain(lasting) < usual.life_years_gained("m", "T").years.upper
        for arm in "CT":
            np.testing.assert_allclose(mean(usual.under(LASTS), arm), mean(lasting, arm), rtol=0.004)

    def test_in_any_other_model_it_lasts_as_over_the_last_third_of_the_trial(self):
        results = run(cases.changing_effect(0.4, 0.2), dpem.Parametric(kind="weibull"), None)
        own, other = (np.diff(results.curves("m", arm).estimated().cumulative_hazard([2, 3]).draws) for arm in "TC")
        assert ratio(results.under(LASTS), 20) == pytest.approx((own / other).item(), rel=1e-4)


def test_patients_with_a_chronic_disease_stay_more_at_risk_than_their_age():
    assert median_hazard(run(cases.heart_failure(), learnt(setting="other"), 70), 13.5) > 0.09  # theirs is 0.07


@pytest.mark.parametrize("years", [2, 3, 5])
def test_forecast_apart_time_without_recurrence_is_shorter_than_life(years):
    rows = pd.read_csv(ASSETS / "colon.csv")
    events = {"progression": rows.recurrence | rows.death, "overall": rows.death}
    times = {"progression": rows.recurrence_days, "overall": rows.death_days}
    free, alive = (
        run(read(times[end], events[end], "days", rows.treatment, "Obs", cut=years), learnt(end, "early_cancer"))
        for end in events
    )
    assert all(mean(free, arm).mean() < 1.05 * mean(alive, arm).mean() for arm in free.trial.names)


def test_the_horizon_and_report_times_play_no_part():
    data, model = cases.with_and_without_a_late_patient()[1], learnt(model={"external": [cases.registry()]})
    short, long = run(data, model, horizon=9), run(data, model, horizon=45, report_times=[7.7])
    np.testing.assert_allclose(mean(short, "T", 8), mean(long, "T", 8), rtol=1e-3)


def test_neither_the_control_nor_the_unit_nor_the_order_of_rows_matters():
    data = cases.with_and_without_a_late_patient()[0]
    names, order = np.array(data.arms)[data.arm], np.random.default_rng(0).permutation(1_200)
    other = read(data.time[order] * 12, data.event[order], "months", names[order], control="T")
    one, swapped = (mean(results, "T") - mean(results, "C") for results in map(run, (data, other)))
    assert_mean(one, swapped.mean(), standard_error(swapped))


@pytest.mark.parametrize(
    "model", [{"arms": "joint", "coding": "symmetric"}, {"excess": True}, {"covariates": ["noise"], "arms": "joint"}]
)
def test_how_the_trial_itself_is_modelled_matters_little(model):
    data = cases.with_and_without_a_late_patient()[0]
    rows = {
        "years": data.time,
        "event": data.event,
        "arm": np.array(data.arms)[data.arm],
        "noise": np.arange(1_200) % 2,
    }
    data = dpem.read_data(pd.DataFrame(rows), arm="arm", control="C", covariates=["noise"])
    plain, other = run(data), run(data, learnt(model=model))
    assert mean(other, "C").mean() == pytest.approx(mean(plain, "C").mean(), rel=0.08)


def test_with_no_setting_it_allows_for_each(two_arms):
    settings = "advanced_cancer", "early_cancer", "blood_cancer", "other", None
    *each, anything = (mean(run(two_arms, learnt(setting=setting)), "Control") for setting in settings)
    assert_mean(anything, np.mean(each))
    assert anything.std() > 0.98 * np.mean(np.std(each, axis=1))


def test_with_no_life_table_it_runs_and_asks_for_one(two_arms):
    assert any("Add a life table" in text for text in warnings_of(run(two_arms, age=None), "m", "Control"))
    assert not warnings_of(run(two_arms), "m", "Control")


@pytest.mark.parametrize(
    ("data", "model", "cause"),
    [
        (cases.exponential_arms(300, 0.3, 0.2), learnt("progression", "other"), "none of them followed"),
        (cases.exponential_arms(300, 0.3, 0.2), learnt("overall", "early_cancer", immunotherapy=True), "immunotherapy"),
        (cases.exponential_arms(300, 0.03, 0.02, 25), learnt(), "enough patients for 25 years"),
        (cases.exponential_arms(4, 0.3, 0.001), learnt(), "an arm has 0 events"),
    ],
)
def test_a_trial_unlike_the_past_ones_is_flagged(data, model, cause):
    assert any(cause in text for text in warnings_of(run(data, model), "m", "C"))


def test_a_horizon_that_is_the_end_of_follow_up_needs_no_forecast():
    results = run(cases.exponential_arms(200, 0.3, 0.2), horizon=3, comparators=[cases.rival(1, 1)])
    assert gain(results.under(LASTS), "R") == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("drift", [{"edition": 3}, {"edition": 1}, {"setting": "cancer"}, {"immunotherapy": "yes"}])
def test_a_mistake_is_refused(drift):
    with pytest.raises(dpem.InputError, match=r"edition|setting|immunotherapy"):
        learnt(**drift)
