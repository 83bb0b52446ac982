"""The figures in each sentence about a belief, read back and checked against simulated paths."""

import re

import numpy as np
import pytest

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.analysis._warnings import warnings_of
from dpem_core.elicitation._sentences import hazard_sentence, uptake_sentence
from dpem_core.model.drifts._base import drift_effect_sentence
from dpem_core.report._fitted import fitted_table
from tests.helpers import read, run_one

POINTS = [0.5, 0.025, 0.975]
QUICK = {"draws": 1_000}


def figures(sentence):
    return [float(text) for text in re.findall(r"\d+\.?\d*", sentence)]


def log_hazards(results, year, arm=None):
    return np.log(results.curves("m", arm).hazard(year).draws)


def risks(log_hazard):
    return -100 * np.expm1(-np.exp(log_hazard))


@pytest.mark.parametrize("kind", ["lognormal", "gamma"])
def test_a_level(colon, kind):
    model = dpem.Dpem(drift=dpem.drift_for_risk(0.2, 0.4, kind), pace=1)
    found = np.quantile(risks(log_hazards(run_one(colon, model, sampler=QUICK), 30)), POINTS)
    assert figures(hazard_sentence(model)) == pytest.approx(found, rel=0.08)


def test_a_level_in_a_symmetric_model_is_that_of_the_arms_average(two_arms):
    model = dpem.Dpem(drift=dpem.drift_for_risk(0.2, 0.4), pace=1, arms="joint", coding="symmetric")
    results = run_one(two_arms, model, sampler=QUICK)
    average = np.mean([log_hazards(results, 30, arm) for arm in two_arms.arms], axis=0)
    assert "average risk" in hazard_sentence(model)
    assert figures(hazard_sentence(model)) == pytest.approx(np.quantile(risks(average), POINTS), rel=0.08)


def test_a_curve(colon):
    model = dpem.Dpem(drift={"kind": "centred", "hazard": 0.1, "slope": 0.05, "sd": 0.4}, pace=2)
    start, doubling, factor = figures(hazard_sentence(model))
    centre = -np.log1p(-start / 100) * 2 ** (30 / doubling)
    found = np.exp(np.quantile(log_hazards(run_one(colon, model, sampler=QUICK), 30), POINTS))
    assert found == pytest.approx([centre, centre / factor, centre * factor], rel=0.08)


@pytest.mark.parametrize("drift", [{"kind": "random_walk"}, dpem.drift_for_doubling(-6, 0.05)])
def test_a_trend_or_none_with_its_spread(colon, drift):
    model = dpem.Dpem(drift=drift, pace=0.05)
    *halving, span, factor = figures(hazard_sentence(model))
    results = run_one(colon, model, sampler=QUICK)
    change = np.exp(np.quantile(log_hazards(results, 3 + span) - log_hazards(results, 3), POINTS))
    trend = 0.5 ** (span / halving[0]) if halving else 1
    assert change == pytest.approx([trend, trend / factor, trend * factor], rel=0.1)


@pytest.mark.parametrize(("coding", "arms"), [("control", 2), ("symmetric", 2), ("symmetric", 3)])
def test_a_hazard_ratio(coding, arms):
    times = np.random.default_rng(0).exponential(4, 150 * arms)
    data = read(np.minimum(times, 3), times < 3, arm=np.repeat(list("ABC"[:arms]), 150))
    model = dpem.Dpem(arms="joint", coding=coding, effect_drift={"kind": "normal", "mean": -0.4, "sd": 0.4}, pace=0.5)
    results = run_one(data, model, sampler=QUICK)
    for arm in data.arms[1:]:
        found = np.exp(np.quantile(log_hazards(results, 30, arm) - log_hazards(results, 30, "A"), POINTS))
        assert figures(drift_effect_sentence(model.effect_drift)) == pytest.approx(found, rel=0.08)


def test_the_year_by_which_a_belief_holds(colon):
    results = run_one(colon, dpem.Dpem(drift={"kind": "lognormal", "median": 1, "sd": 1}, pace=0.3), sampler=QUICK)
    [year] = figures(uptake_sentence(results.fits[0].uptake))
    assert np.median(log_hazards(results, year)) / np.median(log_hazards(results, 3)) == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize("effect", [{"kind": "normal"}, {"kind": "waning", "start": 25}])
def test_an_effect_that_has_not_settled_is_reported_as_the_draws_have_it(effect):
    treated = np.repeat([0.0, 1.0], 2_000)
    data = datasets.censored_at(np.random.default_rng(0).exponential(1 / (0.2 - 0.07 * treated)), 4, treated)
    model = dpem.Dpem(arms="joint", coding="symmetric", effect_drift=effect, sigma=0.03)
    results = run_one(data, model, 40, sampler=QUICK)
    table = fitted_table(results, "m")
    control, _, ratio = (np.array([figures(cell) for cell in row[1:]]) for row in table.rows)
    assert [figures(heading.name) for heading in table.headings[1:]] == [[0, 2], [2, 4], [10], [20], [40]]
    assert ratio[-1, 0] < 0.85
    in_trial = [np.mean(data.time[treated == arm] < 2) for arm in (1, 0)]
    assert ratio[0, 0] == pytest.approx(np.divide(*np.log1p(-np.array(in_trial))), abs=0.04)
    for year, said_risk, said_ratio in zip((10, 20, 40), control[2:], ratio[2:], strict=True):
        treated, untreated = (log_hazards(results, year, arm) for arm in ("Treated", "Control"))
        assert said_ratio[:3] == pytest.approx(np.exp(np.quantile(treated - untreated, POINTS)), abs=0.006)
        assert said_risk[:3] == pytest.approx(np.quantile(risks(untreated), POINTS), abs=0.51)
    assert any(f"hazard ratio is {ratio[-1, 0]:.2f}" in text for text in warnings_of(results, "m", "Treated"))
