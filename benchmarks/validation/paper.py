"""The paper's three tables beside ours. Its figures are from Hardcastle, Livingstone and Baio (2025), tables 1-3."""

from pathlib import Path
from typing import Any

import dpem_core as dpem
from benchmarks import datasets
from benchmarks.documents import markdown_table
from dpem_core.data._survival import SurvivalData

_LONG = {"draws": 5_000}
_LEARNT = {"shape": 7, "rate": 2}
_COLON_DRIFTS = {
    "Random walk": {"kind": "random_walk"},
    "Log-normal": {"kind": "lognormal", "median": 0.29, "sd": 0.4},
    "Gamma": {"kind": "gamma", "shape": 2, "rate": 7},
    "Gompertz": {"kind": "gompertz", "psi": 0.3},
}
# For each drift, with a fixed and then a learnt knot rate: the observed period, and the whole.
_COLON_PAPER = [
    ("2.19 (2.01, 2.36)", "4.73 (3.14, 6.09)"),
    ("2.21 (2.02, 2.38)", "4.67 (3.21, 6.06)"),
    ("2.19 (1.99, 2.36)", "3.80 (3.22, 4.49)"),
    ("2.20 (1.99, 2.39)", "3.97 (3.26, 4.82)"),
    ("2.19 (2.01, 2.36)", "4.31 (3.29, 5.52)"),
    ("2.21 (2.01, 2.39)", "4.39 (3.34, 5.57)"),
    ("2.19 (2.02, 2.36)", "4.43 (2.94, 5.89)"),
    ("2.20 (2.01, 2.38)", "4.44 (3.03, 5.84)"),
]
# With a value from elsewhere: flexsurv 2.3.2, an independent recursion, and survextrap 1.0.1.
_COMPARATORS: list[tuple[dict[str, Any], str, str, str]] = [
    (
        {"name": "Log-normal, parametric", "kind": "lognormal"},
        "2.18 (2.03, 2.32)",
        "5.79 (4.71, 6.86)",
        "5.89 (4.71, 6.93)",
    ),
    (
        {"name": "Piecewise exponential", "kind": "piecewise"},
        "2.27 (2.11, 2.42)",
        "5.37 (4.10, 7.34)",
        "5.50 (4.17, 7.41)",
    ),
    (
        {"name": "M-spline, final knot 5", "kind": "mspline", "final_knot": 5},
        "2.25 (2.10, 2.40)",
        "6.89 (4.65, 9.10)",
        "6.87 (4.47, 9.11)",
    ),
    (
        {"name": "M-spline, final knot 10", "kind": "mspline", "final_knot": 10},
        "2.25 (2.10, 2.41)",
        "6.57 (4.00, 8.81)",
        "6.76 (4.24, 8.88)",
    ),
    (
        {"name": "M-spline, final knot 15", "kind": "mspline", "final_knot": 15},
        "2.26 (2.10, 2.40)",
        "6.45 (3.65, 8.56)",
        "6.50 (4.17, 8.70)",
    ),
]
_GAMMA: dict[str, Any] = {"kind": "gamma", "shape": 10, "rate": 10}
# The control arm, then the treated one.
_SEPARATE: dict[str, tuple[dict[str, Any], list[tuple[str, str]]]] = {
    "Gamma": (_GAMMA, [("3.51 (3.36, 3.64)", "4.25 (3.70, 5.03)"), ("3.66 (3.53, 3.77)", "4.67 (4.14, 5.81)")]),
    "Gamma, tapered": (
        {**_GAMMA, "taper": {"shape": 1, "rate": 1, "start": 1, "end": 10}},
        [("3.55 (3.40, 3.68)", "4.71 (3.83, 6.25)"), ("3.70 (3.58, 3.80)", "5.54 (4.37, 7.95)")],
    ),
    "Gompertz": (
        {"kind": "gompertz", "psi": 0.1},
        [("3.56 (3.41, 3.69)", "6.61 (3.72, 11.30)"), ("3.70 (3.58, 3.80)", "9.78 (4.80, 13.11)")],
    ),
    "Gompertz, centred": (
        {"kind": "centred", "hazard": 0.05, "slope": 0.1, "sd": 1},
        [("3.58 (3.44, 3.71)", "10.75 (8.35, 12.18)"), ("3.71 (3.60, 3.82)", "12.17 (10.65, 13.08)")],
    ),
}
_EFFECTS = {"lasting": {"kind": "normal", "mean": 0, "sd": 1}, "waning": {"kind": "waning", "sd": 1, "start": 4}}
_JOINT_PAPER = [
    ("Control", "lasting", "0", "3.55 (3.41, 3.67)", "5.62 (4.84, 6.60)", ""),
    ("Treated, lasting effect", "lasting", "1", "3.73 (3.61, 3.82)", "6.34 (4.56, 9.02)", "0.73 (−1.07, 3.17)"),
    ("Treated, waning effect", "waning", "1", "3.73 (3.61, 3.82)", "6.29 (4.90, 7.73)", "0.68 (−0.64, 1.87)"),
]


def _text(interval: Any) -> str:
    return "{:.2f} ({:.2f}, {:.2f})".format(*interval).replace("-", "−")


def _run(data: SurvivalData, *models: Any) -> Any:
    return dpem.run(dpem.Analysis(horizon=15, sampler=_LONG, models=models), data)


def _means(results: Any, arm: str | None, *years: float) -> list[str]:
    return [
        _text(results.curves(results.analysis.models[0].name, arm).mean_survival(year).interval()) for year in years
    ]


def colon_tables(folder: Path) -> str:
    data, rows = datasets.colon(folder), []
    models = [
        (name, drift, how, rate)
        for name, drift in _COLON_DRIFTS.items()
        for how, rate in (("fixed", 3.5), ("learnt", _LEARNT))
    ]
    for (name, drift, how, rate), (observed, whole) in zip(models, _COLON_PAPER, strict=True):
        at_3, at_10, at_15 = _means(_run(data, dpem.Dpem(drift=drift, knot_rate=rate)), None, 3, 10, 15)
        rows.append([f"{name}, {how} rate", observed, at_3, whole, at_10, at_15])
    first = markdown_table(
        ["DPEM", "Paper, observed", "Ours, 3 years", "Paper, 10 years", "Ours, 10 years", "Ours, 15 years"], rows
    )
    rows = []
    for model, observed, whole, elsewhere in _COMPARATORS:
        at_3, at_3_1, at_15 = _means(_run(data, model), None, 3, 3.1, 15)
        rows.append([model["name"], observed, at_3, at_3_1, whole, at_15, elsewhere])
    header = [
        "Comparator",
        "Paper, observed",
        "Ours, 3 years",
        "Ours, 3.1 years",
        "Paper, 15 years",
        "Ours, 15 years",
        "Independent, 15 years",
    ]
    return f"{first}\n\n{markdown_table(header, rows)}"


def separate_table(folder: Path) -> str:
    data, rows = datasets.cll8(folder), []
    for name, (drift, paper) in _SEPARATE.items():
        fixed, learnt = (_run(data, dpem.Dpem(drift=drift, knot_rate=5, sigma=sigma)) for sigma in (0.5, {"rate": 2}))
        for arm, label, (observed, whole) in zip(data.arms, ("control", "treated"), paper, strict=True):
            at_end, at_15 = _means(fixed, arm, data.follow_up, 15)
            rows.append([f"{name}: {label}", observed, at_end, whole, at_15, *_means(learnt, arm, 15)])
    ends = f"Ours, {data.follow_up:.2f} years"
    return markdown_table(
        ["Drift and arm", "Paper, observed", ends, "Paper, 15 years", "Ours, σ = 0.5", "Ours, σ learnt"], rows
    )


def joint_table(folder: Path) -> str:
    data = datasets.cll8(folder)
    baseline = {"kind": "gamma", "shape": 5, "rate": 15}
    results = {
        name: _run(data, dpem.Dpem(arms="joint", drift=baseline, effect_drift=effect, knot_rate=7.5, sigma=0.5))
        for name, effect in _EFFECTS.items()
    }
    rows = []
    for label, effect, arm, observed, whole, gain in _JOINT_PAPER:
        at_end, at_15 = _means(results[effect], arm, data.follow_up, 15)
        rows.append(
            [
                label,
                observed,
                at_end,
                whole,
                at_15,
                gain,
                _text(results[effect].life_years_gained("DPEM", arm).years) if gain else "",
            ]
        )
    return markdown_table(
        [
            "Arm",
            "Paper, observed",
            f"Ours, {data.follow_up:.2f} years",
            "Paper, 15 years",
            "Ours, σ = 0.5",
            "Paper's gain",
            "Our gain",
        ],
        rows,
    )
