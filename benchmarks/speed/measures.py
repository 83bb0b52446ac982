"""The speed benchmarks. Each returns its rows of the table: the work, the target and what was measured."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

import dpem_core as dpem
from benchmarks import datasets
from benchmarks.documents import markdown_table
from benchmarks.speed.appraisal import combining, waiting
from benchmarks.speed.efficiency import QUANTITIES, Peer, ours
from benchmarks.speed.pages import redraw
from dpem_core._endpoints import WORDS
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import landmark_years
from dpem_core.analysis._run import Effort, run_analysis
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.data._survival import SurvivalData
from dpem_core.elicitation._preview import QUICK, prior_curves
from dpem_core.exports._workbook import workbook_content
from dpem_core.report._elicitation import preview_table

Row = tuple[str, str, str]
SEEDS = range(1, 6)
_CHAINS, _DRAWS = 4, 5_000
_DRIFTS = {
    "random walk": {"kind": "random_walk"},
    "log-normal": {"kind": "lognormal", "median": 0.29, "sd": 0.4},
    "gamma": {"kind": "gamma", "shape": 2, "rate": 7},
    "Gompertz": {"kind": "gompertz", "psi": 0.3},
}


def _seconds(work: Callable[[int], object]) -> float:
    """The median wall time over the seeds, after one run that is not counted."""
    times = []
    for seed in (0, *SEEDS):
        started = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def samplers(colon: SurvivalData) -> Iterator[Row]:
    """The sides take turns within each seed, so that a change in the machine's speed touches them alike."""
    sides: dict[str, Callable[[int], Any]] = {
        "ours": lambda seed: ours(colon, seed, chains=_CHAINS, draws=_DRAWS),
        "reversible jump": lambda seed: ours(colon, seed, chains=_CHAINS, draws=_DRAWS, method="reversible_jump"),
        "exact": lambda seed: ours(colon, seed, chains=_CHAINS, draws=_DRAWS, method="exact"),
    }
    if find_spec("nutpie"):
        peer = Peer(colon)
        sides["peer"] = lambda seed: peer.run(seed, _CHAINS, _DRAWS)
    found = np.array([[side(seed).efficiency for side in sides.values()] for seed in (0, *SEEDS)])[1:]
    rates = dict(zip(sides, np.median(found, axis=0), strict=True))

    def against(side: str) -> str:
        return f"**{rates['ours'] / rates[side]:.1f}×** ({rates['ours']:,.0f} against {rates[side]:,.0f})"

    if "peer" in rates:
        yield (
            f"Colon, random walk, against PyMC {version('pymc')} with nutpie {version('nutpie')}",
            "≥ 5×",
            against("peer"),
        )
    else:
        yield "Colon, random walk, against PyMC with nutpie", "≥ 5×", "not run: install the `benchmark` extra"
    yield "The same, against our reversible jump", "reported", against("reversible jump")
    yield "The same, against our exact scheme", "reported", against("exact")


def scaling(_colon: SurvivalData) -> Iterator[Row]:
    runs = np.array(
        [
            [
                (run.efficiency, run.converged)
                for n in (2_000, 200_000)
                for run in [ours(datasets.lognormal_trial(n, seed), seed, dpem.Dpem())]
            ]
            for seed in SEEDS
        ]
    )
    small, large = np.median(runs[:, :, 0], axis=0)
    converged = f"{int(runs[:, 1, 1].sum())} of {len(SEEDS)} converged"
    yield (
        "Cost of an effective draw at 200,000 patients against 2,000",
        "≤ 10×, converged",
        f"**{small / large:.1f}×** ({small:,.0f} against {large:,.0f}); {converged}",
    )


def _command_line(data: SurvivalData, models: str) -> tuple[dict[str, Any], float, float]:
    """The first result of `dpem run`, its wall time, and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            Path(folder, "trial.csv"), np.c_[data.time, data.event], "%.9g", ",", header="time,event", comments=""
        )
        Path(folder, "a.toml").write_text(f'horizon = 40\n[data]\npath = "trial.csv"\nunit = "years"\n{models}')
        # From a small process of its own, since a child's peak memory starts from its parent's.
        measure = (
            "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
            "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        )
        command = [
            sys.executable,
            "-c",
            measure,
            str(Path(sys.executable).with_name("dpem")),
            "run",
            "a.toml",
            "--json",
        ]
        started = time.perf_counter()
        printed, _, peak = (
            subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
            .stdout.strip()
            .rpartition("\n")
        )
    return (
        json.loads(printed)["results"][0],
        time.perf_counter() - started,
        int(peak) / (2**30 if sys.platform == "darwin" else 2**20),
    )


def memory(colon: SurvivalData) -> Iterator[Row]:
    model = '[[model]]\nname = "DPEM"\nkind = "dpem"\n'
    seconds = _seconds(
        lambda seed: dpem.run(dpem.Analysis(horizon=40, seed=seed, models=(dpem.Dpem(),)), colon).table()
    )
    _, whole, peak = _command_line(colon, model)
    yield (
        "Default colon fit, with extrapolation to 40 years and LOO",
        "about 3 s, 1 GB",
        f"**{seconds:.2f} s**; as `dpem run`, {whole:.1f} s and {peak:.2f} GB",
    )
    result, whole, peak = _command_line(datasets.lognormal_trial(1_000_000), model)
    outcome = f"{'converged' if result['converged'] else 'not converged'}, LOO {result['loo']['elpd']:,.0f}"
    yield "1,000,000 rows through `dpem run`", "under 2 GB, with LOO", f"**{peak:.2f} GB**, {whole:.0f} s; {outcome}"


def covariates(_colon: SurvivalData) -> Iterator[Row]:
    data, started = datasets.covariate_trial(5_000), time.perf_counter()
    [fit] = run_analysis(dpem.Analysis(horizon=40, models=(dpem.Dpem(covariates=tuple(data.covariates)),)), data).fits
    assert fit.sampling
    outcome = (
        f"{'converged' if fit.sampling.converged else 'not converged'} (R-hat {fit.sampling.rhat:.3f}, ESS "
        f"{fit.sampling.ess:,.0f})"
    )
    yield (
        "5,000 patients with 5 covariates, one continuous",
        "converged in about 60 s",
        f"**{time.perf_counter() - started:.0f} s**; {outcome}",
    )


def previews(colon: SurvivalData) -> Iterator[Row]:
    def prior(model: Any) -> float:
        return _seconds(lambda seed: prior_curves(model, 3, 40, seed).bands)

    def refit(model: Any) -> float:
        def once(seed: int) -> None:
            analysis = dpem.Analysis(horizon=40, seed=seed, sampler=QUICK, models=(model,))
            curves = run_analysis(analysis, colon, Progress(), Effort(with_loo=False)).curves(model.name)
            assert curves.bands and preview_table({"": curves}, landmark_years(analysis), WORDS[None])

        return _seconds(once)

    models = {name: dpem.Dpem(drift=drift) for name, drift in _DRIFTS.items()}
    yield (
        "Prior preview, 2,000 paths over 40 years, with bands",
        "about 100 ms",
        ", ".join(f"{name} {1000 * prior(m):.0f} ms" for name, m in models.items()),
    )
    extreme = dpem.Dpem(drift={"kind": "lognormal", "median": 100, "sd": 0.001}, sigma=10, pace=100)
    yield "The same at the most extreme settings allowed", "bounded", f"{prior(extreme):.2f} s"
    yield (
        "Colon refit to ESS 400, to 40 years, with summaries",
        "about 0.5 s",
        ", ".join(f"{name} {refit(m):.2f} s" for name, m in models.items()),
    )
    families = dpem.Analysis(horizon=40, models=tuple(dpem.Parametric(kind=kind) for kind in FAMILY_LABELS))
    yield (
        "All seven parametric fits on colon, with intervals",
        "about 2 s",
        f"**{_seconds(lambda _: dpem.run(families, colon).table()):.2f} s**",
    )
    wanted = dpem.Judgement(year=10, lower=0.02, quartiles=(0.14, 0.2, 0.26), upper=0.4)
    yield (
        "Calibration to a consensus, on colon",
        "about 10 s",
        f"{_seconds(lambda seed: dpem.calibrate([wanted], colon, seed=seed)):.1f} s",
    )


def outside_evidence(colon: SurvivalData) -> Iterator[Row]:
    """Whole fits to convergence. The registry has ten yearly intervals, which end at five times follow-up."""
    starts = np.arange(5.0, 15)
    counts = {"start": starts.tolist(), "stop": (starts + 1).tolist(), "at_risk": [400] * 10, "survivors": [372] * 10}
    population = {"example": "us", "age": 70, "female_share": 0.5}

    def seconds(**settings: Any) -> float:
        analysis = dpem.Analysis(horizon=30, population=population, model=(dpem.Dpem(**settings),))
        return _seconds(lambda seed: dpem.run(analysis.replace(seed=seed), colon))

    plain, excess, registry = seconds(), seconds(excess=True), seconds(external=[counts])
    yield (
        "An excess-hazard fit against a plain one",
        "≤ 3×",
        f"**{excess / plain:.1f}×** ({excess:.2f} s against {plain:.2f} s)",
    )
    yield "A fit with registry counts against a plain one", "≤ 3×", f"**{registry / plain:.1f}×** ({registry:.2f} s)"


def cores(colon: SurvivalData) -> Iterator[Row]:
    from dpem_core.sampler._chains import Sampler, make_target
    from dpem_core.sampler._risk_sets import risk_sets

    model = dpem.Dpem()
    risk, deaths = risk_sets(colon, np.ones((len(colon.time), 1)))

    def timed(chains: int) -> float:
        sampler = Sampler(
            model,
            make_target(model, [model.drift], risk, colon.follow_up),
            deaths,
            "splitting",
            np.random.SeedSequence(1).spawn(chains),
        )
        sampler.warm_up(2, Progress())
        return _seconds(lambda _: sampler.advance(2_000, 10, Progress()))

    yield (
        "Wall time of two chains against one of the same length",
        "1× on two cores, 2× on one",
        f"**{timed(2) / timed(1):.2f}×**",
    )


def exports(_colon: SurvivalData) -> Iterator[Row]:
    based = run_analysis(dpem.Analysis(horizon=40, base_case="DPEM"), dpem.read_data(example="gbsg2"))
    seconds, size = [], 0
    for _ in range(2):
        started = time.perf_counter()
        size = len(workbook_content(based))
        seconds.append(time.perf_counter() - started)
    found = f"**{size / 2**20:.1f} MB; {seconds[0]:.1f} s**, or {seconds[1]:.1f} s once its tables have been shown"
    yield "The workbook of two arms and eleven models, with a base case", "under 12 MB and 3 s", found


def bias_table(colon: SurvivalData) -> str:
    rows = []
    for name in ("random walk", "log-normal", "Gompertz"):
        model = dpem.Dpem(drift=_DRIFTS[name], knot_rate=3.5)
        sides = [
            np.concatenate([ours(colon, seed, model, method=method, draws=10_000).draws for seed in (1, 2)], axis=1)
            for method in ("splitting", "exact")
        ]
        sd = sides[1].std(axis=(1, 2))
        gap = (sides[0].mean(axis=(1, 2)) - sides[1].mean(axis=(1, 2))) / sd
        error = np.hypot(*map(array_stats.mcse, sides)) / sd
        rows.append(
            [name, *(f"{one:+.3f} ± {2 * se:.3f}".replace("-", "−") for one, se in zip(gap, error, strict=True))]
        )
    return markdown_table(["Drift", *QUANTITIES], rows)


BENCHMARKS = (
    samplers,
    scaling,
    memory,
    covariates,
    outside_evidence,
    previews,
    cores,
    combining,
    waiting,
    redraw,
    exports,
)
