"""An appraisal with the features that change what a row, an arm or a curve is."""

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.appraisal._scenarios import scenarios
from tests.appraisal.trials import CONSTANT, EXPONENTIAL, endpoint, inner, patients

TRIAL = patients(np.random.default_rng(2), 200, rates=(0.6, 0.3))
STATES = "progression_free", "progressed"


def both(frame, options=None, **settings):
    names = {"overall": "os", "progression": "pfs"}
    return {kind: endpoint(frame, name, options=options, **settings) for kind, name in names.items()}


def correlation(found, arm):
    return np.corrcoef([found.years(state, arm).draws for state in ("alive", "progression_free")])[0, 1]


def by_illness_death(endpoints):
    found = dpem.appraise(**endpoints, structure="illness_death", transitions=CONSTANT)
    return [found.years(state).estimate for state in STATES]


def test_a_rebuilt_arm_beside_paired_ones_takes_the_assumed_correlation():
    def with_rebuilt(name, hazard):
        times = np.linspace(0, 4, 41)
        arm = {"name": "X", "unit": "years", "times": times.tolist(), "survival": np.exp(-hazard * times).tolist()}
        return endpoint(TRIAL, name, options={"rebuilt": [arm | {"patients": 200}]})

    found = dpem.appraise(overall=with_rebuilt("os", 0.3), progression=with_rebuilt("pfs", 0.7), correlation=0.4)
    assert correlation(found, "X") == pytest.approx(0.4, abs=0.04)
    assert correlation(found, "T") == pytest.approx(correlation(dpem.appraise(**both(TRIAL)), "T"), abs=0.04)


def test_an_arm_that_is_given_the_controls_hazard_has_the_controls_correlation():
    found = dpem.appraise(**both(TRIAL, treatment_effect={"kind": "stops", "start": 0}))
    assert correlation(found, "T") == pytest.approx(correlation(dpem.appraise(**both(TRIAL)), "C"), abs=0.02)


def test_an_effect_that_the_illness_death_model_cannot_use_is_said():
    endpoints = both(TRIAL, treatment_effect={"kind": "stops", "start": 4}, horizon=5)
    found = dpem.appraise(**endpoints, structure="illness_death", transitions=CONSTANT)
    assert "stops at year 4, but the illness-death model takes no account" in found.warnings()[0]


@pytest.mark.parametrize(("rounded", "stated"), [(np.ceil, None), (np.floor, "down")])
def test_times_rounded_to_quarters_give_the_illness_death_model_of_exact_ones(rounded, stated):
    frame = patients(np.random.default_rng(3), 1500, rates=(1.2,), after=1.6).drop(columns=["tot_years", "tot_event"])
    free = frame.pfs_years.sum() / frame.pfs_event.sum()
    went_on = frame.os_years > frame.pfs_years
    lived = (frame.os_years - frame.pfs_years).sum() / frame.os_event[went_on].sum()
    wanted = [free, lived * went_on.sum() / frame.pfs_event.sum()]
    frame[["pfs_years", "os_years"]] = rounded(4 * frame[["pfs_years", "os_years"]]) / 4
    found, backwards = (by_illness_death(both(one, {"rounding": stated}, horizon=12)) for one in (frame, frame[::-1]))
    assert found == pytest.approx(wanted, rel=0.03)
    assert backwards == pytest.approx(found, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*'entry'")
def test_those_who_progressed_before_they_entered_are_at_risk_only_of_death():
    rng = np.random.default_rng(4)
    frame = patients(rng, 600, rates=(0.6,)).assign(entry=rng.uniform(-0.5, 2, 600).clip(0)).query("os_years > entry")
    endpoints = {"overall": endpoint(frame, "os", options={"entry": "entry"}), "progression": endpoint(frame, "pfs")}
    with pytest.warns(dpem.DataWarning, match="times of entry differ"):
        found = by_illness_death(endpoints)
    free, ill = frame.query("pfs_years > entry"), frame.query("os_years > pfs_years")
    years = (free.pfs_years - free.entry).sum() / free.pfs_event.sum()
    lived = (ill.os_years - np.maximum(ill.pfs_years, ill.entry)).sum() / ill.os_event.sum()
    went_on = (free.os_years > free.pfs_years).sum() / free.pfs_event.sum()
    assert found == pytest.approx([years, lived * went_on], rel=0.01)


def test_weights_on_one_endpoint_alone_are_queried():
    frame = TRIAL.assign(w=np.random.default_rng(5).uniform(0.5, 2, len(TRIAL)))
    overall = endpoint(frame, "os", options={"weight": "w"})
    with pytest.warns(dpem.DataWarning, match="weights differ"):
        dpem.appraise(overall=overall, progression=endpoint(frame, "pfs", options={"dismiss": "w"}))
    assert dpem.appraise(overall=overall, progression=endpoint(frame, "pfs", options={"weight": "w"})).warnings() == []


def test_a_ready_made_scenario_stays_whole_when_one_endpoint_has_taken_its_name():
    own = [{"name": "The effect stops", "treatment_effect": {"kind": "stops", "start": 2}}]
    found = dpem.appraise(overall=endpoint(TRIAL, "os", scenario=own), progression=endpoint(TRIAL, "pfs"))
    starts = {
        name: [results.analysis.treatment_effect.start for results in one.endpoints.values()]
        for name, one in scenarios(inner(found), "T").items()
    }
    assert (starts["The effect stops"], starts["The effect stops (ready-made)"]) == ([2, None], [4, 4])


def test_a_move_of_the_excess_hazard_is_refused():
    with pytest.raises(dpem.InputError, match="cannot be of the excess hazard"):
        dpem.appraise(overall=endpoint(TRIAL, "os"), transitions={"death_before": EXPONENTIAL | {"excess": True}})
