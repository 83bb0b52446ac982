"""Curves and numbers at risk in other words and layouts, against the patients that they were printed from."""

import re

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.cli import main
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._agreement import disagreements
from dpem_core.figures._digitised import published_arm
from dpem_core.figures._rebuild import rebuild_patients
from dpem_core.report._rebuilt import checked
from dpem_core.trial._kaplan_meier import kaplan_meier

TIMES = np.arange(0, 43, 6)


class Arm:
    """In months, with a point at the foot of each drop, and one at the end."""

    def __init__(self, seed, mean, patients=240, cured=0.0):
        rng = np.random.default_rng(seed)
        death = np.where(rng.random(patients) < cured, np.inf, rng.exponential(mean, patients))
        leaves = rng.uniform(12, 41, patients)
        self.time, self.event = np.minimum(death, leaves), death < leaves
        self.curve = kaplan_meier(SurvivalData(self.time, self.event, np.zeros(patients, np.int64)))
        self.t = np.array([0, *np.sort(self.time[self.event]), self.time.max()]).round(4)
        self.s = self.curve.at(self.t + 1e-4).round(4)
        self.points, self.n = np.column_stack([self.t, self.s]), self.at_risk(TIMES)

    def at_risk(self, times):
        return [int((self.time >= time).sum()) for time in times]

    def counts(self, times=TIMES):
        return dict(zip(times, self.at_risk(times), strict=True))

    def assert_is(self, data, within=0.02):
        assert len(data.time) == len(self.time) and data.event.sum() == pytest.approx(self.event.sum(), rel=within)
        mean = 12 * kaplan_meier(data).mean_survival(2.5)[0]
        assert mean == pytest.approx(self.curve.mean_survival(30)[0], rel=within) and not data.warnings


CHEMO, DRUG = Arm(1, 18), Arm(2, 34, 200)
MONTHS = np.arange(41)


def csv(columns, **options):
    return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()}).to_csv(index=False, **options)


def written(folder, text, name="curve.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def problems(points, counts=None, **more):
    one = checked(published_arm({"name": "A", "unit": "months", "curve": points, "at_risk": counts, **more}, []))
    return " ".join(disagreements(one.arm, one.found))


@pytest.mark.parametrize("times", [TIMES[:-1], TIMES[1:-1], [0, 3, 6, 12, 18, 24, 36], range(0, 40, 2), MONTHS])
@pytest.mark.parametrize("arm", [CHEMO, Arm(3, 7, 60, cured=0.3)])
def test_survival_at_fixed_times_is_joined_by_lines(arm, times):
    points = np.column_stack([times, arm.curve.at(np.array(times, float))])
    data = dpem.rebuild(points, unit="months", at_risk=arm.counts())
    arm.assert_is(data, 0.05)
    assert "straight lines" in data.notes[0]


def test_drops_at_whole_months_are_not_taken_for_fixed_times():
    data = dpem.rebuild([[0, 1], [2, 0.9], [3, 0.8], [7, 0.7], [12, 0.6], [20, 0.6]], unit="months", patients=10)
    assert 12 * data.time[data.event] == pytest.approx([2, 3, 7, 12])


def test_fixed_times_say_nothing_after_the_last():
    data = dpem.rebuild(np.column_stack([TIMES[:5], CHEMO.curve.at(TIMES[:5])]), unit="months", at_risk=CHEMO.counts())
    assert data.follow_up == pytest.approx(2) and "later numbers at risk were not used" in data.notes[0]


@pytest.mark.parametrize(("seed", "step"), [(1, 2), (2, 3), (3, 6), (4, 1)])
def test_a_curve_stays_level_after_its_last_drop(seed, step):
    arm = Arm(seed, 5, 90, cured=0.35)
    counts = arm.counts(np.arange(0, 43, step))
    data = dpem.rebuild(arm.points[:-1], unit="months", at_risk=counts)
    arm.assert_is(data)
    assert [np.sum(12 * data.time >= time - 1e-6) for time in counts] == list(counts.values())
    assert "stays level" in data.notes[0]


def test_a_curve_that_stops_short_is_not_kept_level_in_silence():
    with pytest.raises(dpem.InputError, match="whole curve"):
        dpem.rebuild(CHEMO.points[CHEMO.t < 12], unit="months", at_risk=CHEMO.counts())
    assert "kept level" in problems(CHEMO.points[CHEMO.t < 22], CHEMO.counts())


def row(label, values, separator=","):
    return separator.join(map(str, [label, *values])) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        csv({"time": TIMES, "n.risk": [f"{n} ({at})" for at, n in enumerate(DRUG.n)]}),
        csv({"Month": TIMES, "No. at risk (censored)": [f"{n}[{3 * at}]" for at, n in enumerate(DRUG.n)]}, sep=";"),
        pd.DataFrame({"Time (months)": TIMES, "Number at risk": DRUG.n}).to_csv(),
        pd.DataFrame({"Mois": TIMES, "Patients": DRUG.n}, index=range(1, 9)).to_csv(sep="\t", index_label=False),
        csv({"row": range(1, 9), "left": DRUG.n, "when": TIMES, "n.event": range(80, 0, -10)}),
        csv({"time": TIMES, "Chemo": CHEMO.n, "Drug": DRUG.n}),
        csv({"t": TIMES, "At risk, drug": DRUG.n, "At risk, chemo": CHEMO.n}),
        csv({"strata": ["Chemo"] * 8 + ["Drug"] * 8, "time": [*TIMES, *TIMES], "n.risk": CHEMO.n + DRUG.n}),
        row("Months", TIMES, " ") + row("Chemo", CHEMO.n, " ") + row("Drug", [f"{n} (1)" for n in DRUG.n], " "),
    ],
)
def test_layouts_of_numbers_at_risk(tmp_path, text):
    given = {"name": "A", "unit": "months", "curve": DRUG.points, "at_risk": written(tmp_path, text), "arm": "drug"}
    arm = published_arm(given, [])
    assert (arm.risk_times, arm.at_risk) == (tuple(TIMES), tuple(DRUG.n))


PAIRS = {"a": CHEMO.t, "b": CHEMO.s, "c": DRUG.t, "d": DRUG.s}
STACKED = {"time": [*CHEMO.t, *DRUG.t], "surv": [*CHEMO.s, *DRUG.s]}
LABELS = ["Chemo"] * len(CHEMO.t) + ["Drug"] * len(DRUG.t)
TWO_ARMS = [
    "Chemo,,Drug,\n" + csv(PAIRS, header=["X", "Y", "X", "Y"]),
    csv({"month": MONTHS, "chemo": CHEMO.curve.at(MONTHS), "drug": DRUG.curve.at(MONTHS)}),
    csv(PAIRS, header=["t_chemo", "s_chemo", "t_drug", "s_drug"], sep=";", decimal=","),
    csv({"Drug": [f"{s:.1%}" for s in DRUG.curve.at(MONTHS)], "Chemo": 100 * CHEMO.curve.at(MONTHS), "Mois": MONTHS}),
    csv(STACKED | {"lower": np.array(STACKED["surv"]) * 0.9, "regimen": LABELS}),
    pd.DataFrame(STACKED | {"series": LABELS}).sort_values("time").to_csv(),
]


@pytest.mark.parametrize("text", TWO_ARMS)
def test_one_arm_of_several_is_chosen(tmp_path, text):
    path = written(tmp_path, text)
    with pytest.raises(dpem.InputError, match=r"2 arms.*--arm"):
        dpem.rebuild(path, unit="months", patients=240)
    for name, arm in (("chemo", CHEMO), ("drug", DRUG)):
        arm.assert_is(dpem.rebuild(path, unit="months", at_risk=arm.counts(), arm=name), 0.03)


@pytest.mark.parametrize(
    "text",
    [
        csv({"ts": DRUG.t, "s": DRUG.s, "trisk": TIMES, "nrisk": DRUG.n}, sep="\t"),
        csv({"Month": TIMES, "At risk": DRUG.n, "x": DRUG.t, "y": 100 * DRUG.s}),
        csv({"time": MONTHS, "n.risk": DRUG.at_risk(MONTHS), "survival": DRUG.curve.at(MONTHS), "std.err": 0.01}),
        csv({"t": MONTHS, "km": DRUG.curve.at(MONTHS), "n": dict(zip(TIMES[:-1], DRUG.n, strict=False))}),
    ],
)
def test_numbers_at_risk_beside_the_curve(tmp_path, text):
    DRUG.assert_is(dpem.rebuild(written(tmp_path, text), unit="months"), 0.03)


def test_another_arm_is_never_read_in_silence(tmp_path):
    columns = {"month": MONTHS, "chemo": CHEMO.curve.at(MONTHS)}
    with pytest.warns(dpem.DataWarning, match="only curve is 'chemo'"):
        dpem.rebuild(written(tmp_path, csv(columns)), unit="months", patients=200, arm="drug")
    path = written(tmp_path, csv({"month": MONTHS, "survival": columns["chemo"], "drug": DRUG.curve.at(MONTHS)}))
    DRUG.assert_is(dpem.rebuild(path, unit="months", at_risk=DRUG.counts(), arm="drug"), 0.03)


def test_two_arms_of_one_file_in_an_analysis_are_one_study(tmp_path):
    written(tmp_path, TWO_ARMS[0])
    written(tmp_path, csv({"time": TIMES, "Chemo": CHEMO.n, "Drug": DRUG.n}), "n.csv")
    arms = [f'{{ path = "curve.csv", arm = "{arm}", unit = "months", at_risk = "n.csv" }}' for arm in ("Chemo", "Drug")]
    path = written(tmp_path, f"horizon = 10\n[data]\nrebuilt = [{', '.join(arms)}]", "a.toml")
    data = dpem.read_data(rebuilt=dpem.load_analysis(path).data.rebuilt)
    assert (data.arms, np.bincount(data.arm).tolist()) == (("Chemo", "Drug"), [240, 200])
    assert "not randomised" not in " ".join(data.notes)
    read = "Read 'X (column 3)' as the time and 'Y (column 4)' as survival. Not used: 'X (column 1)', 'Y (column 2)'."
    assert read in data.notes


@pytest.mark.parametrize("heading", ["Time (months)", "t_mo", "Monate", "Follow-up [m]"])
def test_a_heading_in_another_unit_is_warned_of(tmp_path, heading):
    path = written(tmp_path, csv({heading: DRUG.t, "Survival probability (%)": 100 * DRUG.s}))
    with pytest.warns(dpem.DataWarning, match="suggests months"):
        dpem.rebuild(path, unit="years", at_risk=DRUG.counts())
    assert not dpem.rebuild(path, unit="years", at_risk=DRUG.counts(), dismiss="unit").warnings


def test_the_command_has_every_flag_that_it_advises(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"t": MONTHS, "A": CHEMO.curve.at(MONTHS), "B": DRUG.curve.at(MONTHS)}).to_excel(
            book, sheet_name="OS"
        )
        pd.DataFrame({"t": TIMES, "A": CHEMO.n, "B": DRUG.n}).to_excel(book, sheet_name="Risk")
    path, out = str(tmp_path / "book.xlsx"), tmp_path / "out.csv"
    command = ["rebuild", path, "--unit", "months", "--at-risk", path, "--out", str(out), "--arm", "B"]
    assert main(command) == 2
    command += [re.search(r"--[a-z-]+", capsys.readouterr().err)[0], "OS", "--at-risk-sheet", "Risk"]
    assert main([*command, "--columns", "A=unused"]) == 0 and len(pd.read_csv(out)) == 200
    assert "Read 't' as the time and 'B' as survival. Not used: 'column 1', 'A'." in capsys.readouterr().out


def test_numbers_at_risk_at_doubtful_times_are_queried():
    mild = Arm(5, 500, 600)
    assert not problems(mild.points, mild.counts())
    assert "uneven" in problems(mild.points, mild.counts([0, 6, 12, 24, 30, 36]))
    late = dict(zip(TIMES + 6, mild.n, strict=True))
    assert "one step late" in problems(mild.points, late, patients=600)
    assert "one step late" in problems(mild.points, {0: 600} | late)
    with pytest.warns(dpem.DataWarning, match="one step late"):
        dpem.rebuild(mild.points, unit="months", at_risk=late, patients=600)
    with pytest.raises(dpem.InputError, match="one step late"):
        problems(CHEMO.points, dict(zip(TIMES + 6, CHEMO.n, strict=True)), patients=240)


def test_with_only_a_count_of_patients_events_may_be_too_many():
    data = dpem.rebuild(DRUG.points, unit="months", patients=200)
    assert data.event.sum() > 1.1 * DRUG.event.sum() and "far too many" in data.notes[0]
    assert "far too many" in problems(DRUG.points, patients=200)
    assert not problems(DRUG.points, patients=200, events=int(DRUG.event.sum()))


def test_the_most_patients_are_rebuilt_to_their_events():
    survival = np.exp(-MONTHS / 30)
    arm = PublishedArm(
        name="A", unit="months", times=MONTHS.tolist(), survival=survival.tolist(), patients=200_000, events=120_000
    )
    time, event = rebuild_patients(arm)
    assert len(time) == 200_000 and event.sum() == pytest.approx(120_000, abs=2)
    rebuilt = kaplan_meier(SurvivalData(time, event, np.zeros(len(time), np.int64)))
    assert rebuilt.at(MONTHS) == pytest.approx(survival, abs=0.001)
