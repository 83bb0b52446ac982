"""The illness-death model, against a closed form and a published value."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from tests.appraisal.trials import CONSTANT, endpoint, inner, patients


def illness_death(frame, **settings):
    endpoints = {"overall": endpoint(frame, "os"), "progression": endpoint(frame, "pfs")}
    return dpem.appraise(**endpoints, structure="illness_death", **settings)


@pytest.mark.parametrize("speed", [1, 12])
def test_constant_hazards_give_the_closed_form(speed):
    frame = patients(np.random.default_rng(5), 300, (0.6 * speed, 0.3 * speed), 0.1 * speed, 0.5 * speed, 6 / speed)
    found = illness_death(frame, transitions=CONSTANT)
    for arm, rows in frame.groupby("arm"):
        went_on = (rows.pfs_event == 1) & (rows.os_years > rows.pfs_years + 0.5 / 365.25)
        progression, leaving = (events.sum() / rows.pfs_years.sum() for events in (went_on, rows.pfs_event))
        after = rows.os_event[went_on].sum() / (rows.os_years - rows.pfs_years)[went_on].sum()
        free = 1 / (leaving + np.log(1.035))
        wanted = free, free * progression / (after + np.log(1.035))
        got = [
            found.years(state, arm, discounted=True).interval().estimate for state in ("progression_free", "progressed")
        ]
        assert got == pytest.approx(wanted, rel=2e-3)
        assert found.capped_share(arm) == 0


def test_aic_chooses_and_a_move_that_was_never_seen_is_said():
    rng = np.random.default_rng(6)
    frame = patients(rng, 500, before=1e-9, follow_up=50)
    frame["os_years"] = frame.pfs_years + 2 * rng.weibull(3, len(frame))
    frame = frame[frame.os_years < 30].drop(columns=["tot_years", "tot_event"])
    found = illness_death(frame)
    assert found.years("progressed").interval().estimate == pytest.approx(
        (frame.os_years - frame.pfs_years).mean(), rel=0.01
    )
    assert inner(found).illness_death().moves["death_after"].model in ("Weibull", "Generalised gamma")
    assert "0 events of death before progression" in found.warnings()[0]


def test_it_needs_paired_patients():
    frame = patients(np.random.default_rng(7), 50)
    with pytest.raises(dpem.InputError, match="different tables"):
        dpem.appraise(
            overall=endpoint(frame, "os"), progression=endpoint(frame[::-1], "pfs"), structure="illness_death"
        )


def test_the_vignette_of_psm3mkv_is_reproduced(shared):
    frame, weeks = pd.read_csv(shared / "paired/psm3mkv_bosonc.csv"), 365.25 / 7
    frame = frame.assign(arm="C", pfs_years=frame.pfs_weeks / weeks, os_years=frame.os_weeks / weeks)
    chosen = {
        "progression": {"kind": "gompertz"},
        "death_before": {"kind": "weibull"},
        "death_after": {"kind": "spline", "knots": 1, "scale": "odds"},
    }
    endpoints = {
        kind: endpoint(frame, name, horizon=521.8 / weeks) for kind, name in (("overall", "os"), ("progression", "pfs"))
    }
    found = dpem.appraise(**endpoints, structure="illness_death", transitions=chosen)
    got = [weeks * found.years(state).interval().estimate for state in ("progression_free", "progressed")]
    assert got == pytest.approx([19.958, 13.323], rel=0.005)
