"""What a slide says is assumed of the effect, against what the curves do."""

import pytest

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.report._slides import assumption_slide

RIVAL = {"name": "Rival", "hazard_ratio": 0.8, "lower": 0.64, "upper": 1}
OWN_CURVES = "has its own curve"


def said(data, model, arm, comparator=None, **settings):
    comparators = [RIVAL | comparator] if comparator is not None else []
    results = run_analysis(dpem.Analysis(horizon=20, models=[model], comparators=comparators, **settings), data)
    return " ".join(assumption_slide(results, model.name, arm).details), results


@pytest.mark.parametrize("arms", ["separate", "joint"])
def test_a_published_ratio_is_said_to_last_and_does(two_arms, arms):
    model = dpem.Parametric(kind="weibull", arms=arms)
    text, results = said(two_arms, model, "Rival", {})
    assert "Rival has the hazard of Control times a published ratio of 0.8 (0.64 to 1), for life." in text
    assert OWN_CURVES not in text and "share a shape" not in text
    rival, control = (results.curves(model.name, arm).hazard(20).estimate for arm in ("Rival", "Control"))
    assert rival / control == pytest.approx(0.8, rel=1e-4)


@pytest.mark.parametrize(
    ("arm", "comparator", "source"),
    [("Rival", {"arm": "Treated"}, "Treated"), ("Treated", {"control": True}, "Control")],
)
def test_a_ratio_to_a_third_arm_leaves_the_trials_own_effect_in_play(two_arms, arm, comparator, source):
    text, _ = said(two_arms, dpem.Parametric(kind="weibull"), arm, comparator)
    assert f"Rival has the hazard of {source} times" in text and OWN_CURVES in text
    assert "not observed here" in text


def test_a_ratio_that_the_forecast_or_a_scenario_wanes_is_not_said_to_last(two_arms):
    learnt = dpem.Dpem(drift={"kind": "past_trials", "edition": 2, "endpoint": "overall"})
    text, _ = said(two_arms, learnt, "Rival", {})
    assert "(0.64 to 1), in the trial. The arms' latest difference wanes" in text
    text, _ = said(
        two_arms, dpem.Parametric(kind="weibull"), "Rival", {}, treatment_effect={"kind": "stops", "start": 5}
    )
    assert "stops at year 5" in text and "for life" not in text


def test_a_joint_cure_model_has_a_cured_share_for_each_arm(two_arms):
    text, _ = said(two_arms, dpem.Parametric(kind="exponential", arms="joint", cure=True), "Treated")
    assert "Each arm has its own cured share" in text
