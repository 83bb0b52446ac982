"""Settings that the data, or the horizon, contradict."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.analysis._records import result_records
from dpem_core.analysis._run import run_analysis
from dpem_core.analysis._warnings import warnings_of
from dpem_core.report import _base_case, _tables
from tests.helpers import read, run_one

EXCESS, PLAIN = dpem.Parametric(kind="exponential", excess=True), dpem.Parametric(kind="exponential")
AGEING = {"sex": "all", "first_age": 0, "risks": (-np.expm1(-2e-5 * np.exp(0.1 * np.arange(121)))).tolist()}


def aged(ages, model=EXCESS, **population):
    times = np.random.default_rng(1).exponential(25, 300)
    rows = pd.DataFrame({"years": np.minimum(times, 5), "event": times < 5, "age": np.resize(ages, 300)})
    return run_one(dpem.read_data(rows, age="age"), model, population={"age": 66, "tables": [AGEING]} | population)


class TestAges:
    @pytest.mark.parametrize(
        ("ages", "cause"),
        [
            ([1, 2, 3, 4], "from 1 to 4, but the cohort's age is 66. They look like codes for age bands"),
            (range(9, 19), "codes for age bands"),
            ([0, 1], "codes for age bands"),
            ([5.9, 6.6, 7.4], "from 5.9 to 7.4, but the cohort's age is 66. One of the two is wrong"),
        ],
    )
    def test_a_cohort_far_from_every_patient_is_refused(self, ages, cause):
        with pytest.raises(dpem.InputError, match=cause):
            aged(ages)

    @pytest.mark.parametrize(
        ("ages", "settings", "warning"),
        [
            ([31, 42, 68], {}, "mean age is 47, but the cohort's age is 66"),
            ([31, 42, 68], {"model": PLAIN, "floor": True}, "follows the cohort's"),
            ([1, 2, 3, 4], {"age": 2.5}, "If these are codes for age bands"),
            ([50, 60, 70, 80], {}, "multiple of 5"),
        ],
    )
    def test_what_may_be_right_is_warned_of(self, ages, settings, warning):
        assert sum(warning in text for text in warnings_of(aged(ages, **settings), "m")) == 1

    def test_ages_that_agree_or_are_not_used_pass(self):
        for results in (aged(range(45, 85)), aged([0.5, 3.2, 7.9], age=4), aged([1, 2, 3, 4], PLAIN)):
            assert not [text for text in warnings_of(results, "m") if "patient" in text]

    def test_the_floor_follows_the_patients_own_ages(self):
        ages, times = np.arange(46, 86, 2), np.linspace(0, 30, 3_001)
        results = aged(ages, floor=True)
        rate = np.exp(results.fits[0].likelihood.estimates[0])
        background = 2e-4 * np.exp(0.1 * (ages[:, None] - 0.5)) * np.expm1(0.1 * times)
        expected = np.trapezoid(np.exp(-rate * times - background).mean(axis=0), times)
        assert results.means(results.fits[0]).horizon.estimate == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "model", "warning"),
    [
        ({"treatment_effect": {"kind": "stops", "start": 48}}, "a", "goes on as fitted: it only stops at year 48"),
        ({"treatment_effect": {"kind": "stops", "start": 30}, "model": "b"}, "b", "only stops at year 30"),
        ({"treatment_effect": {"kind": "wanes", "start": 36, "end": 60}}, "a", "only wanes at year 36"),
        ({"treatment_effect": {"kind": "wanes", "start": 24, "end": 60}}, "a", "never complete: it ends at year 60"),
        ({"treatment_effect": {"kind": "wanes", "start": 24, "end": 30}}, None, "horizon"),
    ],
)
def test_a_scenario_that_acts_after_the_horizon_is_warned_of(two_arms, scenario, model, warning):
    models = [PLAIN.replace(name=name) for name in "ab"]
    results = run_analysis(dpem.Analysis(horizon=30, models=models, scenarios=[{"name": "s", **scenario}]), two_arms)
    warned = [(one["model"], one["arm"]) for one in result_records(results) if warning in " ".join(one["warnings"])]
    assert warned == [(model, "Treated")] * bool(model)
    assert (warning in _base_case.scenario_table(results, "a").note) == bool(model)


def test_each_observed_period_is_named_in_its_row():
    ends, times = np.repeat([2.5, 8, 4], 100), np.random.default_rng(2).exponential(6, 300)
    results = run_one(read(np.minimum(times, ends), times < ends, arm=np.repeat(["Control", "A", "B"], 100)), PLAIN)
    for table, heading, expected in (
        (_tables.mean_survival_table(results), "Observed to year", [2.5, 2.5, 8, 8, 4, 4]),
        (_tables.gain_table(results), "Both observed to year", [2.5, 2.5]),
    ):
        rows = pd.DataFrame(table.rows, columns=[one.name for one in table.headings])
        assert rows[heading].tolist() == expected and heading in table.text()
