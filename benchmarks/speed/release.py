"""python -m benchmarks.speed.release FOLDER: this checkout beside an earlier release's, which FOLDER holds.

The two take turns, each in processes of its own. It rewrites docs/performance.md.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks import datasets
from benchmarks.documents import renew_rows
from benchmarks.speed import pages
from benchmarks.speed.efficiency import Peer

Side = dict[str, str]  # the environment in which Python finds that checkout
Row = tuple[str, str, list[str]]
_ONE_DPEM = 'horizon = 40\n[data]\nexample = "gbsg2"\n[[model]]\nname = "DPEM"\nkind = "dpem"\n'
_EXPORT = """
import sys, time, dpem_core as dpem
for _ in range(2):  # the first loads the libraries
    results = dpem.run(dpem.Analysis(horizon=40), dpem.read_data(example="gbsg2"))
    started = time.perf_counter()
    getattr(dpem, sys.argv[1])(results, "file")
print(time.perf_counter() - started)
"""
_EFFICIENCY = """
import sys, pathlib
from benchmarks import datasets
try:
    from benchmarks.speed.efficiency import ours
except ImportError:  # as the release has it
    from benchmarks.efficiency import ours
colon = datasets.colon(pathlib.Path(sys.argv[1]) if sys.argv[1] else None)
print([ours(colon, seed, chains=4, draws=5_000).efficiency for seed in (0, int(sys.argv[2]))][1])
"""
_REGISTRY = """
import sys, time, numpy as np, pandas as pd, dpem_core as dpem
rng, unit = np.random.default_rng(1), sys.argv[2]
for size in (100, int(sys.argv[1])):  # the first loads the sampler
    arm = np.arange(size) % 2
    years, limit = rng.lognormal(1 + 0.3 * arm, 1), rng.uniform(1, 5, size)
    whole = np.ceil(np.minimum(years, limit) * {"days": 365.25, "weeks": 365.25 / 7, "months": 12}[unit])
    frame, started = pd.DataFrame({"time": whole, "event": 1 * (years < limit), "arm": arm}), time.perf_counter()
    dpem.run(dpem.Analysis(horizon=40, model=[dpem.Dpem()]), dpem.read_data(frame, unit=unit, arm="arm", control="0"))
print(time.perf_counter() - started)
"""


def _printed(side: Side, script: str, *arguments: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", script, *map(str, arguments)]
        return float(subprocess.run(command, cwd=folder, env=os.environ | side, capture_output=True, check=True).stdout)


def _dpem_run(side: Side, is_new: bool = False) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.toml").write_text(_ONE_DPEM)
        environment = os.environ | side | ({"DPEM_CACHE_DIR": folder} if is_new else {})
        started = time.perf_counter()
        command = [str(Path(sys.executable).with_name("dpem")), "run", "a.toml"]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started


def _seconds(sides: list[Side], measure: Callable[[Side], float], times: int = 3) -> list[str]:
    found = np.median([[measure(side) for side in sides] for _ in range(times)], axis=0)
    return [f"{one:.{2 if one < 1 else 1 if one < 10 else 0}f} s" for one in found]


def starting(sides: list[Side], _data: Path | None) -> Iterator[Row]:
    yield "`dpem run`, one DPEM on GBSG2, nothing compiled", "Half", _seconds(sides, lambda side: _dpem_run(side, True))
    any_model, ours = np.median([[pages.first_fits(side) for side in sides] for _ in range(3)], axis=0).T
    yield "From the first launch to a standard model on the page", "At once", [f"{one:.0f} s" for one in any_model]
    yield "The same, to the DPEM", "Half", [f"{one:.0f} s" for one in ours]


def working(sides: list[Side], _data: Path | None) -> Iterator[Row]:
    yield "`dpem run`, once compiled", "2.5 s", _seconds(sides, _dpem_run, 5)
    yield "A slider's step to new numbers", "0.12 s", _seconds(sides, pages.slider_step, 1)


def exporting(sides: list[Side], _data: Path | None) -> Iterator[Row]:
    yield "The Word report", "3 s", _seconds(sides, lambda side: _printed(side, _EXPORT, "write_report"))
    yield (
        "The workbook, with no base case",
        "3 s",
        _seconds(sides, lambda side: _printed(side, _EXPORT, "write_workbook")),
    )


def sampling(sides: list[Side], data: Path | None) -> Iterator[Row]:
    if not find_spec("nutpie"):
        raise SystemExit("This benchmark needs the `benchmark` extra.")
    peer = Peer(datasets.colon(data))
    peer.run(0, 4, 5_000)
    rates = [
        [*(_printed(side, _EFFICIENCY, data or "", seed) for side in sides), peer.run(seed, 4, 5_000).efficiency]
        for seed in range(1, 6)
    ]
    *own, theirs = map(statistics.median, zip(*rates, strict=True))
    yield "Effective draws a CPU second, against nutpie", "5×", [f"{one / theirs:.1f}×" for one in own]


def registries(sides: list[Side], _data: Path | None) -> Iterator[Row]:
    for unit in ("days", "weeks", "months"):
        found = [[_printed(side, _REGISTRY, size, unit) for size in (10**6, 10**5)] for side in sides]
        yield f"A million rows against 100,000, in whole {unit}", "10×", [f"{a / b:.1f}× ({a:.0f} s)" for a, b in found]


def _test_command(side: Side) -> float:
    with tempfile.TemporaryDirectory() as cache:
        command, started = [sys.executable, "-m", "pytest", "-n", "2", "-q"], time.perf_counter()
        environment = os.environ | side | {"DPEM_CACHE_DIR": cache}
        done = subprocess.run(command, cwd=side["PYTHONPATH"], env=environment, capture_output=True, text=True)
        print(*done.stdout.splitlines()[-5:], sep="\n", flush=True)  # a failure may have waited, and spoilt it
        return time.perf_counter() - started


def testing(sides: list[Side], _data: Path | None) -> Iterator[Row]:
    yield "The README's test command", "Half", [f"{_test_command(side) / 60:.1f} min" for side in sides]


if __name__ == "__main__":
    groups = {one.__name__: one for one in (starting, working, exporting, sampling, registries, testing)}
    parser = argparse.ArgumentParser("python -m benchmarks.speed.release", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", type=Path, help="the folder with the paper's colon.csv")
    parser.add_argument("--only", nargs="+", choices=groups, help="run only these, and keep the other rows")
    options, rows = parser.parse_args(), []
    both = [{"PYTHONPATH": str(folder.resolve())} for folder in (options.folder, Path(__file__).parents[2])]
    for side in both:
        _dpem_run(side)  # compiles it
    for name in options.only or groups:
        for work, target, (then, now) in groups[name](both, options.data and options.data.resolve()):
            rows.append([work, target, then, f"**{now}**"])
            print(*rows[-1], sep=" | ", flush=True)
        renew_rows("performance.md", "release", ["Work", "Target", "The release", "Now"], rows)
