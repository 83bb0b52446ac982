"""Every documented call and command of the first release (e3ffbba), written as a user's program would be.

`answers.json` holds what that release gave. It was written by `python tests/released/calls.py` with that release
installed, and is never regenerated with a later one.
"""

import contextlib
import inspect
import io
import json
import math
import re
import tempfile
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd

import dpem_core as dpem
from dpem_core.cli import main

ANSWERS = Path(__file__).with_name("answers.json")
FIXTURES = Path(__file__).parents[1] / "fixtures"
MODELS = """
model = [
  { name = "Walk", kind = "dpem", knot_rate_sweep = [1e-30, 3] },
  { name = "Level", kind = "dpem", drift = { kind = "lognormal", median = 0.3, sd = 0.5 }, pace = 0.3 },
  { name = "Gamma belief", kind = "dpem", drift = { kind = "gamma", shape = 4, rate = 12 }, sigma = 0.3 },
  { name = "Trend", kind = "dpem", drift = { kind = "gompertz", psi = 1 }, knot_rate = { shape = 7, rate = 2 } },
  { name = "Centred", kind = "dpem", drift = { kind = "centred", population = true, sd = 1, start = 3 }, pace = 0.2 },
  { name = "Joint", kind = "dpem", arms = "joint", effect_drift = { kind = "waning", start = 3 }, pace = 0.2 },
  { name = "Adjusted", kind = "dpem", arms = "joint", covariates = ["stage"], profile = { stage = "late" } },
  { kind = "exponential" }, { kind = "weibull" }, { kind = "gompertz" }, { kind = "gamma" }, { kind = "lognormal" },
  { kind = "loglogistic" }, { kind = "generalised_gamma" }, { kind = "spline", knots = 1 },
  { name = "Learnt pieces", kind = "piecewise" }, { name = "Own pieces", kind = "piecewise", cuts = [1] },
  { name = "Empty piece", kind = "piecewise", cuts = [5] }, { kind = "mspline", final_knot = 6 },
]
"""
ANALYSIS = f"""
format = 1
horizon = 10
report_times = [1, 6]
{MODELS}
[data]
path = "trial.csv"
arm = "arm"
[population]
path = "life-table.csv"
age = 60
"""


def trial_frame():
    """Made-up patients, at even quantiles of a log-normal distribution, so that no generator can change them."""
    shares = (np.arange(150) + 0.5) / 150
    base = np.exp(np.log(shares / (1 - shares)) * 0.7)
    years = np.concatenate([2 * base, 3.1 * base])
    return pd.DataFrame(
        {
            "years": np.minimum(years, 3),
            "status": (years < 3).astype(int),
            "arm": np.repeat(["Placebo", "Drug"], 150),
            "stage": np.resize(["early", "late", "late"], 300),
        }
    )


def write_inputs(folder):
    trial_frame().to_csv(folder / "trial.csv", index=False)
    ages = np.arange(111)
    life_table = pd.DataFrame({"age": ages, "qx": np.minimum(5e-5 * np.exp(0.09 * ages), 0.7)})
    life_table.to_csv(folder / "life-table.csv", index=False)
    (folder / "analysis.toml").write_text(ANALYSIS)


def plain(value):
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(inner) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def command(*arguments):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as ending:
            status = ending.code
    assert status == 0
    return output.getvalue()


def surface(folder):
    """Names, arguments with their defaults, settings with theirs, and flags."""
    found = {}
    for name in dpem.__all__:
        value = getattr(dpem, name)
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            found[name] = {
                one.name: [
                    one.kind.name,
                    position if one.kind is one.POSITIONAL_OR_KEYWORD else None,
                    repr(one.default),
                ]
                for position, one in enumerate(parameters)
            }
        elif issubclass(value, Exception):
            found[name] = value.__base__.__name__
        else:
            found[name] = dict.fromkeys(value.model_fields, True)
    for words in ([], ["check"], ["run"]):
        found[" ".join(["dpem", *words])] = dict.fromkeys(re.findall(r"--[a-z-]+", command(*words, "--help")), True)
    return found


def settings(folder):
    released = dpem.load_analysis(FIXTURES / "analysis-format-1.toml")
    return {
        "defaults": plain(dpem.Analysis(horizon=10).model_dump()),
        "format 1": json.loads(released.replace(data=released.data.replace(path=None)).model_dump_json()),
    }


def reading(folder):
    def attributes(data):
        totals = {"years": data.time.sum(), "events": data.event.sum(), "arm": np.bincount(data.arm)}
        return plain(totals | {"arms": data.arms, "follow_up": data.follow_up, "checksum": data.checksum})

    checked = json.loads(command("check", folder / "trial.csv", "--json"))
    return {
        "colon": attributes(dpem.read_data(example="colon")),
        "gbsg2": attributes(dpem.read_data(example="gbsg2", covariates=["age"], cut=4)),
        "path": attributes(dpem.read_data(folder / "trial.csv", arm="arm", control="Drug")),
        "frame": attributes(dpem.read_data(trial_frame(), time="years", event="status", unit="months")),
        "check": checked | {"notes": bool(checked["notes"])},
    }


def expert_terms(folder):
    judgements = [
        dpem.Judgement(year=10, lower=0.02, quartiles=(0.12, 0.16, 0.2), upper=0.33),
        dpem.Judgement(year=10, lower=0.05, quartiles=(0.2, 0.26, 0.31), upper=0.45, expert="Second", reason="Why"),
    ]
    return {
        "lognormal": dpem.drift_for_risk(0.12, upper=0.3).model_dump(),
        "gamma": dpem.drift_for_risk(0.12, 0.3, kind="gamma").model_dump(),
        "doubling": dpem.drift_for_doubling(8, 0.1).model_dump(),
        "pool": plain(dpem.pooled_quantiles(judgements, [0.05, 0.5, 0.95])),
    }


def run_command(folder):
    files = {"--draws": folder / "draws.csv", "--excel": folder / "book.xlsx", "--report": folder / "report.docx"}
    printed = command("run", folder / "analysis.toml", "--json", *(part for pair in files.items() for part in pair))
    book, report = openpyxl.load_workbook(files["--excel"], read_only=True), docx.Document(files["--report"])
    return json.loads(printed) | {
        "draws": dict.fromkeys(pd.read_csv(files["--draws"]), True),
        "sheets": dict.fromkeys(book.sheetnames, True),
        "report": bool(report.tables and report.inline_shapes),
    }


def toward_a_rising_hazard(level, years):
    return -math.tanh(level - math.log(0.1 + 0.01 * years))


def results_in_python(folder):
    data = dpem.read_data(trial_frame(), arm="arm")
    models = [dpem.Parametric(kind="weibull"), dpem.Dpem(drift=dpem.CustomDrift(function=toward_a_rising_hazard))]
    analysis = dpem.Analysis(horizon=10, models=models, treatment_effect={"kind": "wanes", "start": 4, "end": 8})
    results = dpem.run(analysis, data)
    found = {"columns": dict.fromkeys(results.table(), True), "analysis": results.analysis == analysis}
    for model in ("Weibull", "DPEM"):
        curves, control = results.curves(model, "Drug"), results.curves(model, arm="Placebo")
        found[model] = {
            "hazard": curves.hazard(2).interval(median=True),
            "cumulative_hazard": curves.cumulative_hazard(2).interval(),
            "survival": curves.survival(5).interval(),
            "shape": curves.survival([1, 5]).draws.shape,
            "mean_survival": curves.mean_survival(10, discount_rate=0.03).interval(),
            "median_survival": control.median_survival().interval(median=True),
            "difference": (curves.mean_survival(10) - control.mean_survival(10)).interval(),
            "ratio": (curves.hazard(2) / control.hazard(2)).interval(median=True),
            "gain": results.life_years_gained(model, "Drug", discounted=True),
            "warnings": results.warnings(model, "Drug"),
        }
    return plain(found)


def studies(folder):
    data, belief = dpem.read_data(trial_frame()), dpem.Dpem(drift=dpem.drift_for_risk(0.6, 0.8), sigma=0.2)
    analysis = dpem.Analysis(horizon=10, models=[belief, dpem.Parametric(kind="weibull")])
    varied, tested = dpem.sensitivity(analysis, data, "DPEM"), dpem.backtest(analysis, data, 1.5)
    dpem.write_report(dpem.run(analysis, data), folder / "studies.docx", sensitivity=varied, backtest=tested)
    agreed = dpem.Judgement(year=8, lower=0.02, quartiles=(0.12, 0.16, 0.2), upper=0.33)
    [match] = dpem.calibrate([agreed], data).matches

    def interval(triple):
        return dict(zip(("estimate", "lower", "upper"), triple, strict=True))

    return plain(
        {
            "variants": {
                f"{one.setting} {one.value}": [interval(one.mean_survival["all"]), one.life_years_gained, one.problems]
                for one in (varied.base, *varied.variants)
            },
            "until": tested.until,
            "observed_mean": tested.observed_mean,
            "scores": [
                {"model": one.model, "arm": one.arm, "error": one.error, "log_score": one.log_score}
                | interval(one.mean_survival)
                for one in tested.scores
            ],
            "pace": dpem.pace_to_hold_by(belief.replace(drift=dpem.drift_for_risk(0.8, 0.95)), data, 8),
            "match": {name: getattr(match, name) for name in ("arm", "wanted", "achieved", "miss", "explanation")},
        }
    )


def write_answers(calls, write_inputs, path):
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        answers = {call.__name__: call(Path(scratch)) for call in calls}
    lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


CALLS = surface, settings, reading, expert_terms, run_command, results_in_python, studies

if __name__ == "__main__":
    write_answers(CALLS, write_inputs, ANSWERS)
