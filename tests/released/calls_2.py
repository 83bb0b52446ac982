"""What the second release (ef156bd) added for programs, written as a user's program would be.

`answers_2.json` holds what that release gave. It was written by `python -m tests.released.calls_2` with that release
installed, and is never regenerated with a later one.
"""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pptx

import dpem_core as dpem
from tests.released import calls
from tests.released.calls import FIXTURES, command, plain, trial_frame

ANSWERS = Path(__file__).with_name("answers_2.json")
DATA = '[data]\npath = "trial.csv"\narm = "arm"\n'
POPULATION = '[population]\npath = "life-table.csv"\nage = 60\n'
LEARNT = f"""
horizon = 30
report_times = [1, 6, 10]
endpoint = "overall"
base_case = "Learnt"
base_case_reason = "It was back-tested."
draws_for = ["Weibull"]
comparator = [{{ name = "Rival", hazard_ratio = 0.8, lower = 0.64, upper = 1.0 }}]
scenario = [
  {{ name = "Stops", treatment_effect = {{ kind = "stops", start = 5 }} }},
  {{ name = "Another model", model = "Weibull", floor = true }},
  {{ name = "Undiscounted", discount_rate = 0 }},
]
[[model]]
name = "Learnt"
kind = "dpem"
drift = {{ kind = "past_trials", endpoint = "overall" }}
[[model]]
name = "Kept"
kind = "dpem"
arms = "joint"
coding = "symmetric"
drift = {{ kind = "past_trials", endpoint = "progression", effect_kept = 0.8 }}
[[model]]
name = "Steered"
kind = "dpem"
drift = {{ kind = "past_trials", endpoint = "overall" }}
external = [{{ path = "registry.csv", unit = "years" }}]
[[model]]
kind = "weibull"
{DATA}{POPULATION}"""
BELIEFS = f"""
horizon = 20
report_times = [4, 8]
[[model]]
name = "Level"
kind = "dpem"
after_trial = true
hold_by = 8
drift = {{ kind = "lognormal", median = 0.12, sd = 0.1, level_sd = 0.35 }}
[[model]]
name = "Trend"
kind = "dpem"
after_trial = true
pace = 0.01
drift = {{ kind = "gompertz", psi = 0, slope = 0.08, slope_sd = 0.03 }}
[[model]]
name = "Each arm"
kind = "dpem"
after_trial = true
[[model.arm_beliefs]]
name = "Placebo"
hold_by = 7
drift = {{ kind = "gamma", shape = 100, rate = 1000, level_sd = 0.3 }}
[[model.arm_beliefs]]
name = "Drug"
hold_by = 7
correlation = 0.8
drift = {{ kind = "centred", hazard = 0.05, slope = 0.03, sd = 0.1, level_sd = 0.3 }}
[[model]]
name = "Effect"
kind = "dpem"
arms = "joint"
coding = "symmetric"
after_trial = true
hold_by = 9
drift = {{ kind = "lognormal", median = 0.3, sd = 0.1, level_sd = 0.3 }}
effect_drift = {{ kind = "normal", mean = -0.2, sd = 0.1, level_sd = 0.2 }}
{DATA}"""
EVIDENCE = """
horizon = 25
report_times = [2, 10]
comparator = [{ name = "Usual care", hazard_ratio = 1.5, lower = 1.2, upper = 1.875, arm = "Drug", control = true }]
model = [
  { name = "Excess", kind = "dpem", excess = true, pace = 0.05 },
  { name = "Registry", kind = "dpem", external = [{ path = "registry.csv", unit = "years", weight = 0.5 }] },
  { kind = "weibull", arms = "joint" }, { kind = "loglogistic", excess = true, cure = true },
  { kind = "spline", scale = "odds", arms = "joint" }, { kind = "spline", scale = "normal" },
  { kind = "piecewise", cuts = [1], arms = "joint", excess = true }, { kind = "mspline", excess = true },
]
[data]
path = "patients.csv"
arm = "arm"
weight = "w"
entry = "entered"
age = "age"
sex = "sex"
female = "F"
[population]
example = "us"
age = 60
female_share = 0.5
mortality_ratio = 1.2
"""
TIMES = np.arange(37.0)
SURVIVAL = np.exp(-TIMES / 30).round(3)
AT_RISK = {0: 200, 12: 130, 24: 80, 36: 40}


def patients_frame():
    frame, number = trial_frame(), np.arange(300)
    entered = np.where(number % 5 == 0, frame.years / 4, 0)
    more = {"w": 0.5 + number % 7 / 4, "entered": entered, "age": 50 + number % 21, "n": 1 + number % 3}
    return frame.assign(**more, sex=np.resize(["F", "M"], 300))[["years", "status", "arm", *more, "sex"]]


def write_inputs(folder):
    calls.write_inputs(folder)
    patients_frame().drop(columns="n").to_csv(folder / "patients.csv", index=False)
    starts = np.arange(3, 10)
    at_risk = np.rint(900 * 0.78 ** (starts - 3)).astype(int)
    counts = {"start": starts, "stop": starts + 1, "n": at_risk, "r": np.rint(0.78 * at_risk).astype(int)}
    pd.DataFrame(counts).to_csv(folder / "registry.csv", index=False)
    pd.DataFrame({"time": TIMES, "survival": SURVIVAL}).to_csv(folder / "curve.csv", index=False)
    pd.DataFrame({"time": list(AT_RISK), "nrisk": list(AT_RISK.values())}).to_csv(folder / "at-risk.csv", index=False)
    for name, text in {"learnt": LEARNT, "beliefs": BELIEFS, "evidence": EVIDENCE}.items():
        (folder / f"{name}.toml").write_text(text)


def surface(folder):
    flags = dict.fromkeys(re.findall(r"--[a-z-]+", command("rebuild", "--help")), True)
    return calls.surface(folder) | {"dpem rebuild": flags}


def settings(folder):
    """With every default, which stored fits are matched on."""

    def dumped(name):
        analysis = dpem.load_analysis(folder / f"{name}.toml")
        plain_data = analysis.replace(data=analysis.data.replace(path=None))
        return json.loads(plain_data.model_dump_json(exclude={"population": {"tables"}}))

    return calls.settings(folder) | {name: dumped(name) for name in ("learnt", "beliefs", "evidence")}


def totals(data):
    found = {"years": data.time.sum(), "events": data.event.sum(), "arm": np.bincount(data.arm), "arms": data.arms}
    return plain(found | {"follow_up": data.follow_up, "doubts": len(data.warnings)})


def reading(folder):
    frame = patients_frame()
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        doubted = dpem.read_data(frame[["years", "status"]].assign(iptw=frame.w))
    checked = command("check", folder / "patients.csv", "--weight", "w", "--entry", "entered", "--json")
    return {
        "counts": totals(dpem.read_data(frame[["years", "status", "n"]], count="n")),
        "where": totals(dpem.read_data(trial_frame(), arm="arm", where={"stage": "late"})),
        "rounding": totals(dpem.read_data(trial_frame().round(), rounding="nearest")),
        "doubted": totals(doubted) | {"issued": dpem.DataWarning in [one.category for one in issued]},
        "dismissed": totals(dpem.read_data(frame[["years", "status"]].assign(iptw=frame.w), dismiss="iptw")),
        "check": json.loads(checked),
    }


def run_json(folder, name, *flags):
    return json.loads(command("run", folder / f"{name}.toml", "--json", *flags))


def learnt_drift(folder):
    printed = run_json(folder, "learnt", "--slides", folder / "slides.pptx", "--excel", folder / "book.xlsx")
    sheets = openpyxl.load_workbook(folder / "book.xlsx", read_only=True).sheetnames
    slides = pptx.Presentation(folder / "slides.pptx").slides
    return printed | {"sheets": dict.fromkeys(sheets, True), "slides": len(slides) > 5}


def beliefs_after_the_trial(folder):
    return run_json(folder, "beliefs")


def outside_evidence(folder):
    return run_json(folder, "evidence")


def rebuilding(folder):
    flags = "--unit", "months", "--at-risk", folder / "at-risk.csv", "--out", folder / "rebuilt.csv"
    command("rebuild", folder / "curve.csv", *flags)
    written = pd.read_csv(folder / "rebuilt.csv")
    points = np.column_stack([TIMES, SURVIVAL])
    rebuilt = dpem.rebuild(points, unit="months", at_risk=AT_RISK, events=135, name="Published")
    from_files = dpem.rebuild(folder / "curve.csv", unit="months", patients=200)
    arm = {"name": "Published", "unit": "months", "times": TIMES.tolist(), "survival": SURVIVAL.tolist()}
    beside = dpem.read_data(trial_frame(), arm="arm", rebuilt=[arm | {"patients": 200}])
    table = dpem.run(dpem.Analysis(horizon=10, models=[dpem.Parametric(kind="weibull")]), beside).table()
    return {
        "command": plain({"columns": list(written), "time": written.time.sum(), "events": written.event.sum()}),
        "points": totals(rebuilt),
        "files": totals(from_files),
        "beside": totals(beside) | {"origins": list(table.origin)},
    }


def results_in_python(folder):
    data = dpem.read_data(trial_frame(), arm="arm")
    level = dpem.drift_for_risk(0.25, upper=0.45, lasting=True)
    belief = dpem.Dpem(name="Belief", drift=level, after_trial=True, hold_by=9)
    learnt = dpem.Dpem(name="Learnt", drift={"kind": "past_trials", "endpoint": "progression"})
    population = {"example": "us", "age": 60, "female_share": 0.5, "floor": True}
    analysis = dpem.Analysis(horizon=20, models=[learnt, belief], population=population, base_case="Learnt")
    results = dpem.run(analysis, data)
    dpem.write_slides(results, folder / "own.pptx")
    varied = dpem.sensitivity(analysis, data, "Learnt")
    agreed = [
        dpem.Judgement(arm="Placebo", year=8, lower=0.01, quartiles=(0.08, 0.11, 0.15), upper=0.3),
        dpem.Judgement(arm="Drug", against="Placebo", year=8, lower=-0.1, quartiles=(0.04, 0.08, 0.12), upper=0.3),
    ]
    found = dpem.calibrate(agreed, data, dpem.Dpem(after_trial=True), population=analysis.population)
    opened = dpem.open_project(FIXTURES / "project-format-2.dpem").table()
    return plain(
        {
            "lasting": level.model_dump(),
            "gains": {name: results.life_years_gained(name, "Drug") for name in ("Learnt", "Belief")},
            "slides": len(pptx.Presentation(folder / "own.pptx").slides) > 5,
            "variants": {
                f"{one.setting} {one.value}": dict(
                    zip(("estimate", "lower", "upper"), one.life_years_gained["Drug"], strict=True)
                )
                for one in varied.variants
            },
            "matches": [
                {name: getattr(match, name) for name in ("arm", "year", "against", "wanted", "achieved", "miss")}
                for match in found.matches
            ],
            "opened": {"columns": dict.fromkeys(opened, True), "means": list(opened["rmst_horizon.estimate"])},
        }
    )


CALLS = (
    surface,
    settings,
    reading,
    learnt_drift,
    beliefs_after_the_trial,
    outside_evidence,
    rebuilding,
    results_in_python,
)

if __name__ == "__main__":
    calls.write_answers(CALLS, write_inputs, ANSWERS)
