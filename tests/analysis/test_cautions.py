"""Numbers that once looked right and were not: each against its known value, or with its warning."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import dpem_core as dpem
from dpem_core.analysis._records import result_records
from dpem_core.analysis._studies import chance_difference
from dpem_core.analysis._warnings import warnings_of
from dpem_core.elicitation._judgements import check_possible, constant_hazard_scenario
from dpem_core.elicitation._record import Adoption
from dpem_core.outcomes._curves import curves_from_cumulative, time_grid
from dpem_core.outcomes._population import GeneralPopulation, falls_below
from dpem_core.report import _charts, _check_charts, _tables
from dpem_core.report._slides import story
from dpem_core.trial._summary import summarise
from tests.helpers import flat_life_table, read, run_one

EXPONENTIAL = {"kind": "exponential"}


def area(rate, years):
    return -math.expm1(-rate * years) / rate


def quantiles(rate, size=400):
    return -np.log1p(-(np.arange(size) + 0.5) / size) / rate


def two_rates(control, treated, limits=(4, 4)):
    times, limit = np.append(quantiles(control), quantiles(treated)), np.repeat(limits, 400)
    return read(np.minimum(times, limit), times < limit, arm=np.repeat(["C", "T"], 400))


def warns(results, words, arm=None):
    return any(words in text for text in warnings_of(results, "m", arm))


def test_what_is_observed_is_each_arms_own_follow_up():
    results = run_one(two_rates(0.25, 0.12, limits=(10, 1.5)), EXPONENTIAL)
    control, treated = result_records(results)
    assert (control["observed_until"], treated["observed_until"]) == (10, 1.5)
    assert treated["rmst_observed"]["estimate"] == pytest.approx(area(0.12, 1.5), abs=0.005)
    assert results.trial.arm("T").mean_survival[0] == pytest.approx(area(0.12, 1.5), abs=0.005)
    share = 1 - (area(0.12, 1.5) - area(0.25, 1.5)) / (area(0.12, 30) - area(0.25, 30))
    assert treated["share_beyond_follow_up"]["estimate"] == pytest.approx(share, abs=0.005)
    assert "10 years for C, 1.5 years for T" in _tables.mean_survival_table(results).note
    assert [panel.follow_up for panel in _charts.survival_chart(results).panels] == [10, 1.5]
    assert "shorter arm" in story(results)[4](results, "m", "T").message


def test_the_floor_leaves_a_fitter_trial_its_own_survival():
    times = quantiles(0.03, 2_000)
    population = {"age": 80, "floor": True, "tables": [flat_life_table(0.1)]}
    results = run_one(read(np.minimum(times, 5), times < 5), EXPONENTIAL, population=population)
    expected = area(0.03, 5) + math.exp(-0.15) * area(0.1, 25)
    assert results.curves("m").mean_survival([5, 30]).interval().estimate == pytest.approx(
        [area(0.03, 5), expected], abs=0.01
    )
    assert not warnings_of(results, "m")


def test_a_survival_curve_that_outlives_the_population_is_flagged_whatever_its_median_hazard():
    times, rates = time_grid(3, 40), np.array([[0.01], [0.2], [0.2]])
    curves = curves_from_cumulative(times, np.log(rates) + 0 * times, rates * times)
    population = GeneralPopulation(age=60, tables=[flat_life_table(0.05)])
    # The mixture's hazard is 0.05 when the frail are 4/19 of those left.
    assert falls_below(curves, population, 3) == pytest.approx(math.log(7.5) / 0.19, abs=0.3)


class TestCalibrationWithAFloor:
    POPULATION = GeneralPopulation(age=60, floor=True, tables=[flat_life_table(0.1)])
    AGREED = dpem.Judgement(year=10, lower=0, quartiles=(0.12, 0.18, 0.235), upper=0.4)

    def test_the_match_is_that_of_the_floored_curves(self, colon):
        found = dpem.calibrate([self.AGREED], colon, population=self.POPULATION)
        curves = run_one(colon, found.model, population=self.POPULATION, seed=5).curves("m")
        achieved = np.quantile(curves.survival(10).draws, [0.25, 0.5, 0.75])
        assert achieved == pytest.approx(found.matches[0].achieved, abs=0.012)
        assert achieved == pytest.approx(self.AGREED.quartiles, abs=0.02)

    def test_a_consensus_above_the_population_is_explained(self, colon):
        hopeful = self.AGREED.replace(quartiles=(0.3, 0.34, 0.37))
        assert "floor" in dpem.calibrate([hopeful], colon, population=self.POPULATION).matches[0].explanation

    def test_a_floor_set_later_that_undoes_the_match_is_flagged(self, colon):
        found = dpem.calibrate([self.AGREED.replace(quartiles=(0.3, 0.34, 0.37))], colon, dpem.Dpem(name="m"))
        record = {"year": 10, "adoptions": [Adoption(**dict(found))]}
        free = run_one(colon, found.model, elicitation=record)
        floored = replace(free, analysis=free.analysis.replace(population=self.POPULATION), _memo={})
        assert warns(floored, "no longer have the match") and not warns(free, "no longer have the match")


def test_a_flat_likelihood_gets_draws_that_agree_with_its_estimate(paper_data):
    results = run_one(dpem.read_data(paper_data / "flat_generalised_gamma.csv"), {"kind": "generalised_gamma"})
    means = results.curves("m").mean_survival(30)
    assert means.draws.mean() == pytest.approx(means.interval().estimate, rel=0.05)
    assert warns(results, "normal approximation fails")


def test_draws_from_a_likelihood_have_its_known_distribution():
    from dpem_core.baselines._parameter_draws import likelihood_draws

    # With 8 events in 8 years of exposure, and a prior that is flat beside them, the rate is Gamma(8, 8).
    rng = np.random.default_rng(0)
    start = rng.normal(0, 5, (1, 2_000))
    draws = likelihood_draws(lambda x: 8 * np.exp(x[0]) - 8 * x[0], np.zeros(1), start, 30 * np.eye(1), rng)
    shares = np.array([0.05, 0.5, 0.95])
    assert np.quantile(np.exp(draws), shares) == pytest.approx(special.gammaincinv(8, shares) / 8, rel=0.06)


@pytest.mark.parametrize("shape", [0.5, 2])
@pytest.mark.parametrize("days", [1, 7, 30, 200])
def test_a_parametric_curve_is_its_formula_from_the_first_day(shape, days):
    times = 12 * quantiles(1) ** (1 / shape)
    results = run_one(read(np.minimum(times, 25), times < 25), {"kind": "weibull"})
    fitted_shape, scale = np.exp(results.fits[0].likelihood.estimates)
    found = results.curves("m").cumulative_hazard(days / 365.25).interval().estimate
    assert found == pytest.approx((days / 365.25 / scale) ** fitted_shape, rel=0.006)


def test_the_simulation_error_is_the_spread_between_seeds(two_arms):
    model, gains, errors = dpem.Dpem(pace=0.2), [], []
    for seed in range(24):
        [_, treated] = result_records(run_one(two_arms, model, seed=seed, sampler={"draws": 150, "chains": 2}))
        gains.append(treated["life_years_gained"]["estimate"])
        errors.append(treated["life_years_gained_mcse"])
    assert np.std(gains, ddof=1) == pytest.approx(np.mean(errors), rel=0.4)


def test_tables_and_the_tornado_show_the_simulation_error(results, colon):
    column = {row[0]: row[-1] for row in _tables.gain_table(results).rows}
    assert column["Weibull"] is None and 0 < column["DPEM"] < 0.2
    study = dpem.sensitivity(dpem.Analysis(horizon=20, models=[dpem.Dpem()], sampler={"draws": 200}), colon, "DPEM")
    low, high = _check_charts.tornado_chart(study, "all", False, results).x_band
    assert (high - low) / 2 == pytest.approx(chance_difference(study, "all", False))
    assert 2 * study.base.mean_survival_mcse["all"] < (high - low) / 2
    assert "simulation error" in _tables.sensitivity_table(study, results.words).note


def test_a_last_patient_with_the_event_does_not_make_judgements_impossible():
    times = quantiles(0.1)
    limit = np.resize(np.linspace(1, 4, 7), 400)
    data = read(np.append(np.minimum(times, limit), 4.1), np.append(times < limit, True))
    trial, sensible = summarise(data), dpem.Judgement(year=10, lower=0.1, quartiles=(0.3, 0.37, 0.43), upper=0.6)
    assert trial.arms[0].survival[-1] == 0 < trial.arms[0].upper[-1]
    check_possible(sensible, trial)
    with pytest.raises(dpem.InputError, match="cannot rise"):
        check_possible(sensible.replace(quartiles=(0.7, 0.8, 0.85), upper=0.9), trial)
    assert constant_hazard_scenario(data, "all", 10).survival.estimate == pytest.approx(math.exp(-1), abs=0.05)


def test_stopping_an_effect_that_was_harmful_is_remarked():
    stops = {"kind": "stops", "start": 4}
    assert warns(run_one(two_rates(0.1, 0.2), EXPONENTIAL, treatment_effect=stops), "removes that harm", "T")
    assert not warnings_of(run_one(two_rates(0.2, 0.1), EXPONENTIAL, treatment_effect=stops), "m", "T")


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (EXPONENTIAL, {"treatment_effect": {"kind": "stops", "start": 60}}),
        (EXPONENTIAL, {"treatment_effect": {"kind": "wanes", "start": 24, "end": 60}}),
        (dpem.Dpem(arms="joint", effect_drift={"kind": "waning", "start": 60}), {}),
        (dpem.Dpem(drift={"kind": "centred", "hazard": 0.2, "sd": 1, "start": 60}), {}),
    ],
)
def test_months_typed_for_years_are_remarked(two_arms, model, settings):
    assert warns(run_one(two_arms, model, sampler={"draws": 50}, **settings), "Check that it is in years", "Treated")


def test_a_cut_beyond_the_data_is_remarked():
    assert any("cut at 36 years does nothing" in note for note in dpem.read_data(example="gbsg2", cut=36).notes)
