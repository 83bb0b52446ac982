"""Time in each state, with draws that belong together."""

from dataclasses import replace

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core._public import Results
from dpem_core.appraisal._scenarios import scenarios
from tests.appraisal.trials import endpoint, inner, patients

ONE_ARM = patients(np.random.default_rng(1), 300, after=1.5)
TWO_ARMS = patients(np.random.default_rng(2), 250, rates=(0.6, 0.3))
BY_ID = {"id": "id"}


def bootstrapped_means(frame, names):
    picks = np.random.default_rng(0).integers(len(frame), size=(4000, len(frame)))
    totals = [[frame[f"{name}_{part}"].to_numpy()[picks].sum(axis=1) for part in ("years", "event")] for name in names]
    return [years / events for years, events in totals]


@pytest.fixture(scope="module")
def two_arms():
    return {
        kind: endpoint(TWO_ARMS, name)
        for kind, name in (("overall", "os"), ("progression", "pfs"), ("treatment", "tot"))
    }


@pytest.mark.parametrize("pairing", ["row", "id"])
def test_doubt_about_the_progressed_years_is_a_paired_bootstraps(pairing):
    options, other = (BY_ID, ONE_ARM.sample(frac=1, random_state=1)) if pairing == "id" else ({}, ONE_ARM)
    found = dpem.appraise(
        overall=endpoint(ONE_ARM, "os", options=options), progression=endpoint(other, "pfs", options=options)
    )
    # Each model keeps its own spread, which for overall survival, not being exponential, is not the bootstrap's.
    together = np.corrcoef(bootstrapped_means(ONE_ARM, ["pfs", "os"]))[0, 1]
    free, alive = (found.years(state).draws.std() for state in ("progression_free", "alive"))
    wanted = np.sqrt(free**2 + alive**2 - 2 * together * free * alive)
    assert found.years("progressed").draws.std() == pytest.approx(wanted, rel=0.12)


def test_every_arm_and_treatment_too_are_paired_and_no_model_changes(two_arms):
    found = dpem.appraise(**two_arms)
    for arm in "CT":
        wanted = np.corrcoef(bootstrapped_means(TWO_ARMS[TWO_ARMS.arm == arm], ["os", "pfs", "tot"]))
        draws = [found.years(state, arm).draws for state in ("alive", "progression_free", "on_treatment")]
        assert np.diag(np.corrcoef(draws), 1) == pytest.approx(np.diag(wanted, 1), abs=0.05)
        for own, results in zip(draws, two_arms.values(), strict=True):
            assert np.sort(own) == pytest.approx(np.sort(results.curves("m", arm).mean_survival(40).draws), rel=1e-5)


def test_the_order_keeps_what_ties_a_models_arms():
    joint = {"kind": "weibull", "arms": "joint"}
    overall, progression = (endpoint(TWO_ARMS, name, joint, horizon=4) for name in ("os", "pfs"))  # before any cap
    found = dpem.appraise(overall=overall, progression=progression)
    gain = found.years("progression_free", "T") - found.years("progression_free", "C")
    assert tuple(gain.interval()) == pytest.approx(tuple(progression.life_years_gained("m", "T").years), rel=2e-3)


@pytest.mark.parametrize("correlation", [-0.3, 0.0, 0.5, 0.9])
def test_unpaired_curves_take_the_correlation_that_is_assumed(two_arms, correlation):
    apart = endpoint(TWO_ARMS.drop(columns="id"), "pfs")
    found = dpem.appraise(overall=two_arms["overall"], progression=apart, correlation=correlation)
    for arm in "CT":
        draws = [found.years(state, arm).draws for state in ("alive", "progression_free")]
        assert np.corrcoef(draws)[0, 1] == pytest.approx(correlation, abs=0.03)


def test_crossing_curves_are_capped_and_reported():
    overall, progression = (
        endpoint(ONE_ARM, "os", {"kind": "gompertz"}),
        endpoint(ONE_ARM, "pfs", {"kind": "loglogistic"}),
    )
    found = dpem.appraise(overall=overall, progression=progression)
    free, progressed, alive = (found.years(state) for state in ("progression_free", "progressed", "alive"))
    assert progressed.draws.min() >= 0 and free.draws + progressed.draws == pytest.approx(alive.draws)
    assert alive.draws == pytest.approx(overall.curves("m").mean_survival(40).draws)
    times = np.linspace(0, 40, 2001)
    least = np.minimum(*(one.curves("m").survival(times).estimate for one in (overall, progression)))
    assert free.interval().estimate == pytest.approx(np.trapezoid(least, times), rel=1e-3)
    assert found.capped_share() > 0.95 and "rises above overall survival" in found.warnings()[0]


def test_a_sampled_model_pairs_with_one_at_its_maximum(two_arms):
    overall = endpoint(TWO_ARMS, "os", {"kind": "piecewise"})
    found = dpem.appraise(overall=overall, progression=two_arms["progression"])
    estimates = [found.years(state, "C").interval().estimate for state in ("progression_free", "progressed", "alive")]
    assert estimates[2] == pytest.approx(overall.curves("m", "C").mean_survival(40).interval().estimate)
    assert estimates[0] + estimates[1] == pytest.approx(estimates[2])
    wanted = np.corrcoef(bootstrapped_means(TWO_ARMS[TWO_ARMS.arm == "C"], ["os", "pfs"]))[0, 1]
    within = [
        inner(found).states("C").measured(lambda one: one.mean_survival(4))[s].draws
        for s in ("alive", "progression_free")
    ]
    assert np.corrcoef(within)[0, 1] == pytest.approx(wanted, abs=0.1)


def test_a_gain_after_progression_is_pointed_out():
    rng = np.random.default_rng(4)
    frame = patients(rng, 400, rates=(0.6, 0.6))
    frame[frame.arm == "T"] = patients(rng, 400, rates=(0.6, 0.6), after=0.3)[frame.arm == "T"]
    found = dpem.appraise(overall=endpoint(frame, "os"), progression=endpoint(frame, "pfs"))
    assert "comes after progression" in found.warnings()[-1]


def test_rows_out_of_order_are_named():
    frame = ONE_ARM.copy()
    late, silent = np.flatnonzero((frame.os_event == 1) & (frame.os_years < 3))[:2]
    frame.loc[late, "pfs_years"] = frame.os_years[late] + 0.5
    frame.loc[silent, ["pfs_years", "pfs_event"]] = frame.os_years[silent], 0
    frame.loc[frame.index[-30:], ["pfs_years", "pfs_event"]] = 0.0001, 0  # censored early, which is no error
    with pytest.warns(dpem.DataWarning) as caught:
        dpem.appraise(overall=endpoint(frame, "os"), progression=endpoint(frame, "pfs"))
    first, second = (str(one.message) for one in caught)
    assert f"(row {late + 1})" in first and "after death" in first and f"(row {silent + 1})" in second


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frame": TWO_ARMS.replace({"T": "Drug"})}, "has 'C', 'T' and progression-free survival has 'C', 'Drug'"),
        ({"options": {"control": "T"}}, "The control is 'C' for overall survival, but 'T'"),
        ({"horizon": 30}, "share 'horizon'"),
        ({"discount_rate": 0.015}, "share 'discount_rate'"),
        ({"endpoint": "overall"}, "given as 'progression' is of overall survival"),
    ],
)
def test_endpoints_that_do_not_match_are_refused(two_arms, change, cause):
    with pytest.raises(dpem.InputError, match=cause):
        dpem.appraise(overall=two_arms["overall"], progression=endpoint(**{"frame": TWO_ARMS, "name": "pfs"} | change))


def test_overall_survival_alone_has_one_state(two_arms):
    found = dpem.appraise(overall=two_arms["overall"])
    own = two_arms["overall"].curves("m", "T").mean_survival(40, 0.035)
    assert found.years("alive", "T", discounted=True).interval() == own.interval()
    with pytest.raises(dpem.InputError, match="needs the endpoint 'progression'"):
        found.years("progressed", "T")


def test_scenarios_of_one_name_go_together_and_a_discount_rate_is_every_endpoints(two_arms):
    models = [{"kind": "exponential"}, {"kind": "weibull"}]
    own = [{"name": "Both", "model": "Weibull"}, {"name": "Its own", "model": "Weibull", "discount_rate": 0}]
    data = {"time": "pfs_years", "event": "pfs_event", "arm": "arm", "control": "C"}
    progression = dpem.run(dpem.Analysis(horizon=40, model=models, scenario=own), dpem.read_data(TWO_ARMS, **data))
    data |= {"time": "os_years", "event": "os_event"}
    overall = dpem.run(dpem.Analysis(horizon=40, model=models, scenario=own[:1]), dpem.read_data(TWO_ARMS, **data))
    found = scenarios(inner(dpem.appraise(overall=overall, progression=progression)), "T")
    assert list(found) == ["Both", "Its own", "The effect stops", "The effect lasts"]
    assert [list(found[name].models.values()) for name in ("Both", "Its own")] == [
        ["Weibull"] * 2,
        ["Exponential", "Weibull"],
    ]
    assert (
        found["Its own"].years("progressed", "T", True).estimate == found["Its own"].years("progressed", "T").estimate
    )


def test_unpaired_curves_come_near_the_doubt_that_their_patients_would_give(two_arms):
    paired = dpem.appraise(**two_arms)
    apart = Results(replace(inner(two_arms["progression"]), data=None))
    spreads = [
        dpem.appraise(overall=two_arms["overall"], progression=apart, correlation=given)
        .years("progressed", "C")
        .draws.std()
        for given in (None, 0)
    ]
    assert (
        spreads[0] == pytest.approx(paired.years("progressed", "C").draws.std(), 0.25) and spreads[1] > 1.5 * spreads[0]
    )
