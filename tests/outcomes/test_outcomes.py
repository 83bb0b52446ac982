"""Against closed forms for exponential hazards."""

import math

import numpy as np
import pytest
from scipy import special

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.analysis._warnings import warnings_of
from dpem_core.outcomes import _population
from dpem_core.outcomes._contrasts import hazard_ratio, life_years_gained
from dpem_core.outcomes._curves import curves_from_cumulative, time_grid
from dpem_core.outcomes._population import GeneralPopulation, floored
from dpem_core.outcomes._treatment_effect import TreatmentEffect, with_effect
from dpem_core.outside._life_table import Mortality
from dpem_core.trial._hazard_checks import schoenfeld_test, smoothed_hazard
from tests.helpers import flat_life_table

TIMES = time_grid(3, 30)


def exponential(*rates):
    rates = np.array(rates)[:, None]
    return curves_from_cumulative(TIMES, np.log(rates) + 0 * TIMES, rates * TIMES)


def area(rate, years):
    return -math.expm1(-rate * years) / rate


def only(quantity):
    return quantity.draws[0]


@pytest.mark.parametrize("until", [0, 3, 7.77, 30])
@pytest.mark.parametrize("discount", [0, 0.035])
def test_mean_survival_and_discounting(until, discount):
    assert only(exponential(0.2).mean_survival(until, discount)) == pytest.approx(
        area(0.2 + math.log(1 + discount), until), rel=1e-6
    )


def test_landmarks_and_medians():
    curves = exponential(0.2, 0.01)
    assert only(curves.survival(4.321)) == pytest.approx(math.exp(-0.2 * 4.321), rel=1e-6)
    assert curves.median_survival().draws == pytest.approx([math.log(2) / 0.2, math.inf], rel=1e-6)


def test_a_time_beyond_the_horizon_is_refused():
    with pytest.raises(dpem.InputError, match="horizon"):
        exponential(0.2).survival(31)


def test_life_years_gained():
    gain = life_years_gained(exponential(0.1, 0.1), exponential(0.2, 0.2), follow_up=3)
    whole, observed = area(0.1, 30) - area(0.2, 30), area(0.1, 3) - area(0.2, 3)
    assert (gain.years.estimate, gain.probability_positive) == pytest.approx((whole, 1), rel=1e-6)
    assert gain.share_beyond == pytest.approx([1 - observed / whole] * 3, rel=1e-6)
    assert hazard_ratio(exponential(0.1), exponential(0.2), TIMES).estimate == pytest.approx(0.5, rel=1e-6)


def test_a_gain_that_may_be_zero_has_no_limits_on_its_share():
    gain = life_years_gained(exponential(0.1, 0.1, 0.1, 0.3), exponential(*[0.2] * 4), follow_up=3)
    assert gain.probability_positive == 0.75
    assert math.isnan(gain.share_beyond.lower)


def test_an_effect_that_stops():
    stopped = with_effect(exponential(0.1), exponential(0.25), TreatmentEffect(kind="stops", start=5.13))
    assert only(stopped.mean_survival(30)) == pytest.approx(
        area(0.1, 5.13) + math.exp(-0.513) * area(0.25, 30 - 5.13), rel=1e-6
    )
    assert only(stopped.hazard([5, 6])) == pytest.approx([0.1, 0.25], rel=1e-6)


def test_an_effect_that_wanes():
    waned = with_effect(exponential(0.1), exponential(0.25), TreatmentEffect(kind="wanes", start=4, end=10))
    # In the window the cumulative hazard is quadratic, so its part of the area is a normal integral.
    root = math.sqrt(0.15 / 6)
    window = (
        math.sqrt(2 * math.pi)
        / root
        * math.exp(0.5 * (0.1 / root) ** 2)
        * np.diff(special.ndtr(0.1 / root + root * np.array([0, 6])))[0]
    )
    at_10 = math.exp(-0.4 - 6 * 0.175)
    assert only(waned.survival(10)) == pytest.approx(at_10, rel=1e-6)
    assert only(waned.mean_survival(30)) == pytest.approx(
        area(0.1, 4) + math.exp(-0.4) * window + at_10 * area(0.25, 20), abs=2e-4
    )


def test_the_floor_takes_over_when_the_population_hazard_passes_the_models():
    risks = [-math.expm1(-(0.02 if age < 70 else 0.3)) for age in range(110)]
    population = GeneralPopulation(age=61.4, tables=[Mortality(first_age=0, risks=risks)])
    curves = floored(exponential(0.1, 0.5), population, 3)
    assert curves.mean_survival(30).draws == pytest.approx(
        [area(0.1, 8.6) + math.exp(-0.86) * area(0.3, 21.4), area(0.5, 30)], rel=1e-6
    )
    assert _population.falls_below(exponential(0.1), population, 3) == pytest.approx(8.6, abs=0.25)
    assert _population.falls_below(floored(exponential(0.1), population, 3), population, 3) is None


def test_the_mix_of_sexes_shifts_toward_those_who_live_longer():
    population = GeneralPopulation(
        age=60, female_share=0.3, tables=[flat_life_table(0.02, "female"), flat_life_table(0.1, "male")]
    )
    expected = 0.3 * np.exp(-0.02 * TIMES) + 0.7 * np.exp(-0.1 * TIMES)
    np.testing.assert_allclose(np.exp(-_population.cumulative_hazard(population, TIMES)), expected)


def test_a_life_table_that_is_too_short_is_refused(colon):
    population = {"age": 70, "tables": [Mortality(first_age=0, risks=[0.01] * 101)]}
    with pytest.raises(dpem.InputError, match=r"too short: its last age is 100.*reaches 110.*at most 31 years"):
        dpem.run(dpem.Analysis(horizon=40, population=population), colon)


def test_scenarios_floors_and_flags_reach_every_kind_of_model(results):
    population = {"age": 60, "tables": [flat_life_table(0.28)]}

    def under(**settings):
        return type(results)(results.analysis.replace(**settings), results.trial, results.fits)

    flagged, stopped = under(population=population), under(treatment_effect={"kind": "stops", "start": 5})
    assert any("below the general population" in text for text in warnings_of(flagged, "Exponential", "Treated"))
    for model in results.models():
        curves = under(population={**population, "floor": True}).curves(model, "Treated")
        assert (curves.survival(13) / curves.survival(3)).draws.max() <= math.exp(-2.8) * 1.0001
        treated, control = (
            np.diff(stopped.curves(model, arm).cumulative_hazard([5, 20]).draws) for arm in ("Treated", "Control")
        )
        np.testing.assert_allclose(treated, control, rtol=1e-6)


def test_a_drift_can_be_centred_on_the_population(colon):
    model = dpem.Dpem(drift={"kind": "centred", "population": True, "sd": 0.3, "start": 3}, pace=1)
    analysis = dpem.Analysis(horizon=20, population={"age": 60, "tables": [flat_life_table(0.04)]}, models=[model])
    assert dpem.run(analysis, colon).curves("DPEM").hazard(15).interval(median=True).estimate == pytest.approx(
        0.04, rel=0.04
    )


def test_the_smoothed_hazard_covers_a_known_one_to_both_ends():
    trials = [datasets.censored_at(times, 3) for times in np.random.default_rng(0).exponential(1 / 0.4, (400, 500))]
    estimate, lower, upper = np.moveaxis([smoothed_hazard(data)[1] for data in trials], 1, 0)
    np.testing.assert_allclose(estimate.mean(axis=0), 0.4, rtol=0.03)
    np.testing.assert_allclose(((lower < 0.4) & (upper > 0.4)).mean(axis=0), 0.95, atol=0.04)


def test_the_schoenfeld_test_agrees_with_r():
    """cox.zph of survival 3.5-3, with Breslow's ties."""
    assert schoenfeld_test(dpem.read_data(example="colon")) == pytest.approx((0.29963342, 2, 0.86086575), rel=1e-6)


@pytest.mark.parametrize("model", ["DPEM", "Weibull"])
def test_many_times_at_once_give_what_each_gives_alone(results, model):
    curves, times = results.curves(model, "Treated"), np.linspace(0, 20, 241)
    alone = [curves.survival(time) for time in times[::40]]
    np.testing.assert_allclose(np.array(curves.survival_band(times))[:, ::40].T, [one.interval() for one in alone])
    picked = curves.some(np.array([0, 7])).survival(times[::40]).draws
    np.testing.assert_allclose(picked.T, [one.draws[[0, 7]] for one in alone])
