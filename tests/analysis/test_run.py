import json

import numpy as np
import pytest

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.analysis import _run
from dpem_core.analysis._analysis import usual_models
from dpem_core.analysis._backtest import held_back_log_score
from dpem_core.analysis._records import result_records
from dpem_core.analysis._run import run_analysis
from dpem_core.analysis._studies import is_current
from dpem_core.data._survival import SurvivalData
from dpem_core.exports._word import report_content
from dpem_core.exports._workbook import workbook_content
from tests.helpers import fit_one
from tests.outcomes.test_outcomes import exponential


def trial(time, event):
    return SurvivalData(np.array(time, float), np.array(event, bool), np.zeros(len(time), np.int64))


TIMES = np.random.default_rng(0).weibull(1.3, 60)
HARD = {
    "an event at time zero": trial([0, 0, *TIMES], [1, 0, *(TIMES < 1)]),
    "no events": trial(TIMES, [0] * 60),
    "one event": trial(TIMES, [1] + [0] * 59),
    "one event, last of all": trial(TIMES, TIMES.max() == TIMES),
    "no censoring": trial(TIMES, [1] * 60),
    "heavy ties": trial(np.ceil(TIMES * 1.5), TIMES < 1.6),
    "one time for everyone": trial([2] * 30, [1, 0] * 15),
    "ten patients": trial(TIMES[:10], TIMES[:10] < 1),
    "one patient": trial([1], [1]),
    "thirty days": datasets.censored_at(TIMES * 0.1, 30 / 365.25),
    "forty years": datasets.censored_at(TIMES * 30, 40),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", HARD)
def test_hard_data_fit_or_fail_clearly_in_every_model(name):
    data = HARD[name]
    results = run_analysis(
        dpem.Analysis(horizon=40, models=[*usual_models(), dpem.MSpline()], sampler={"draws": 150}), data
    )
    assert {"DPEM", "Piecewise exponential"} <= set(results.models())
    if name in ("an event at time zero", "no censoring", "thirty days", "forty years"):
        # On the thirty days the generalised gamma's profile likelihood rises for ever in Q, so it has no estimate.
        assert [fit.model for fit in results.fits if fit.error] == ["Generalised gamma"] * (name == "thirty days")
    assert json.dumps(result_records(results), allow_nan=False)
    for fit in results.fits:
        if fit.error:
            assert "broke down" not in fit.error
        else:
            observed, whole, _ = results.means(fit)
            assert 0 <= observed.lower <= observed.upper <= data.follow_up + 1e-9
            assert observed.estimate - 1e-9 <= whole.estimate <= 40 + 1e-9
            if data.event.sum() < 3:
                assert fit.warnings


@pytest.mark.parametrize("models", [[dpem.Dpem(), dpem.Parametric(kind="weibull")], [dpem.Parametric(kind="weibull")]])
def test_an_arm_with_no_events_can_be_exported(two_arms, models):
    data = SurvivalData(two_arms.time, two_arms.event & (two_arms.arm == 1), two_arms.arm, two_arms.arms)
    results = run_analysis(
        dpem.Analysis(horizon=5, cycle_length=1, models=models, treatment_effect={"kind": "stops", "start": 4}), data
    )
    assert "no events" in next(fit.error for fit in results.fits if fit.error)
    assert report_content(results)[:2] == workbook_content(results)[:2] == b"PK"


def test_an_unforeseen_failure_does_not_stop_the_other_models(colon, monkeypatch):
    monkeypatch.setattr(_run.TrialFits, "get", lambda *_: 1 / 0)
    results = run_analysis(dpem.Analysis(horizon=10, models=[dpem.Dpem(), dpem.Parametric(kind="weibull")]), colon)
    assert results.models() == ["Weibull"]
    with pytest.raises(dpem.FitError, match="ZeroDivisionError"):
        results.curves("DPEM")


def test_a_model_gives_the_same_numbers_whatever_else_is_fitted(results, two_arms):
    alone = fit_one(two_arms, results.analysis.models[0].replace(name="Renamed"), 20)
    assert np.array_equal(alone.curves.cell_hazard, results.curves("DPEM", "Treated").cell_hazard)


def test_a_horizon_shorter_than_follow_up_is_refused(colon):
    with pytest.raises(dpem.InputError, match=r"horizon \(2 years\) is shorter than follow-up \(3 years\)"):
        fit_one(colon, dpem.Dpem(), 2)


def test_the_horizon_may_equal_follow_up(colon):
    fit = fit_one(colon, dpem.Dpem(drift={"kind": "gamma", "shape": 2, "rate": 7}), 3)
    assert 2 < fit.curves.mean_survival(3).interval().estimate < 3


def test_a_joint_model_finds_the_hazard_ratio_and_waning_removes_it(results):
    ratio = results.curves("Joint", "Treated").hazard([1.5, 20]) / results.curves("Joint", "Control").hazard([1.5, 20])
    estimate, lower, upper = ratio.interval(median=True)
    assert lower[0] < 0.5 < upper[0] < 1
    assert estimate[1] == pytest.approx(1, abs=0.03)


def test_sensitivity_moves_each_setting_both_ways(colon):
    analysis = dpem.Analysis(
        horizon=20,
        models=[dpem.Dpem(drift={"kind": "gamma", "shape": 4, "rate": 12}, pace=0.5)],
        sampler={"draws": 300},
    )
    study = dpem.sensitivity(analysis, colon, "DPEM")
    means = {(one.setting, one.value[0]): one.mean_survival["all"][0] for one in study.variants}
    assert {setting for setting, _ in means} == {
        "Knot rate",
        "Prior mean of the step size",
        "Long-run hazard",
        "Spread of the belief",
        "Pace",
    }
    assert (
        means["Long-run hazard", "÷"] > study.base.mean_survival["all"][0] + 0.3 > means["Long-run hazard", "×"] + 0.6
    )
    assert study.base.mean_survival["all"] == dpem.run(analysis, colon).curves("DPEM").mean_survival(20).interval()
    assert is_current(study, analysis.replace(discount_rate=0.05), colon.checksum)
    assert not is_current(study, analysis.replace(horizon=21), colon.checksum)


def test_the_back_test_favours_the_model_that_made_the_data():
    data = datasets.censored_at(np.random.default_rng(0).weibull(2, 2_000) * 4, 6)
    study = dpem.backtest(
        dpem.Analysis(horizon=10, models=[dpem.Parametric(kind=kind) for kind in ("weibull", "exponential")]), data, 2
    )
    weibull, wrong = study.scores
    assert weibull.log_score > wrong.log_score + 100
    assert weibull.mean_survival[1] < study.observed_mean["all"][0] < weibull.mean_survival[2]


def test_the_held_back_score_has_its_closed_form():
    data = trial([0.5, 1.5, 2.5, 3], [1, 1, 0, 1])
    assert held_back_log_score(exponential(0.2), data, 1) == pytest.approx(2 * np.log(0.2) - 0.2 * 4, rel=1e-5)
