import math

import numpy as np
import pytest
from scipy import stats

import dpem_core as dpem
from benchmarks import by_hand, datasets
from dpem_core.elicitation import _terms
from dpem_core.elicitation._judgements import constant_hazard_scenario
from dpem_core.elicitation._preview import prior_curves
from dpem_core.elicitation._sentences import belief_in_words
from tests.helpers import fit_one, run_one

QUARTILES = [0.25, 0.5, 0.75]


def judgement(quartiles, lower=0.0, upper=1.0, year=10, **more):
    return dpem.Judgement(year=year, lower=lower, quartiles=tuple(quartiles), upper=upper, **more)


def simulated_quartiles(data, model, seed):
    return np.quantile(fit_one(data, model, seed=seed).curves.survival(10).draws, QUARTILES)


@pytest.mark.parametrize("kind", ["lognormal", "gamma"])
@pytest.mark.parametrize(("risk", "upper"), [(0.2, 0.4), (0.05, 0.067)])
def test_a_stated_range_is_what_the_models_own_steps_settle_to(kind, risk, upper):
    drift = dpem.drift_for_risk(risk, upper, kind)

    def mu(level, _):
        if kind == "gamma":
            return (drift.shape - drift.rate * math.exp(level)) / 2
        return -(level - math.log(drift.median)) / (2 * drift.sd**2)

    risks = -np.expm1(-np.exp(by_hand.walk(mu, -2, 0, 1, 600_000, 0.1, np.random.default_rng(0)).levels[1_000:]))
    assert np.quantile(risks, [0.5, 0.975]) == pytest.approx([risk, upper], rel=0.025)


@pytest.mark.parametrize(("years", "pace"), [(8, 0.1), (2, 0.06), (-10, 0.3)])
def test_a_stated_doubling_time_is_what_the_models_own_steps_give(years, pace):
    psi, span = dpem.drift_for_doubling(years, pace).psi, 2_000_000 * 0.01 / pace
    path = by_hand.walk(lambda *_: psi, 0, 0, span, pace / 0.01, 0.1, np.random.default_rng(0))
    assert math.log(2) * span / path.levels[-1] == pytest.approx(years, rel=0.08)


def test_a_stated_trend_and_its_spread_come_out_of_a_fit(colon):
    pace = _terms.pace_for_factor(4)
    model = dpem.Dpem(drift=dpem.drift_for_doubling(5, pace), pace=pace)
    change = np.diff(np.log(fit_one(colon, model, 20, report_times=[13]).curves.hazard([3, 13]).draws))[:, 0]
    assert np.exp(np.quantile(change, [0.025, 0.5, 0.975])) == pytest.approx([1, 4, 16], rel=0.1)
    assert "doubles every 5 years" in belief_in_words(model)[0]


def test_a_trend_too_steep_for_its_pace_is_explained():
    with pytest.raises(dpem.InputError, match="Allow it to stray further"):
        dpem.drift_for_doubling(1, 0.01)


def test_the_sentence_says_what_was_stated():
    assert (
        "near 20% a year, plausibly between 9.3% and 40%"
        in belief_in_words(dpem.Dpem(drift=dpem.drift_for_risk(0.2, 0.4)))[0]
    )


def test_a_small_change_of_belief_moves_each_previewed_path_a_little():
    before, after = (prior_curves(dpem.Dpem(drift=dpem.drift_for_risk(risk, 2 * risk)), 3, 40) for risk in (0.2, 0.205))
    assert np.corrcoef(before.log_hazard[:, -1], after.log_hazard[:, -1])[0, 1] > 0.9


def test_a_judgement_from_a_beta_distribution_gets_that_distribution_back():
    known = stats.beta(2.5, 6, loc=0.05, scale=0.5)
    fitted = dpem.pooled_quantiles([judgement(known.ppf(QUARTILES), 0.05, 0.55)], [0.05, 0.95])
    assert fitted == pytest.approx(known.ppf([0.05, 0.95]), abs=1e-4)


def test_the_pool_averages_probabilities_and_not_quantiles():
    uniform = [judgement([0.05, 0.1, 0.15], 0, 0.2), judgement([0.5, 0.6, 0.7], 0.4, 0.8)]
    assert dpem.pooled_quantiles(uniform, [0.25, 0.75]) == pytest.approx([0.1, 0.6], abs=1e-4)


def test_the_scenario_test_continues_an_exponential():
    data = datasets.censored_at(np.random.default_rng(0).exponential(5, 20_000), 3)
    _, lower, upper = constant_hazard_scenario(data, "all", 10).survival
    assert lower < math.exp(-2) < upper < lower + 0.025


@pytest.mark.parametrize(
    ("flat", "settings"),
    [
        (False, {"drift": {"kind": "gamma", "shape": 2, "rate": 7}}),
        (False, {"drift": {"kind": "gompertz", "psi": 0.3}}),
        (False, {"drift": {"kind": "lognormal", "median": 0.05, "sd": 0.5}, "pace": 0.3}),
        (True, {"drift": {"kind": "gamma", "shape": 10, "rate": 30}, "pace": 0.1}),
        (True, {"drift": {"kind": "random_walk"}}),
    ],
)
def test_calibration_recovers_the_quartiles_of_a_known_drift(colon, flat, settings):
    data = datasets.censored_at(np.random.default_rng(0).exponential(16, 400), 4) if flat else colon
    wanted = simulated_quartiles(data, dpem.Dpem(**settings), seed=11)
    found = dpem.calibrate([judgement(wanted)], data)
    assert not found.matches[0].explanation
    assert simulated_quartiles(data, found.model, seed=12) == pytest.approx(wanted, abs=0.02)


def test_each_arm_is_calibrated_to_its_own_consensus(two_arms):
    wanted = {"Control": [0.05, 0.08, 0.12], "Treated": [0.3, 0.37, 0.43]}
    found = dpem.calibrate([judgement(quartiles, arm=arm) for arm, quartiles in wanted.items()], two_arms)
    results = dpem.run(dpem.Analysis(horizon=30, seed=3, models=[found.model]), two_arms)
    for arm, quartiles in wanted.items():
        assert np.quantile(results.curves(found.model.name, arm).survival(10).draws, QUARTILES) == pytest.approx(
            quartiles, abs=0.02
        )


def test_a_consensus_that_no_drift_can_match_says_why(colon):
    [match] = dpem.calibrate([judgement([0.1, 0.45, 0.46], year=3.3)], colon).matches
    assert match.miss > 0.02
    assert "consensus" in match.explanation or "median" in match.explanation


@pytest.mark.parametrize(
    ("quartiles", "year", "cause"),
    [
        ([0.6, 0.7, 0.8], 10, "cannot rise"),
        ([0.3, 0.2, 0.4], 10, "out of order"),
        ([0.2, 0.3, 0.4], 2, "within follow-up"),
    ],
)
def test_an_impossible_judgement_is_explained(colon, quartiles, year, cause):
    with pytest.raises(dpem.InputError, match=cause):
        dpem.calibrate([judgement(quartiles, year=year)], colon)


def test_two_years_are_matched_by_doubt_that_lasts(colon):
    agreed = [judgement([0.3, 0.35, 0.4], year=7), judgement([0.05, 0.1, 0.16], year=15)]
    found = dpem.calibrate(agreed, colon, dpem.Dpem(name="m", after_trial=True))
    curves = run_one(colon, found.model, seed=4).curves("m")
    for one in agreed:
        assert np.quantile(curves.survival(one.year).draws, QUARTILES) == pytest.approx(one.quartiles, abs=0.02)
    assert found.model.drift.level_sd > 2 * found.model.drift.sd


@pytest.mark.parametrize("difference", [[0.1, 0.145, 0.19], [0.05, 0.145, 0.24]])
def test_the_difference_between_arms_is_matched_whether_narrow_or_wide(two_arms, difference):
    agreed = [
        judgement(difference, -0.3, 0.6, arm="Treated", against="Control"),
        judgement([0.07, 0.12, 0.18], arm="Control"),
    ]
    found = dpem.calibrate(agreed, two_arms, dpem.Dpem(name="m", after_trial=True))
    results = run_one(two_arms, found.model, seed=4)
    control, treated = (results.curves("m", arm).survival(10).draws for arm in two_arms.arms)
    assert np.quantile(control, QUARTILES) == pytest.approx(agreed[1].quartiles, abs=0.02)
    assert np.quantile(treated - control, QUARTILES) == pytest.approx(difference, abs=0.02)
    assert [match.against for match in found.matches] == ["Control", None]


def test_a_difference_needs_the_control_to_be_judged_and_only_it_may_be_negative(two_arms):
    with pytest.raises(dpem.InputError, match="needs a judgement of its own"):
        dpem.calibrate([judgement([0, 0.1, 0.2], -0.3, arm="Treated", against="Control")], two_arms)
    with pytest.raises(dpem.InputError, match="cannot be below 0"):
        judgement([0, 0.1, 0.2], -0.3)
