"""Beliefs about the years after the trial, and doubt that lasts."""

import math

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.elicitation._preview import belief_alone
from dpem_core.elicitation._sentences import hazard_sentence
from dpem_core.elicitation._terms import trend_belief
from dpem_core.sampler._memory import NotSampled
from dpem_core.trial._summary import summarise
from tests.elicitation.test_sentences import POINTS, figures, log_hazards, risks
from tests.helpers import run_one

LEVEL = {"kind": "lognormal", "median": 0.12, "sd": 0.2, "level_sd": 0.4}


def stated(risk, upper, kind="lognormal", hold_by=8, **settings):
    return dpem.Dpem(
        drift=dpem.drift_for_risk(risk, upper, kind, lasting=True), after_trial=True, hold_by=hold_by, **settings
    )


def log_mean_hazard(results, arm=None):
    return np.log(np.diff(results.curves("m", arm).cumulative_hazard([15, 30]).draws)[:, 0] / 15)


@pytest.mark.parametrize("method", ["splitting", "exact"])
def test_a_belief_after_the_trial_leaves_the_trial_to_the_random_walk(colon, method):
    belief = dpem.Dpem(drift={"kind": "gamma", "shape": 50, "rate": 20}, pace=0.3, after_trial=True)
    walk, later = (run_one(colon, model, sampler={"method": method}).curves("m") for model in (dpem.Dpem(), belief))
    assert np.array_equal(walk.hazard([1, 3]).draws, later.hazard([1, 3]).draws)
    assert later.hazard(30).interval(median=True).estimate == pytest.approx(2.5, rel=0.05)


@pytest.mark.parametrize(
    "drift",
    [
        LEVEL,
        {"kind": "gamma", "shape": 25, "rate": 200, "level_sd": 0.4},
        {"kind": "centred", "hazard": 0.05, "slope": 0.05, "sd": 0.2, "level_sd": 0.4},
    ],
)
def test_doubt_about_the_level_does_not_average_away(colon, drift):
    results = run_one(colon, dpem.Dpem(drift=drift, pace=0.5, after_trial=True))
    assert log_mean_hazard(results).std() == pytest.approx(0.4, abs=0.02)


def test_arms_that_share_a_belief_share_its_doubt_and_others_do_not(two_arms):
    def correlation(**treated):
        beliefs = [{"name": "Treated", "pace": 0.5, **treated}] if treated else []
        results = run_one(two_arms, dpem.Dpem(drift=LEVEL, pace=0.5, after_trial=True, arm_beliefs=beliefs))
        return np.corrcoef([log_mean_hazard(results, arm) for arm in two_arms.arms])[0, 1]

    other = LEVEL | {"median": 0.1}
    found = [
        correlation(),
        correlation(drift=LEVEL),
        correlation(drift=other),
        correlation(drift=other, correlation=0.6),
    ]
    assert found == pytest.approx([1, 1, 0, 0.6], abs=0.05)


@pytest.mark.parametrize("kind", ["lognormal", "gamma"])
def test_a_stated_range_is_the_range_of_the_risk_in_a_year_and_over_the_years(colon, kind):
    model = stated(0.13, 0.24, kind)
    results, said = run_one(colon, model), figures(hazard_sentence(model))
    assert said[0::2] == [13, 24]
    assert np.quantile(risks(log_hazards(results, 30)), POINTS) == pytest.approx(said, rel=0.04)
    assert np.quantile(risks(log_mean_hazard(results)), POINTS) == pytest.approx(said, rel=0.08)


def test_a_stated_trend_is_doubt_about_its_slope(colon):
    model = dpem.Dpem(**trend_belief(8, 4, lasting=True), after_trial=True)
    results = run_one(colon, model)
    assert figures(hazard_sentence(model)) == [8, 10, 4]
    changes = [log_hazards(results, 3 + span) - log_hazards(results, 3) for span in (10, 20)]
    assert np.exp(np.quantile(changes[0], POINTS)) == pytest.approx(2**1.25 * np.array([1, 1 / 4, 4]), rel=0.06)
    assert changes[1].std() / changes[0].std() > 1.9  # it would be √2 for wobble


@pytest.mark.parametrize("risk", [0.02, 0.3, 0.7])
@pytest.mark.parametrize("year", [5, 12])
def test_a_belief_holds_by_its_year_wherever_it_is_moved(colon, risk, year):
    [fit] = run_one(colon, stated(risk, 1 - (1 - risk) ** 2, hold_by=year)).fits
    # The median gets there a little early, since paths that start further off must get there too.
    assert 0.5 < (fit.uptake.holds_by - 3) / (year - 3) <= 1
    assert not fit.warnings


def test_a_stated_effect_holds_by_the_year_too(two_arms):
    effect = {"kind": "normal", "mean": 0, "sd": 0.1, "level_sd": 0.2}
    results = run_one(two_arms, stated(0.2, 0.3, arms="joint", coding="symmetric", effect_drift=effect))
    at_3, at_8, at_30 = (
        log_hazards(results, year, "Treated") - log_hazards(results, year, "Control") for year in (3, 8, 30)
    )
    assert 0.1 < np.median(at_8) / np.median(at_3) < 0.35
    assert (at_30.mean(), at_30.std()) == pytest.approx((0, math.hypot(0.2, 0.1)), abs=0.02)


def test_a_year_within_follow_up_is_refused(colon):
    with pytest.raises(dpem.InputError, match="within follow-up"):
        run_one(colon, stated(0.1, 0.2, hold_by=2))


@pytest.mark.parametrize("arms", ["separate", "joint"])
def test_a_change_of_belief_needs_no_sampler_and_moves_the_numbers_smoothly(two_arms, arms):
    def mean(risk, effort):
        analysis = dpem.Analysis(horizon=30, models=[stated(risk, 1 - (1 - risk) ** 2, arms=arms)])
        return run_analysis(analysis, two_arms, effort=effort).curves("DPEM", "Treated").mean_survival(30).draws.mean()

    sampled = Effort(with_loo=False)
    with pytest.raises(NotSampled):
        mean(0.1, Effort(may_sample=False))
    first = mean(0.1, sampled)
    means = [mean(risk, Effort(False, False, sampled.memory)) for risk in np.linspace(0.1, 0.12, 9)]
    assert means[0] == first
    assert np.diff(means) == pytest.approx(np.diff(means).mean(), rel=0.25)


@pytest.mark.parametrize("model", [stated(0.13, 0.24), dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall"})])
def test_the_belief_alone_starts_where_the_trial_ends(two_arms, model):
    curves = belief_alone(model, summarise(two_arms), "Treated", 30)
    assert curves.survival([1.5, 3]).interval().estimate == pytest.approx(
        [np.mean(two_arms.time[200:] > 1.5), 1 - two_arms.event[200:].mean()], abs=0.02
    )
    assert curves.hazard(3.1).interval(median=True).estimate == pytest.approx(0.15, abs=0.04)
