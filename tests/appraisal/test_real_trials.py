"""Real trials with both endpoints, against their Kaplan-Meier curves."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dpem_core as dpem
from tests.appraisal.trials import endpoint, inner

CONTROLS = {"colon": "Obs", "ovarian": "CP", "psm3mkv_bosonc": "C", "rotterdam": "none", "shiva": "CT"}
SPLINE = {"kind": "spline", "knots": 2}


def kaplan_meier_mean(rows, name, until):
    time = rows[f"{name}_years"]
    curve = stats.ecdf(stats.CensoredData.right_censored(time, rows[f"{name}_event"] == 0)).sf
    edges = np.unique([0, *time[time < until], until])
    return curve.evaluate(edges[:-1]) @ np.diff(edges)


def check(found, frames):
    """Until the last tenth of each arm, the observed years in each state lie within the model's interval."""
    for arm in inner(found).arms:
        rows = {name: frame[frame.arm == arm] for name, frame in frames.items()}
        until = float(rows["pfs"].pfs_years.quantile(0.9))
        alive, free = (kaplan_meier_mean(rows[name], name, until) for name in ("os", "pfs"))
        years = inner(found).states(arm).measured(lambda curves, until=until: curves.mean_survival(until))
        for state, seen in (("alive", alive), ("progression_free", free), ("progressed", alive - free)):
            assert years[state].interval().lower < seen < years[state].interval().upper, (arm, state)
        assert found.years("progressed", arm).draws.min() >= 0


@pytest.mark.filterwarnings("ignore::dpem_core.DataWarning")
@pytest.mark.parametrize("trial", CONTROLS)
def test_paired_patients_go_through_both_structures(shared, trial):
    frame = pd.read_csv(shared / f"paired/{trial}.csv")
    if "pfs_weeks" in frame:
        frame = frame.assign(arm="C", pfs_years=frame.pfs_weeks * 7 / 365.25, os_years=frame.os_weeks * 7 / 365.25)
    options = {"control": CONTROLS[trial], "id": "id", "rounding": None}
    overall, progression = (endpoint(frame, name, SPLINE, options, horizon=25) for name in ("os", "pfs"))
    moves = {"progression": SPLINE, "death_before": {"kind": "weibull"}, "death_after": SPLINE}
    for structure in ("partitioned", "illness_death"):
        found = dpem.appraise(overall=overall, progression=progression, structure=structure, transitions=moves)
        check(found, {"os": frame, "pfs": frame})
    assert any("ends after death" in text for text in found.warnings()) == (trial == "ovarian")


@pytest.mark.filterwarnings("ignore::dpem_core.DataWarning")
def test_rows_rebuilt_from_two_curves_go_through_unpaired(shared):
    frames = {}
    for name in ("os", "pfs"):
        rows = pd.read_csv(shared / f"paired/keynote426_{name}.csv")
        columns = {f"{name}_years": rows.times / 12, f"{name}_event": rows.event}
        frames[name] = pd.DataFrame(columns | {"arm": rows.treat.map({1: "T", 2: "C"})})
    overall, progression = (endpoint(frame, name, SPLINE) for name, frame in frames.items())
    check(dpem.appraise(overall=overall, progression=progression), frames)
    with pytest.raises(dpem.InputError, match="different tables"):
        dpem.appraise(overall=overall, progression=progression, structure="illness_death")
