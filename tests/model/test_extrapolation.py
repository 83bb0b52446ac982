import math

import numpy as np
import pytest

import dpem_core as dpem
from benchmarks import by_hand, datasets
from dpem_core.analysis._run import run_analysis
from dpem_core.elicitation._preview import prior_curves
from dpem_core.model._paths import Belief, extrapolate, path_curves
from dpem_core.model._prior import draw_prior
from dpem_core.model._steps import STEP, StepDraws, levels_at
from dpem_core.outcomes._curves import time_grid
from tests.helpers import assert_mean, assert_same_mean, fit_one

CASES = {
    **by_hand.DRIFTS,
    "narrow": ({"kind": "lognormal", "median": 0.3, "sd": 0.1}, lambda level, _: -(level - math.log(0.3)) / 0.02),
    "far": ({"kind": "gamma", "shape": 10, "rate": 10}, lambda level, _: 5 - 5 * math.exp(level)),
    "late": (
        {"kind": "centred", "hazard": 0.3, "sd": 0.5, "start": 6},
        lambda level, year: -2 * (level - math.log(0.3)) * (year >= 6),
    ),
}


def continued(drift, sigma, rate, draws, pace=None):
    """From a log hazard of −2.5 throughout three years, to twelve."""
    steps = np.zeros(draws, STEP)
    steps["level"] = -2.5
    trial = StepDraws(steps, np.arange(draws + 1), np.full(draws, sigma), np.full(draws, rate))
    drifts, times = [dpem.Dpem(drift=drift).drift], time_grid(3, 12, [4])
    return path_curves(extrapolate(trial, [Belief(drifts[0], pace, np.random.SeedSequence(1))], times, 3))


@pytest.mark.parametrize(("name", "sigma"), [*((name, 0.35) for name in CASES), ("far", 0.06), ("gamma", 0.8)])
def test_the_quick_scheme_agrees_with_taking_every_step(name, sigma):
    drift, mu = CASES[name]
    curves, rng, start = (
        continued(drift, sigma, 3.0, 8_000),
        np.random.default_rng(2),
        by_hand.Path(np.zeros(1), np.array([-2.5])),
    )
    paths = [by_hand.continued(mu, start, 3, 12, 3.0, sigma, rng) for _ in range(1_500)]
    pairs = [(curves.mean_survival(12).draws, np.array([by_hand.mean_survival(path, 12) for path in paths]))]
    pairs += [(np.log(curves.hazard(year).draws), np.array([path.at(year) for path in paths])) for year in (4, 12)]
    for ours, theirs in pairs:
        assert_same_mean(ours, theirs)
        assert_same_mean(np.abs(ours - ours.mean()), np.abs(theirs - theirs.mean()))


def test_pace_is_the_variance_gained_in_a_year():
    assert_mean(
        (np.log(continued({"kind": "random_walk"}, 0.01, 1.0, 8_000, pace=0.2).hazard(12).draws) + 2.5) ** 2, 0.2 * 9
    )


def test_mean_survival_over_follow_up_is_the_closed_form_of_each_draw():
    model, times = dpem.Dpem(sigma=0.4), time_grid(3, 10)
    trial = draw_prior(model, [model.drift], 3, 300, np.random.default_rng(0))
    trial.steps["level"] = trial.steps["level"] / 2 - 1.5
    curves = path_curves(extrapolate(trial, [Belief(model.drift, None, np.random.SeedSequence(0))], times, 3))
    exact = [
        by_hand.mean_survival(by_hand.Path(s["time"], s["level"]), 3) for s in np.split(trial.steps, trial.bounds[1:-1])
    ]
    np.testing.assert_allclose(curves.mean_survival(3).draws, exact, atol=5e-4)


def test_the_prior_preview_draws_from_the_prior():
    (drift, mu), rng = by_hand.DRIFTS["tapered gamma"], np.random.default_rng(0)
    model = dpem.Dpem(drift=drift, knot_rate=3)
    ours = levels_at(draw_prior(model, [model.drift], 3, 8_000, rng), np.array([2.0]))[:, 0, 0]
    theirs = np.array(
        [by_hand.walk(mu, rng.normal(0, 2), 0, 3, 3, rng.exponential(0.5), rng).at(2.0) for _ in range(8_000)]
    )
    assert_same_mean(ours, theirs)
    assert_same_mean(ours**2, theirs**2)


@pytest.mark.parametrize(
    "drift",
    [
        {"kind": "gompertz", "psi": 1000},
        {"kind": "lognormal", "median": 1e4, "sd": 0.001},
        {"kind": "gamma", "shape": 0.001, "rate": 1e7},
        {"kind": "centred", "hazard": 1, "slope": 5, "sd": 1},
    ],
)
def test_extreme_settings_stay_finite(drift):
    means = prior_curves(dpem.Dpem(drift=drift, sigma=10, pace=100), 3, 120, draws=100).mean_survival(120).draws
    assert np.all((means >= 0) & (means <= 120 + 1e-9))


def test_a_drift_that_raises_is_refused_and_not_taken_for_zero(colon):
    def fussy(level, year):
        if level < -3:
            raise ValueError
        return 0.0

    with pytest.raises(dpem.InputError, match="fails, or is not a finite number"):
        fit_one(colon, dpem.Dpem(drift=dpem.CustomDrift(function=fussy)))


def test_a_drift_that_cannot_be_compiled_is_refused(colon):
    with pytest.raises(dpem.InputError, match="cannot compile"):
        fit_one(colon, dpem.Dpem(drift=dpem.CustomDrift(function=lambda level, year: object())))


class TestUptake:
    def warns(self, fit):
        return any("not taken hold" in warning for warning in fit.warnings)

    def test_a_flat_trial_switches_a_belief_off_until_the_pace_is_set(self):
        flat = datasets.censored_at(np.random.default_rng(0).exponential(20, 2_000), 4)
        model = dpem.Dpem(drift={"kind": "gamma", "shape": 10, "rate": 10})
        assert self.warns(fit_one(flat, model, 15))
        paced = fit_one(flat, model.replace(pace=dpem.pace_to_hold_by(model, flat, 9)), 15)
        assert not self.warns(paced)
        assert paced.uptake.holds_by == pytest.approx(9, abs=0.4)

    def test_the_time_matches_the_linear_formula_near_the_centre(self, colon):
        model = dpem.Dpem(drift={"kind": "lognormal", "median": 1, "sd": 1.5}, pace=0.5)
        assert fit_one(colon, model, 40).uptake.holds_by == pytest.approx(3 + 2 * 1.5**2 * math.log(3) / 0.5, rel=0.1)

    def test_a_gap_that_is_small_beside_the_belief_does_not_warn(self, colon):
        fit = fit_one(colon, dpem.Dpem(drift={"kind": "lognormal", "median": 0.15, "sd": 2}, pace=1e-4))
        assert fit.uptake.share < 0.1 and not self.warns(fit)

    def test_on_cll8_the_learnt_step_warns_and_the_taper_does_not(self, paper_data):
        gamma, data = {"kind": "gamma", "shape": 10, "rate": 10}, datasets.cll8(paper_data)
        tapered = {**gamma, "taper": {"shape": 1, "rate": 1, "start": 1, "end": 10}}
        models = [
            dpem.Dpem(name="learnt", drift=gamma, knot_rate=5),
            dpem.Dpem(name="tapered", drift=tapered, knot_rate=5, sigma=0.5),
        ]
        assert [self.warns(fit) for fit in run_analysis(dpem.Analysis(horizon=15, models=models), data).fits] == [
            True,
            True,
            False,
            False,
        ]

    def test_a_belief_that_overrides_the_trial_warns_unless_it_starts_afterwards(self):
        data, drift = datasets.lognormal_trial(600), {"kind": "centred", "hazard": 0.005, "sd": 0.3}
        during, after = (
            fit_one(data, dpem.Dpem(drift={**drift, "start": start}, pace=1), sampler={"draws": 300})
            for start in (0, 3)
        )
        assert any("away from the trial" in warning for warning in during.warnings)
        assert not any("away from the trial" in warning for warning in after.warnings)
