"""From points and printed numbers to patients."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from benchmarks.validation.figures import known_trial
from dpem_core.analysis._file import analysis_text, parse_analysis
from dpem_core.analysis._run import run_analysis
from dpem_core.cli import main
from dpem_core.data._survival import of_arm
from dpem_core.figures._digitised import published_arm
from dpem_core.figures._numbers_at_risk import pasted_at_risk, read_at_risk
from dpem_core.report import _charts, _tables
from dpem_core.report._methods import methods_paragraphs
from dpem_core.report._slides import story
from dpem_core.trial._kaplan_meier import at_risk, kaplan_meier
from dpem_core.trial._summary import origin_note, summarise
from tests.helpers import fit_one, read

TIMES = np.arange(0, 61, 6.0)


def printed(arm):
    """Both corners of each drop, and the numbers at risk."""
    curve = kaplan_meier(arm)
    points = np.column_stack([np.repeat(curve.times, 2)[1:], np.repeat(curve.survival, 2)[:-1]])
    return points, dict(zip(TIMES.tolist(), at_risk(arm, TIMES).astype(int).tolist(), strict=True))


@pytest.fixture(scope="module")
def known():
    return of_arm(known_trial(3), "Control")


@pytest.mark.parametrize("number", range(8))
def test_numbers_at_risk_and_events_are_matched_exactly(number):
    arm = of_arm(known_trial(number), "Treated")
    points, counts = printed(arm)
    rebuilt = dpem.rebuild(points, unit="months", at_risk=counts, events=int(arm.event.sum()))
    assert at_risk(rebuilt, TIMES / 12 - 1e-8).tolist() == list(counts.values())
    assert rebuilt.event.sum() == arm.event.sum()
    until = TIMES[np.array(list(counts.values())) > 5][-1]
    mean = 12 * kaplan_meier(rebuilt).mean_survival(until / 12)[0]
    assert mean == pytest.approx(kaplan_meier(arm).mean_survival(until)[0], rel=0.005)


def test_with_totals_alone(known):
    rebuilt = dpem.rebuild(printed(known)[0], unit="months", patients=len(known.time), events=int(known.event.sum()))
    assert (len(rebuilt.time), rebuilt.event.sum()) == (len(known.time), known.event.sum())
    assert "no numbers at risk" in rebuilt.notes[0]


@pytest.mark.parametrize("corners", [1, 2])
def test_a_coarse_curve_of_many_patients_leaves_no_spikes(corners):
    months = np.arange(0, 61, 2.0)
    survival = np.exp(-0.02 * (months + corners - 1))
    points = np.column_stack(
        [np.repeat(months, corners)[corners - 1 :], np.repeat(survival, corners)[: 1 - corners or None]]
    )
    rebuilt = dpem.rebuild(points, unit="months", patients=1_000)
    assert len(np.unique(rebuilt.time[rebuilt.event])) == rebuilt.event.sum()
    fit = fit_one(rebuilt, dpem.Dpem(), 5)
    assert fit.parameters["sigma"].mean() < 0.15
    assert fit.curves.mean_survival(4).draws.mean() == pytest.approx(-np.expm1(-0.96) / 0.24, rel=0.01)


@pytest.mark.parametrize(
    "as_text",
    [
        lambda rows: rows.to_csv(index=False),
        lambda rows: rows.assign(S=100 * rows.S).sample(frac=1, random_state=1).to_csv(index=False, header=False),
        lambda rows: rows.to_csv(index=False, header=False, sep=";", decimal=","),
        lambda rows: rows.rename(columns={"T": "Time", "S": "Survival"}).to_csv(sep="\t"),
        lambda rows: rows[["S", "T"]].to_csv(index=False, header=False),
        lambda rows: (rows + np.random.default_rng(1).normal(0, [0.03, 0.0007], rows.shape)).to_csv(index=False),
    ],
)
def test_the_command_reads_each_digitisers_layout(known, tmp_path, capsys, as_text):
    points, counts = printed(known)
    (tmp_path / "curve.csv").write_text(as_text(pd.DataFrame(points, columns=["T", "S"])))
    (tmp_path / "risk.csv").write_text(pd.DataFrame(counts.items(), columns=["time", "nrisk"]).to_csv(index=False))
    curve, risk, out = (str(tmp_path / name) for name in ("curve.csv", "risk.csv", "out.csv"))
    assert main(["rebuild", curve, "--unit", "months", "--at-risk", risk, "--out", out]) == 0
    rows = pd.read_csv(out)
    assert list(rows) == ["time", "event"] and [(rows.time >= time).sum() for time in TIMES] == list(counts.values())
    assert rows.event.sum() == pytest.approx(known.event.sum(), rel=0.02) and "WARNING" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "every"),
    [
        ("1,143 126 109", 6),
        ("Months 0 6 12 18\nDrug 10 mg 1143 (0) 126 (4) 109 (11) -", None),
        ("1\u2009143 126 109", 6),
        ('Months,0E+00,6,12\nPlacebo,"1,143",126,109', None),
        ("Months;0;6;12\nPlacebo;1 143;126;109", None),
        ("0,1143\n6,126\n12,109", None),
        ("No. at risk\n1143\n126\n109", 6),
    ],
)
def test_numbers_at_risk_as_they_are_pasted(text, every):
    assert pasted_at_risk(text, every) == ([0, 6, 12], [1143, 126, 109])


def test_numbers_at_risk_in_the_rows_of_a_workbook(tmp_path):
    pd.DataFrame([["Months", 0, 6], ["Placebo", 1143, 126]]).to_excel(tmp_path / "n.xlsx", index=False, header=False)
    assert read_at_risk((tmp_path / "n.xlsx").read_bytes()) == ([0, 6], [1143, 126])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points, counts: (points, counts | {12: counts[6] + 1}), "numbers at risk rise"),
        (lambda points, counts: (points, dict.fromkeys([0, 6, 12, 18, 24], counts[0])), "impossible"),
        (lambda points, counts: (points * [1, -1] + [0, 1], counts), "cumulative incidence"),
        (lambda points, counts: (points * [1 / 12, 1], counts), "one unit"),
        (lambda points, counts: (points, {time / 12: count for time, count in counts.items()}), "one unit"),
        (lambda points, counts: (points * [30.4, 1], counts), "axis's unit"),
        (lambda points, counts: (np.vstack([points, [40, 0.99]]), counts), "another curve"),
        (lambda points, counts: (points * [1, 0.5], counts), "check the axes"),
        (lambda points, counts: (points, None), "number of patients"),
    ],
)
def test_what_cannot_be_right_is_refused_with_its_cause(known, change, cause):
    points, counts = change(*printed(known))
    with pytest.raises(dpem.InputError, match=cause):
        dpem.rebuild(points, unit="months", at_risk=counts)


@pytest.mark.parametrize(
    ("name", "at_risk_file", "patients"),
    [("survhe_curve.txt", "survhe_at_risk.txt", 61), ("checkmate067_curve.csv", "checkmate067_at_risk.csv", 80)],
)
def test_real_files(shared, name, at_risk_file, patients):
    folder = shared / "curves"
    assert len(dpem.rebuild(folder / name, unit="months", at_risk=folder / at_risk_file).time) == patients


def test_a_rebuilt_arm_joins_a_trial_and_every_output_says_so(known, two_arms):
    points, counts = printed(known)
    rival = published_arm({"name": "Rival", "unit": "months", "curve": points, "at_risk": counts}, [])
    data = read(
        two_arms.time, two_arms.event, arm=np.array(two_arms.arms)[two_arms.arm], control="Rival", rebuilt=[rival]
    )
    assert data.arms == ("Rival", "Control", "Treated") and len(of_arm(data, "Rival").time) == len(known.time)
    analysis = dpem.Analysis(horizon=10, models=[dpem.Parametric(kind="weibull")], data={"rebuilt": [rival]})
    assert parse_analysis(analysis_text(analysis).encode(), None)[0] == analysis
    assert dpem.run(analysis).table().origin.tolist() == ["rebuilt"]
    results = run_analysis(analysis, data)
    texts = [table(results).note for table in (_tables.mean_survival_table, _tables.gain_table, _tables.landmark_table)]
    texts += [methods_paragraphs(results)[0], " ".join(story(results)[3](results, "Weibull", "Treated").details)]
    assert all("Rival" in text and "not randomised" in text for text in texts)
    assert _charts.survival_chart(results).panels[0].title == "Rival (rebuilt)"


@pytest.mark.parametrize(
    ("studies", "cautioned"), [(("A", "A"), False), (("A", "B"), True), (("A", None), True), ((None, None), True)]
)
def test_arms_of_one_study_are_a_randomised_comparison(known, studies, cautioned):
    points, counts = printed(known)
    arm = published_arm({"name": "Placebo", "unit": "months", "curve": points, "at_risk": counts}, [])
    arms = [arm.replace(study=studies[0]), arm.replace(name="Drug", study=studies[1])]
    trial = summarise(dpem.read_data(rebuilt=arms))
    assert ("not randomised" in origin_note(trial)) == ("not randomised" in " ".join(trial.notes)) == cautioned
    assert "not randomised" in origin_note(summarise(read([1, 2, 3], [1, 0, 1], rebuilt=arms)))
